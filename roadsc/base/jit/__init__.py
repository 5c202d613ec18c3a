"""How roadsc compiles with Numba: cached on disk, without the GIL, and saying when it compiles.

This file uses only Numba's public interface. `passes`, `linking` and `cache` reach inside it, and
are left out under a version of Numba that they do not work with.
"""

import gc
import threading
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from roadsc.base import clock
from roadsc.base.errors import InputError
from roadsc.base.files import cache_folder, check_writable
from roadsc.base.jit.trial import NEWEST_TESTED, internals_work, remembered
from roadsc.base.progress import step

F = TypeVar("F", bound=Callable[..., Any])

# In a kernel, makes an int32 a plain int, so that a callee compiles only once.
as_int = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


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


def code_folder() -> Path | None:
    """The folder under which compiled code is kept, or None if it cannot be kept."""
    if numba.config.DISABLE_JIT or _entry_class() is None:
        return None
    package = Path(__file__).parents[2]
    chosen = numba.config.CACHE_DIR
    for folder in [Path(chosen)] if chosen else [package, cache_folder() / "compiled"]:
        with suppress(InputError):
            check_writable(folder, folder=True)
            return folder
    return None


def _compiled(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    if entry := _entry_class():
        return cast(F, entry(function, {}, _OPTIONS | options))
    return cast(F, numba.jit(nopython=True, nogil=True, error_model="numpy")(function))


@cache
def _entry_class() -> Any:
    """roadsc's own kind of compiled function, or None if it does not work with this Numba."""
    try:
        from roadsc.base.jit.linking import Entry
    except (ImportError, AttributeError):
        pass
    else:
        if internals_work():
            return Entry
    # Numba's own cache is no way out: processes that fill it at once can get each other's code.
    mend = "Upgrade roadsc."
    if not numba.__version__.startswith(f"{NEWEST_TESTED}."):
        mend = f"Upgrade roadsc, or: pip install 'numba=={NEWEST_TESTED}.*'."
    if failed := remembered("failed"):
        mend += f" To have it tried again, delete {failed}."
    warnings.warn(
        f"roadsc cannot keep compiled code under Numba {numba.__version__} on this system, so "
        f"every run compiles again. {mend}",
        RuntimeWarning,
        stacklevel=1,
    )
    return None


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
        if gc.isenabled():  # its passes over the compiler's many objects would take a tenth
            gc.disable()
            self._open()[0].callback(gc.enable)

    def on_end(self, ended: Any) -> None:
        self._open().pop().close()


event.register("numba:compile", _Watch())
