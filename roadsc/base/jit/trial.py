"""Whether roadsc's use of Numba's internals works with the Numba that is installed."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numba

from roadsc._version import __version__
from roadsc.base.errors import RoadscError
from roadsc.base.files import cache_folder, write_text

NEWEST_TESTED = "0.68"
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
    """True for the tested Numba. Any other is tried once, in processes that are free to crash."""
    if numba.__version__.startswith(f"{NEWEST_TESTED}.") or _ON_TRIAL in os.environ:
        return True
    python = sys.implementation.cache_tag
    passed = cache_folder() / "numba" / f"{numba.__version__}-{python}-{__version__}.passed"
    if passed.exists():
        return True
    if not _compiles_and_loads():
        return False
    with suppress(OSError, RoadscError):
        write_text(passed, "")
    return True


def _compiles_and_loads() -> bool:
    try:
        with tempfile.TemporaryDirectory() as folder:
            program = Path(folder) / "trial.py"
            program.write_text(_PROGRAM)
            settings = {_ON_TRIAL: "1", "NUMBA_CACHE_DIR": folder}
            settings["PYTHONPATH"] = os.pathsep.join(sys.path)
            printed = [
                subprocess.run(
                    [sys.executable, program],
                    env=os.environ | settings,
                    capture_output=True,
                    timeout=300,
                ).stdout.split()
                for _ in range(2)
            ]
    except (OSError, subprocess.TimeoutExpired):
        return False
    return printed == [[b"17.0", b"0"], [b"17.0", b"1"]]
