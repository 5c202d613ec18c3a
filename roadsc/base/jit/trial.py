"""Whether roadsc's use of Numba's internals works with the Numba that is installed."""

import os
import platform
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import llvmlite
import numba

from roadsc._version import __version__
from roadsc.base import clock
from roadsc.base.errors import RoadscError
from roadsc.base.files import cache_folder, write_text
from roadsc.base.progress import step

NEWEST_TESTED = "0.68"
_TESTED_SYSTEMS = ("linux-x86_64",)
_STOPPED = (2, 9, 15)  # the signals of Ctrl-C, of running out of memory, and of `kill`
_ON_TRIAL = "ROADSC_NUMBA_TRIAL"

# Prints a result, and how many signatures came from the cache.
_PROGRAM = """
import numpy as np
from roadsc.base.jit import kernel, lean
@lean
def total(values, start):
    for k in range(start, len(values)):
        values[-k] = min(values[k - 1], 2) ** 2 + 1
    return values[start:].sum()
@kernel
def totals(count):
    return np.full(2, total(np.arange(count), 1))
print(totals(4)[1] + total(np.ones(3), 0), sum(totals.stats.cache_hits.values()))
"""


def internals_work() -> bool:
    """True where the tests have run. Any other Numba or system is tried, once."""
    tested = numba.__version__.startswith(f"{NEWEST_TESTED}.") and _system() in _TESTED_SYSTEMS
    if tested or _ON_TRIAL in os.environ:
        return True
    for verdict, passed in (("passed", True), ("failed", False)):
        if remembered(verdict):
            return passed
    try:
        with clock.paused(), step("Trying Numba on this system (first run only)"):
            passed = _compiles_and_loads()
    except (OSError, subprocess.TimeoutExpired):  # which says nothing about Numba
        return False
    for file in _records("passed" if passed else "failed"):
        with suppress(OSError, RoadscError):
            write_text(file, "")
            break
    return passed


def remembered(verdict: str) -> Path | None:
    """The file which says that the trial has "passed" or "failed", if there is one."""
    for file in _records(verdict):
        with suppress(OSError):
            if file.exists():
                return file
    return None


def _system() -> str:
    return f"{sys.platform}-{platform.machine()}"


def _records(verdict: str) -> list[Path]:
    """Beside the compiled code, so that an image or a cluster that shares the one has the other."""
    versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag, __version__
    name = f"numba-{'-'.join(versions)}-{_system()}.{verdict}"
    chosen = numba.config.CACHE_DIR
    beside_code = Path(chosen) if chosen else Path(__file__).with_name("__pycache__")
    return [beside_code / name, cache_folder() / "compiled" / name]


def _compiles_and_loads() -> bool:
    """In processes of their own, which are free to crash."""
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "trial.py"
        program.write_text(_PROGRAM)
        settings = {_ON_TRIAL: "1", "NUMBA_CACHE_DIR": folder}
        settings["PYTHONPATH"] = os.pathsep.join(sys.path)
        for from_cache in (b"0", b"1"):
            command = [sys.executable, str(program)]
            done = subprocess.run(
                command, env=os.environ | settings, capture_output=True, timeout=300
            )
            if -done.returncode in _STOPPED:
                raise InterruptedError
            if done.stdout.split() != [b"17.0", from_cache]:
                return False
    return True
