"""How roadsc compiles with Numba: cached on disk, without the GIL, and saying when it compiles."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.core.dispatcher import Dispatcher

from roadsc._version import __version__
from roadsc.base import clock
from roadsc.base.progress import step

F = TypeVar("F", bound=Callable[..., Any])

# In a kernel, makes a literal or an int32 a plain int, so that a callee compiles only once.
as_int = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_stamps: dict[str, str] = {}


def kernel(function: F) -> F:
    """Compile a function on first use. Division by zero gives inf or nan, as in NumPy.

    Each distinct set of argument types compiles again, so keep dtypes and layouts the same.
    """
    return _compiled(function, _nrt=True)  # stated, or it is inherited from a `lean` caller


def lean(function: F) -> F:
    """Like `kernel`, for a function that neither creates nor returns an array.

    It does no reference counting, which otherwise dominates small functions that take many arrays.
    Array views are fine; slice assignment from another array is not, as it may copy.
    """
    return _compiled(function, _nrt=False)


def inner(function: F) -> F:
    """Like `lean`, for a function that only kernels call: calling it from Python would crash.

    It gets no entry for Python, which for a tuple of many arrays is most of the time to compile.
    """
    return _compiled(function, _nrt=False, no_cpython_wrapper=True)


def _compiled(function: F, **options: Any) -> F:
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # no writable folder anywhere: compile in every process
            dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


class _Cache(caching.FunctionCache):
    """Numba's cache, which also expires when something that it took from another file changes.

    It lives beside the source, or in the user's cache folder when that is read-only.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Entries(self.cache_path, self._impl.filename_base, _stamp(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with clock.paused():
            return super().load_overload(signature, context)


class _Entries(caching.IndexDataCacheFile):
    """A file per compiled signature, named by its content's key.

    Numba numbers its files in a shared index, so that processes which compile at the same time,
    as in a first sweep, can be handed each other's code.
    """

    def _name(self, key: Any) -> str:
        text = repr((__version__, numba.__version__, self._source_stamp, key))
        return f"{Path(self._index_name).stem}.{hashlib.sha256(text.encode()).hexdigest()[:20]}.nbc"

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs a compile next time, not this run
            self._save_data(self._name(key), data)

    def load(self, key: Any) -> Any:
        with suppress(OSError, EOFError, UnpicklingError):
            return self._load_data(self._name(key))
        return None


def _stamp(function: Callable[..., Any]) -> str:
    module = function.__module__
    if module not in _stamps:
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name, value in function.__globals__.items():
            if isinstance(value, Dispatcher):
                digest.update(_stamps.get(value.py_func.__module__, "").encode())
            elif name.isupper() and isinstance(value, int | float):
                digest.update(repr(value).encode())
            elif isinstance(value, type) and issubclass(value, tuple):
                digest.update(repr(getattr(value, "_fields", ())).encode())
        _stamps[module] = digest.hexdigest()
    return _stamps[module]


class _Watch(event.Listener):
    """Announces compilation and keeps it off the clock that times and limits solvers."""

    def __init__(self) -> None:
        self._local = threading.local()

    def _open(self) -> list[ExitStack]:
        return cast(list[ExitStack], self._local.__dict__.setdefault("open", []))

    def on_start(self, started: Any) -> None:
        stack = ExitStack()
        if not self._open():
            name = started.data["dispatcher"].py_func.__module__.removeprefix("roadsc.")
            stack.enter_context(clock.paused())
            stack.enter_context(step(f"Compiling {name} (first run only)"))
        self._open().append(stack)

    def on_end(self, ended: Any) -> None:
        self._open().pop().close()


event.register("numba:compile", _Watch())
