"""Problems and their algorithms, by name."""

from collections.abc import Callable
from typing import Any, cast

from roadsc.base import plugins
from roadsc.base.errors import InputError, unknown
from roadsc.problems.problem import Lazy, Problem

DEFAULT_ALGORITHM = "best"

_problems: dict[str, Problem | str] = {
    name: f"roadsc.problems.{name}:PROBLEM"
    for name in ("trajectory", "destination", "roundtrip", "team", "online")
}


def get_problem(name: str) -> Problem:
    """The problem of this name, or the one at `file.py:NAME`, which is then known by its own."""
    if name in _problems:
        found = _problems[name]
        return cast(Problem, plugins.load(found)) if isinstance(found, str) else found
    if ":" not in str(name):
        raise InputError(f"{unknown('problem', name, _problems)} One of your own is FILE.py:NAME.")
    own = plugins.load(name)
    if not isinstance(own, Problem):
        raise InputError(f"{name} is a {type(own).__name__}, not a roadsc.Problem.")
    if not is_built_in(own.name) or own is not get_problem(own.name):
        register_problem(own)
    return own


def register_problem(problem: Problem) -> None:
    """Make a problem of your own known to every function that takes a problem's name."""
    if is_built_in(problem.name):
        raise InputError(f"{problem.name!r} is a built-in problem. Choose another name.")
    _problems[problem.name] = problem


def register_algorithm(problem: str, name: str, function: Callable[..., Any]) -> None:
    """Give a name to an algorithm of your own: `function(instance, space, run) -> Solution`."""
    known = get_problem(problem).algorithms
    if isinstance(known.get(name), str):
        raise InputError(f"{name!r} is a built-in algorithm of {problem}. Choose another name.")
    known[name] = function


def algorithms() -> dict[str, list[str]]:
    """The names of each problem's algorithms."""
    return {name: list(get_problem(name).algorithms) for name in _problems}


def get_algorithm(problem: str, algorithm: Lazy | None) -> tuple[str, Callable[..., Any]]:
    """The name and function of an algorithm given by name, as `file.py:function`, or itself."""
    described = get_problem(problem)
    known = described.algorithms
    if algorithm is None:
        algorithm = DEFAULT_ALGORITHM if DEFAULT_ALGORITHM in known else described.main_algorithm
    if callable(algorithm):
        return getattr(algorithm, "__name__", type(algorithm).__name__), algorithm
    if algorithm in known:
        return algorithm, resolve(known[algorithm])
    if ":" not in algorithm:
        raise unknown(f"algorithm of {problem}:", algorithm, known)
    return algorithm.rpartition(":")[2], resolve(algorithm)


def resolve(function: Lazy) -> Callable[..., Any]:
    """Import a function that is given by reference."""
    found = plugins.load(function) if isinstance(function, str) else function
    if not callable(found):
        raise InputError(f"{function} is not a function.")
    return cast(Callable[..., Any], found)


def is_built_in(problem: str) -> bool:
    """Whether every process knows this problem, rather than only one that registered it."""
    return isinstance(_problems.get(problem), str)
