"""The commands by name, in the order of the help."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, cast

# Each is the function of that name in this module of roadsc.cli.
COMMANDS = {
    "demo": "studies",
    "download": "cities",
    "build": "cities",
    "info": "cities",
    "matrix": "distances",
    "generate": "problems",
    "solve": "problems",
    "replay": "problems",
    "export": "plans",
    "traces": "tables",
    "calibrate": "trips",
    "estimate": "trips",
    "validate": "trips",
    "advise": "advising",
    "compare": "studies",
    "sweep": "studies",
    "reproduce": "studies",
    "algorithms": "problems",
    "compile": "compiling",
}


def command_of(name: str) -> Callable[..., Any]:
    return cast(Callable[..., Any], getattr(import_module(f"roadsc.cli.{COMMANDS[name]}"), name))
