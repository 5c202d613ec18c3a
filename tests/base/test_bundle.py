import subprocess
import sys

PROGRAM = """
from dataclasses import dataclass
import numpy as np
from roadsc.base.jit import lean
from roadsc.base.jit import bundle

bundle.NEWEST_TESTED = "0.1"

@dataclass(frozen=True, eq=False)
class Other(bundle.Bundle):
    grid: np.ndarray

@dataclass(frozen=True, eq=False)
class Parts(bundle.Bundle):
    total: np.void
    rows: np.ndarray
    grid: np.ndarray

@lean
def add_up(parts):
    for k in range(len(parts.rows)):
        parts.total.value += parts.rows[k].value * parts.grid[k, -1]

kind = np.dtype([("flag", "?"), ("value", "f8")], align=True)
rows = np.array([(0, 2), (1, 3)], kind)
parts = Parts(np.zeros(1, kind)[0], rows, np.arange(6.0).reshape(2, 3))
add_up(parts)
print(parts.total["value"], bundle._add_all_attributes.cache_info().currsize)
"""


def test_under_another_numba_a_bundle_does_without_its_private_class():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout.split() == ["19.0", "0"], done.stderr
