"""Compiled code on disk: a file per function and signature, named by all that it depends on.

Numba's own cache misses changes in other files, and numbers its files in a shared index, so that
processes which compile at the same time, as in a first sweep, can be handed each other's code.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.serialize import dumps
from numba.extending import is_jitted

from roadsc._version import __version__
from roadsc.base import clock
from roadsc.base.files import cache_folder

_FORMAT = 5  # of these files, and of the way that `passes` and `linking` compile
_stamps: dict[str, str] = {}


class CodeCache(NullCache):
    """The files of one function. `form` has `pack(compiled)` and `unpack(context, packed)`."""

    def __init__(self, function: Callable[..., Any], form: Any, stamp: str) -> None:
        self._function, self._form, self._stamp = function, form, stamp

    def load_overload(self, signature: Any, context: Any) -> Any:
        with clock.paused():
            for file in self._files(signature, context.codegen()):
                with suppress(OSError):
                    content = file.read_bytes()
                    if content[:32] == hashlib.sha256(content[32:]).digest():
                        return self._form.unpack(context, pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.lifted or compiled.library.has_dynamic_globals:  # addresses of this process
            return
        content = dumps(self._form.pack(compiled))
        for file in self._files(signature, compiled.codegen):
            stage = file.with_suffix(f".{os.urandom(8).hex()}.part")
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                stage.write_bytes(hashlib.sha256(content).digest() + content)
                stage.replace(file)
                return
            except OSError:  # with nowhere to write, the next run compiles again
                with suppress(OSError):
                    stage.unlink()

    def _files(self, signature: Any, codegen: Any) -> list[Path]:
        """Where this signature's code may be. All are read; the first writable one is written."""
        if not self._stamp:
            return []
        function = self._function
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        key = (
            (_FORMAT, __version__, numba.__version__, sys.implementation.cache_tag),
            (codegen.magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)),
            (self._stamp, function.__module__, function.__code__.co_firstlineno),
            (self._form.__name__, signature, dumps(captured) if captured else None),
        )
        source = Path(function.__code__.co_filename)
        name = f"{source.stem}.{function.__name__.strip('<>')}.{_digest(repr(key))}.nbc"
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR) / name]
        return [source.parent / "__pycache__" / name, cache_folder() / "compiled" / name]


def source_stamp(function: Callable[..., Any]) -> str:
    """A digest of the function's file and of what that took from others; "" if it has no file."""
    source = function.__code__.co_filename
    if source not in _stamps:
        try:
            parts = [Path(source).read_bytes().hex()]
        except OSError:
            return ""
        for name, value in function.__globals__.items():
            if is_jitted(value):
                parts.append(_stamps.get(value.py_func.__code__.co_filename, ""))
            elif name.isupper() and isinstance(value, int | float):
                parts.append(repr(value))
            elif isinstance(value, type) and issubclass(value, tuple):
                parts.append(repr(getattr(value, "_fields", ())))
        _stamps[source] = _digest("".join(parts))
    return _stamps[source]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
