"""Progress on standard error: bars in a terminal, and a line for each slow step elsewhere."""

import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from roadsc.base.progress import Advance

_SLOW = 2.0  # seconds


class Bars:
    """A display for `roadsc.base.progress.showing`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._progress: Any = None
        self._said: set[str] = set()

    def __call__(self, label: str, total: float | None) -> AbstractContextManager[Advance]:
        return self._bar(label, total) if sys.stderr.isatty() else self._line(label)

    @contextmanager
    def _line(self, label: str) -> Iterator[Advance]:
        timer = threading.Timer(0 if label.startswith("Compiling") else _SLOW, self._say, [label])
        timer.daemon = True
        timer.start()
        try:
            yield lambda amount: None
        finally:
            timer.cancel()

    def _say(self, label: str) -> None:
        with self._lock:
            if label not in self._said:
                self._said.add(label)
                print(f"{label} ...", file=sys.stderr, flush=True)

    @contextmanager
    def _bar(self, label: str, total: float | None) -> Iterator[Advance]:
        with self._lock:
            if self._progress is None:
                self._progress = _new_progress()
                self._progress.start()
            progress = self._progress
            task = progress.add_task(label, total=total)
        try:
            yield lambda amount: progress.advance(task, amount)
        finally:
            with self._lock:
                progress.remove_task(task)
                if not progress.tasks:
                    progress.stop()
                    self._progress = None


def _new_progress() -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
