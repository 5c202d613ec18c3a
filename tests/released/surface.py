"""All that a program can rely on, as plain data. Run it with a release to record that release."""

import dataclasses
import importlib
import inspect
import json

import typer.main

import roadsc
from roadsc.cli import app
from roadsc.problems.options import options_of
from roadsc.problems.registry import get_problem, resolve

DOCUMENTED = (
    "roadsc.io.schema",
    "roadsc.metrics.motion",
    "roadsc.metrics.oracle",
    "roadsc.problems.destination.orienteering",
    "roadsc.problems.team.gmission",
)


def parameters(function):
    """Name, kind and default of each parameter; None for what is not called."""
    function = getattr(function, "py_func", function)
    if not callable(function) or (inspect.isclass(function) and issubclass(function, Exception)):
        return None
    return [
        [name, given.kind.name, None if given.default is given.empty else _plain(given.default)]
        for name, given in inspect.signature(function).parameters.items()
    ]


def _plain(default):
    return repr(str(default) if hasattr(default, "__fspath__") else default)


def members(kind):
    found = (
        dict.fromkeys(f.name for f in dataclasses.fields(kind))
        if dataclasses.is_dataclass(kind)
        else {}
    )
    for owner in reversed(kind.__mro__):
        if owner.__module__.startswith("roadsc"):
            found |= {name: parameters(getattr(kind, name)) for name in vars(owner)}
    return {name: value for name, value in found.items() if not name.startswith("_")}


def names():
    """Parameters by dotted name."""
    things = {f"roadsc.{name}": getattr(roadsc, name) for name in roadsc.__all__}
    for path in DOCUMENTED:
        for name, thing in vars(importlib.import_module(path)).items():
            home = getattr(getattr(thing, "py_func", thing), "__module__", None)
            if home == path and not name.startswith("_"):
                things[f"{path}.{name}"] = thing
    found = {}
    for path, thing in things.items():
        found[path] = parameters(thing)
        if inspect.isclass(thing):
            found |= {f"{path}.{name}": value for name, value in members(thing).items()}
    return found


def commands():
    """Each command's arguments in order, and its flags."""
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": {
                flag: p.required
                for p in command.params
                if p.param_type_name == "option"
                for flag in [*p.opts, *p.secondary_opts]
            },
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def options():
    """The default and choices of every option of every generator and algorithm."""
    found = {}
    for name in ("trajectory", "destination", "roundtrip", "team", "online"):
        problem = get_problem(name)
        for label, function in {"generate": problem.generate, **problem.algorithms}.items():
            found[f"{name} {label}"] = {
                option: [repr(about.default), list(about.choices)]
                for option, about in options_of(resolve(function)).items()
            }
    return found


if __name__ == "__main__":
    parts = {"names": names(), "commands": commands(), "options": options()}
    lines = {
        part: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        for part, rows in parts.items()
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n{text}\n }}' for part, text in lines.items()) + "\n}")
