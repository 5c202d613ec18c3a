"""What all figures share: a canvas that needs no screen, and the saved formats."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from roadsc.city.plotting.colours import INK, MUTED

_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "legend.frameon": False,
    "text.color": INK,
    "text.parse_math": False,  # a user's name with dollar signs stays text
    "text.usetex": False,
}
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Picture(Figure):
    """A figure that notebooks show even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


@contextmanager
def canvas(width: float, height: float, **options: Any) -> Iterator[Figure]:
    """A new figure of that many inches, to be drawn inside the block."""
    with mpl.rc_context(_SETTINGS):
        yield Picture((width, height), **options)


def inches(figure: Figure, left: float, right: float, bottom: float, top: float) -> dict[str, Any]:
    """Fixed margins for a grid of axes; a layout engine would double the time to save."""
    width, height = figure.get_size_inches()
    return {
        "left": left / width,
        "right": 1 - right / width,
        "bottom": bottom / height,
        "top": 1 - top / height,
    }


def widest(texts: Iterable[str]) -> float:
    """The inches that the longest of some labels needs."""
    font = FontProperties(size=_SETTINGS["font.size"])
    widths = (text_to_path.get_text_width_height_descent(text, font, False)[0] for text in texts)
    return 1.03 * max(widths) / 72  # hinting widens text a little


def render(figure: Figure, kind: str) -> bytes:
    """A figure as the content of a file. The same figure gives the same bytes."""
    content = BytesIO()
    with mpl.rc_context({**_SETTINGS, "svg.hashsalt": "roadsc"}):
        figure.savefig(content, format=kind, dpi=160, metadata=_UNDATED[kind])
    return content.getvalue()


def save_figure(figure: Figure, stem: Path, formats: Iterable[str]) -> dict[str, bytes]:
    """Write a figure in each format, and return what was written."""
    written = {}
    for kind in formats:
        written[kind] = render(figure, kind)
        stem.parent.mkdir(parents=True, exist_ok=True)
        stem.with_name(f"{stem.name}.{kind}").write_bytes(written[kind])
    return written
