"""Cities, functions and problems that a study holds as objects, in place of their names."""

import hashlib
import pickle
import uuid
from collections.abc import Iterator, Mapping
from functools import partial
from os import PathLike
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from roadsc.base.errors import InputError
from roadsc.city import open_city
from roadsc.metrics import Metric
from roadsc.problems.problem import Problem
from roadsc.problems.registry import get_problem, is_built_in, register_problem
from roadsc.study.choices import distinct
from roadsc.study.sweep.file import TABLES, setting_name
from roadsc.study.sweep.inputs import PLANE, Inputs

_CITIES = ("cities", "world")
_WANTED = {
    "problem": "a name or a roadsc.Problem",
    "algorithms": "a name or a function",
    "metrics": "a name, a function or an object with a method matrix",
    "replay_metric": "a name, a function or an object with a method matrix",
}


def with_names(study: Mapping[str, Any], inputs: Inputs) -> dict[str, Any]:
    """A copy of the study with a name for each object, by which `inputs` finds it again."""
    lists: list[tuple[str, list[Any]]] = []
    copy: dict[str, Any] = _copied(study, lists)
    cities = [PLANE, *(item for _, items in lists for item in items if isinstance(item, str))]
    names: dict[int, str] = {}
    for setting, items in lists:
        for at, item in enumerate(items):
            if isinstance(item, str | PathLike | int | float):
                continue
            if id(item) not in names:
                names[id(item)] = _name(setting, item, inputs, cities)
            items[at] = names[id(item)]
    return copy


def _copied(part: Any, lists: list[tuple[str, list[Any]]]) -> Any:
    """A copy of some tables. Their settings that may hold objects are added to `lists`."""
    if isinstance(part, list):
        return [_copied(item, lists) for item in part]
    if not isinstance(part, Mapping):
        return part
    copy: dict[Any, Any] = {}
    for key, value in part.items():
        name = setting_name(key)
        if name == "on" and isinstance(value, Mapping):  # its keys are cities, not settings
            copy[key] = {city: _copied(table, lists) for city, table in value.items()}
        elif name in (*_WANTED, *_CITIES):
            copy[key] = list(value) if isinstance(value, list | tuple) else [value]
            lists.append((name, copy[key]))
        else:
            copy[key] = value if name in (*TABLES, "columns") else _copied(value, lists)
    return copy


def _name(setting: str, item: Any, inputs: Inputs, cities: list[str]) -> str:
    if setting == "problem" and isinstance(item, Problem):
        if not is_built_in(item.name) or item is not get_problem(item.name):
            register_problem(item)
        return item.name
    if setting in _CITIES:
        city = open_city(item)
        cities.append(distinct([*dict.fromkeys(cities), city.name])[-1])
        inputs.hold_city(cities[-1], city)
        return cities[-1]
    is_metric = setting in ("metrics", "replay_metric")
    if (callable(item) and (is_metric or setting == "algorithms")) or (
        is_metric and isinstance(item, Metric)
    ):
        function = item.func if isinstance(item, partial) else item
        reference = (
            f"<{fingerprint(item)}>:{getattr(function, '__name__', type(function).__name__)}"
        )
        inputs.objects[reference] = item
        return reference
    raise InputError(f"{setting}: Give {_WANTED[setting]}, not a {type(item).__name__}.")


def fingerprint(thing: Any) -> str:
    """A digest of a function's or object's code, and of the values that it holds or names.

    Stored runs are known by it. What cannot be told apart gets a random one, and so runs again.
    """
    digest = hashlib.sha256()
    home = getattr(getattr(thing, "func", thing), "__module__", None)
    for part in _parts(thing, home, {}):
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:16]


def _parts(thing: Any, home: str | None, seen: dict[int, Any]) -> Iterator[bytes]:
    """Code is followed within the module `home`. That of other modules counts by its name."""
    if isinstance(thing, str | bytes | int | float | None):
        yield repr(thing).encode()
        return
    if id(thing) in seen:
        return
    seen[id(thing)] = thing  # kept, so that no other object takes its id
    thing = getattr(thing, "py_func", thing)  # compiled by Numba
    if (inner := _inside(thing, home)) is not None:
        yield f"{type(thing).__name__} of {len(inner)}".encode()
        for item in inner:
            yield from _parts(item, home, seen)
    elif isinstance(thing, ModuleType):
        yield thing.__name__.encode()
    else:
        try:
            yield pickle.dumps(thing)  # only to be hashed
        except Exception:
            yield uuid.uuid4().bytes


def _inside(thing: Any, home: str | None) -> list[Any] | None:
    """What a thing consists of; None for one that is taken whole."""
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_consts]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, list | tuple | dict):
        return list(thing.items() if isinstance(thing, dict) else thing)
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if getattr(thing, "__module__", None) != home:
        return None
    if isinstance(thing, FunctionType):
        named = [thing.__globals__.get(name) for name in _names(thing.__code__)]
        held = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, named, held]
    if isinstance(thing, type):
        own = [v for k, v in vars(thing).items() if k[0] != "_" or isinstance(v, FunctionType)]
        return [thing.__bases__, own]
    return [type(thing), vars(thing)] if hasattr(thing, "__dict__") else None


def _names(code: CodeType) -> list[str]:
    """The global names that some code uses, also in its inner functions."""
    inner = [part for part in code.co_consts if isinstance(part, CodeType)]
    return [*code.co_names, *(name for part in inner for name in _names(part))]
