"""Options of algorithms and generators: their keyword-only parameters, described and checked."""

import inspect
import math
import numbers
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Any, Literal

from roadsc.base.errors import InputError, unknown

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Option:
    """Describes a parameter: `size: Annotated[int, Option("most tasks", low=1)] = 5`.

    The type may be bool, int, float, str or a Literal of strings, each also with `| None`.
    """

    help: str = ""
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    # The rest is filled in from the signature.
    kind: type | None = None
    choices: tuple[str, ...] = ()
    default: Any = None

    def checked(self, name: str, value: Any) -> Any:
        """The value in its proper type; it may come as text from the command line."""
        if self.kind is None or (value is None and self.default is None):
            return value
        if self.choices and value not in self.choices:
            raise unknown(name, value, self.choices)
        if self.kind is str:
            return str(value)
        if self.kind is bool:
            if str(value).lower() not in _TRUTH:
                raise InputError(f"The option {name} is true or false, not {value!r}.")
            return _TRUTH[str(value).lower()]
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        fits = self.low <= number <= self.high and (number > 0 or not self.positive)
        if not fits or (self.kind is int and not (number.is_integer() and abs(number) < 2**63)):
            raise InputError(f"The option {name} must be {self._range()}, not {value!r}.")
        return self.kind(value if isinstance(value, numbers.Integral) else number)

    def _range(self) -> str:
        words = ["a whole number" if self.kind is int else "a number"]
        words += ["above 0"] if self.positive else []
        words += [f"from {self.low:g}"] if self.low > -math.inf else []
        words += [f"up to {self.high:g}"] if self.high < math.inf else []
        return " ".join(words)


Prefer = Annotated[
    Literal["travel", "soon"],
    Option("among plans of equal reward: the least travel, or time from a release to the end"),
]
WHOLE = Option(kind=int, low=0, default=0)  # a seed or a count, which must be given
LIMITS = {
    "time_limit": Option(kind=float, low=0),
    "iterations": Option(kind=int, low=0),
    "memory_limit": Option(kind=float, positive=True, default=0),
}


@lru_cache(maxsize=256)
def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """A function's options by name."""
    try:
        signature = inspect.signature(function, eval_str=True)
    except NameError:  # annotations that name types imported only for checking
        signature = inspect.signature(function)
    return {
        name: _describe(parameter.annotation, parameter.default)
        for name, parameter in signature.parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def checked_options(
    function: Callable[..., Any], given: Mapping[str, Any], owner: str
) -> dict[str, Any]:
    """All of a function's options: those `given`, checked, and the defaults of the rest."""
    known = options_of(function)
    for name in given:
        if name not in known:
            raise unknown(f"option of {owner}:", name, known)
    return {
        name: option.checked(name, given[name]) if name in given else option.default
        for name, option in known.items()
    }


def yield_to_own(
    functions: Iterable[Callable[..., Any]], options: dict[str, Any], arguments: Mapping[str, Any]
) -> list[Any]:
    """The values of `arguments`, less those that move to `options` as a function has that option.

    A user's algorithm may have an option `margin` that is older than the argument of `solve`.
    """
    own = {name for function in functions for name in options_of(function)}
    options |= {k: value for k, value in arguments.items() if k in own and value is not None}
    return [None if name in own else value for name, value in arguments.items()]


def _describe(hint: Any, default: Any) -> Option:
    option = Option()
    while (origin := typing.get_origin(hint)) in (Annotated, typing.Union, types.UnionType):
        parts = [part for part in typing.get_args(hint) if part is not types.NoneType]
        if origin is Annotated:
            option = next((part for part in parts if isinstance(part, Option)), option)
        hint = parts[0]
    default = None if default is inspect.Parameter.empty else default
    if origin is Literal:
        return replace(option, kind=str, choices=typing.get_args(hint), default=default)
    kind = next((k for k in (hint, type(default)) if k in (bool, int, float, str)), None)
    return replace(option, kind=kind, default=default)
