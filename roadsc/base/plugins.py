"""Find a Python object by name, so that lists of algorithms and metrics import nothing early."""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError


def load(reference: str) -> Any:
    """The object named by `package.module:name` or `file.py:name`."""
    source, _, name = reference.rpartition(":")
    if source.endswith(".py"):
        module = _run_file(Path(source))
    elif not all(part.isidentifier() for part in source.split(".")):
        raise InputError(f"{reference!r} is neither package.module:name nor file.py:name.")
    else:
        try:
            module = importlib.import_module(source)
        except ModuleNotFoundError as error:
            raise InputError(
                f"Cannot load {reference!r}: {error}. For a file, write FILE.py:{name}."
            ) from None
    if not hasattr(module, name):
        raise InputError(f"{source} defines no {name!r}.")
    return getattr(module, name)


def _run_file(path: Path) -> Any:
    key = f"roadsc plugin {path.resolve()}"
    if key not in sys.modules:
        spec = importlib.util.spec_from_file_location(key, path)
        if not path.is_file() or spec is None or spec.loader is None:
            raise InputError(f"There is no file {path}.")
        sys.modules[key] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[key])
        except BaseException:
            del sys.modules[key]
            raise
    return sys.modules[key]
