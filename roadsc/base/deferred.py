"""pandas and Arrow, imported on first use, since that takes longer than a small solve does.

A module that a plain solve loads takes them from here. It must not use them at import, so it
needs `from __future__ import annotations` to name their types.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roadsc.base import clock

__all__ = ["pa", "pc", "pd"]


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        with clock.paused():  # or the algorithm that happens to ask first would be charged
            found = vars(self)[name] = getattr(import_module(self._module), name)
        return found


if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from pyarrow import compute as pc
else:
    pd, pa, pc = _Deferred("pandas"), _Deferred("pyarrow"), _Deferred("pyarrow.compute")
