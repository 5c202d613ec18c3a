"""The cache of compiled code, seen from fresh processes."""

import os
import subprocess
import sys
from unittest.mock import Mock

import numba
import numpy as np
import pytest

import roadsc
from roadsc.base.jit import kernel, lean, trial
from roadsc.metrics.oracle import distance
from tests.towns import grid_town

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


CHAIN = """
import numba, numpy as np
from roadsc.base.jit import kernel, lean
@lean
def term(values, k):
    return values[k] / k
@kernel
def checked(values):
    print("got", len(values))
    if values[0] < 0:
        raise ValueError("negative", values[0])
    return term(values, 1) + term(values, 2)
@kernel
def outer(values):
    return checked(values) + term(values, 0)
print(outer(np.ones(3)), term(np.ones(3), 2), numba.njit(lambda a: term(a, 2))(np.ones(3)))
try:
    outer(-np.ones(3))
except ValueError as error:
    print(*error.args)
print(sum(outer.stats.cache_hits.values()))
"""
ANSWERS = "got 3 inf 0.5 0.5 got 3 negative -1.0"


def run_program(folder, program, **settings):
    (folder / "program.py").write_text(program)
    settings |= {"NUMBA_CACHE_DIR": str(folder / "code"), "ROADSC_CACHE": str(folder / "cache")}
    command = [sys.executable, folder / "program.py"]
    done = subprocess.run(
        command, env=os.environ | settings, capture_output=True, text=True, timeout=200
    )
    return " ".join(done.stdout.split()), done.stderr


def test_callees_may_print_raise_and_be_called_from_python_and_plain_numba(tmp_path):
    assert run_program(tmp_path, CHAIN) == (f"{ANSWERS} 0", "")
    assert run_program(tmp_path, CHAIN) == (f"{ANSWERS} 1", "")


SMALL = """
from roadsc.base.jit import lean
@lean
def ratio(a, b):
    return a / b
print(ratio(1, 0), sum(ratio.stats.cache_hits.values()))
"""


def test_a_damaged_file_is_compiled_again(tmp_path):
    run_program(tmp_path, SMALL)
    (file,) = tmp_path.glob("code/*.nbc")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert run_program(tmp_path, SMALL) == ("inf 0", "")


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.codegen.JITCodeLibrary",
        "numba.__version__ = '0.99.0'; del numba.core.compiler.CompileResult._reduce",
    ],
    ids=["a class is gone", "a method is gone"],
)
def test_another_numba_gives_the_same_answers_and_a_warning(tmp_path, change):
    (tmp_path / "sitecustomize.py").write_text(f"import numba\n{change}\n")
    printed, warned = run_program(tmp_path, SMALL, PYTHONPATH=str(tmp_path))
    assert printed == "inf 0"
    assert "cannot keep compiled code" in warned


def test_a_new_numba_that_passes_its_trial_is_used_in_full(tmp_path):
    program = f"import numba\nnumba.__version__ = '0.99.0'\n{SMALL}"
    assert run_program(tmp_path, program) == ("inf 0", "")
    assert len(list(tmp_path.glob("code/numba-0.99.0-*.passed"))) == 1
    assert len(list(tmp_path.glob("code/*.nbc"))) == 1


@pytest.mark.parametrize("outcome", [True, False, TimeoutError()])
def test_an_unseen_system_is_tried_and_only_a_verdict_is_remembered(tmp_path, monkeypatch, outcome):
    tried = Mock(side_effect=[outcome, outcome])
    monkeypatch.setattr(trial, "_compiles_and_loads", tried)
    monkeypatch.setattr(trial.platform, "machine", lambda: "riscv64")
    monkeypatch.setattr(numba, "__version__", f"{trial.NEWEST_TESTED}.0")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert [trial.internals_work(), trial.internals_work()] == [outcome is True] * 2
    assert tried.call_count == (1 if isinstance(outcome, bool) else 2)


def test_plain_numba_is_not_bound_to_a_kernels_own_copy_of_a_callee():
    city = grid_town()
    instance = roadsc.generate("trajectory", city, tasks=40, workers=8, source="random")
    for algorithm in ("meg-gt", "pnn"):  # their kernels hold copies that take other arguments
        roadsc.solve(instance, city, algorithm=algorithm)
    space = roadsc.get_metric("network", city).bind(instance.points)
    users = numba.njit(lambda oracle, i, j: distance(oracle, i, j))
    assert users(space.oracle, 2, 7) == space.distance(2, 7)


def walk(grid, table, rows, flags, steps):
    """Every kind of indexing, arithmetic and variable that kernels are lowered for."""
    total = 0.0
    for k in range(len(rows)):
        row, column = rows[k], steps[-1 - k]
        if flags[row]:
            last = grid[row, column]
            grid[-row, np.uint8(k % 3)] += last / 4
        else:
            last = table[row % 2, -2, column] ** 2 - k // 3 + row**2 / 9 - 0.5**k
        flags[row - 1] = last > 1
        rows[k] = last  # truncated
        steps[k] <<= 1
        steps[k] %= 3
        while last > 0.5:
            half = last / 2
            last = half - grid[:, 1][row] ** 2
        for near in range(row, column):  # often empty
            for back in range(near, -3, -2):
                total += near / (7 - back)
            if near > 0:
                break
        total += last * (row != column) + (row & 3) + min(row, last, 1) - max(column, 1) / 2
    return total


@pytest.mark.parametrize("compiled", [lean, kernel])
def test_a_kernel_does_what_python_does(compiled):
    def outcome(function, seed):
        rng = np.random.default_rng(seed)
        arrays = rng.normal(size=(5, 3)), rng.normal(size=(2, 4, 3))
        arrays += rng.integers(-4, 5, 20, np.int32), rng.random(5) < 0.5
        arrays += (rng.integers(0, 3, 20).astype(np.uint8),)
        return function(*arrays), [array.tolist() for array in arrays]

    quick = compiled(walk)
    for seed in range(20):
        (total, arrays), (wanted, wanted_arrays) = outcome(quick, seed), outcome(walk, seed)
        assert total == pytest.approx(wanted)
        assert arrays == wanted_arrays


def test_numbas_check_of_bounds_still_works(tmp_path):
    program = SMALL.replace("a / b", "a[b]").replace("ratio(1, 0)", "ratio(np.ones(2), 2)")
    _, error = run_program(tmp_path, f"import numpy as np\n{program}", NUMBA_BOUNDSCHECK="1")
    assert "IndexError" in error
