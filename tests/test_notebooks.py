"""The notebooks run as they are, offline, and show what they promise."""

import ast
import json
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

FOLDER = Path(__file__).parent.parent / "notebooks"
SHOWN = {
    "osmnx_to_comparison": r"Planning in straight lines did [1-9]\d* of \d+ tasks, skipped [1-9]",
    "your_own_algorithm": r"Broken: 0\n.*<td>most_urgent</td>",
    "delivery_day": r"serves 5 of 6 tasks.*<td>pickup</td>.*<td>too_heavy</td>",
}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names = {"__name__": "notebook"}
    for cell in json.loads(path.read_text())["cells"]:
        if cell["cell_type"] == "code":
            assert not cell["outputs"], "Clear the outputs: they would go out of date."
            code = ast.parse("".join(cell["source"]))
            last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else None
            exec(compile(code, path, "exec"), names)
            value = last and eval(compile(ast.Expression(last), path, "eval"), names)
            print(value._repr_html_() if hasattr(value, "_repr_html_") else value)
    pyplot.close("all")
    assert re.search(SHOWN[path.stem], capsys.readouterr().out, re.DOTALL)
