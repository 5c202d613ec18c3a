"""Progress of long work. Silent unless a display is installed, as the command line does."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def step(label: str, total: float | None = None) -> Iterator[Advance]:
    """Announce a piece of work; call the yielded function with each amount done of `total`."""
    display = _display.get()
    if display is None:
        yield lambda amount: None
    else:
        with display(label, total) as advance:
            yield advance


@contextmanager
def showing(display: Display | None) -> Iterator[None]:
    """Send the steps taken inside the block to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
