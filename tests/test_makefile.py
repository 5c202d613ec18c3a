"""`make` installs the pinned versions, or else says that it falls back on the ranges."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("fails", "calls", "code"), [("never", 1, 0), ("-c", 2, 0), ("-e", 2, 2)])
def test_the_fallback(tmp_path, fails, calls, code):
    for name in ("Makefile", "constraints.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (pip := tmp_path / ".venv" / "bin" / "pip").parent.mkdir(parents=True)
    pip.write_text(f'#!/bin/sh\necho "$*" >>calls\ncase "$*" in *" {fails} "*) exit 1;; esac\n')
    pip.chmod(0o755)
    command = ["make", "VENV=.venv", ".venv/installed"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    made = (tmp_path / "calls").read_text().splitlines()
    assert (len(made), done.returncode) == (calls, code)
    assert ",numba," in made[0]
    assert ("Falling back" in done.stdout) == ("constraints.txt" not in made[-1]) == (calls == 2)
    assert (tmp_path / ".venv" / "installed").exists() == (code == 0)
