"""Read an everyday command line without Typer, which takes a tenth of a second to load.

Anything out of the ordinary, such as a mistake or a request for help, is left to Typer.
"""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from roadsc.cli.parameters import Context, Option

# The types that are read here, each with the form that it must be written in.
_FORMS = {str: r"(?s).*", Path: r".+", int: r"-?[0-9]{1,18}", float: r"-?[0-9]{1,18}(\.[0-9]+)?"}


class _UnusualError(Exception):
    pass


def read_words(command: Callable[..., Any], words: list[str]) -> dict[str, Any] | None:
    """The arguments that Typer would call the command with, less the defaults; None if in doubt."""
    parameters = inspect.signature(command).parameters.values()
    own = [parameter for parameter in parameters if parameter.annotation is not Context]
    context = next((p.name for p in parameters if p.annotation is Context), None)
    flags = {flag: parameter for parameter in own if (flag := _flag(parameter))}
    try:
        given, rest = _options(flags, words)
        if context is None and any(word.startswith("-") for word in rest):
            return None
        for parameter in own:
            if not rest or _flag(parameter):
                continue
            if get_origin(kind := _kind(parameter)) is list:
                given[parameter.name], rest = [_value(get_args(kind)[0], w) for w in rest], []
            else:
                given[parameter.name] = _value(kind, rest.pop(0))
    except _UnusualError:
        return None
    if any(p.default is p.empty and p.name not in given for p in own):
        return None
    if context is None:
        return None if rest else given
    return given | {context: Context(rest)}


def _options(
    flags: dict[str, inspect.Parameter], words: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The values of the options, and the words that are left."""
    given: dict[str, Any] = {}
    rest, waiting = [], iter(words)
    for word in waiting:
        flag, equals, text = word.partition("=")
        if flag not in flags:
            if flag in ("--", "--help") or re.match("-[^-]", word):
                raise _UnusualError
            rest.append(word)
            continue
        name, kind = flags[flag].name, _kind(flags[flag])
        if kind is bool and not equals:
            given[name] = True
        elif get_origin(kind) is list:
            value = _value(get_args(kind)[0], text if equals else next(waiting, None))
            given.setdefault(name, []).append(value)
        else:
            given[name] = _value(kind, text if equals else next(waiting, None))
    return given, rest


def _flag(parameter: inspect.Parameter) -> str | None:
    """How an option is written; None for an argument."""
    about = get_args(parameter.annotation)[1]
    if not isinstance(about, Option):
        return None
    return about.flag or "--" + parameter.name.replace("_", "-")


def _kind(parameter: inspect.Parameter) -> Any:
    """The `int` of `Annotated[int | None, ...]`."""
    kind = get_args(parameter.annotation)[0]
    return get_args(kind)[0] if isinstance(kind, UnionType) else kind


def _value(kind: Any, text: str | None) -> Any:
    if text is None or kind not in _FORMS or not re.fullmatch(_FORMS[kind], text):
        raise _UnusualError
    return kind(text)
