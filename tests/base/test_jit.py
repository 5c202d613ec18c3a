"""The cache of compiled code, seen from fresh processes."""

import os
import subprocess
import sys

INNER = "from roadsc.base.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
OUTER = """
from inner import inner
from roadsc.base.jit import kernel
@kernel
def outer():
    return inner()
print(outer(), sum(outer.stats.cache_hits.values()))
"""


def test_code_is_cached_away_from_an_unwritable_folder_and_expires_with_what_it_calls(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "__pycache__").write_text("a file in the way stops even root")
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}

    def run(value):
        (tmp_path / "inner.py").write_text(INNER.format(value))
        command = [sys.executable, tmp_path / "outer.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
