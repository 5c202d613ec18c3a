"""Streets, a scale and the credit, on any axes."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes

from roadsc.base.geo import EARTH_RADIUS, Projection
from roadsc.base.types import Floats
from roadsc.city.graph import RoadGraph
from roadsc.city.plotting.colours import INK, MAIN_STREET, STREET
from roadsc.city.plotting.lines import Lines, street_lines

CREDIT = "Map data \N{COPYRIGHT SIGN} OpenStreetMap contributors"
_PAPER = {"fc": "white", "ec": "none", "pad": 1.5, "alpha": 0.85}


class Mapped(Protocol):
    """What a map needs of a `City`."""

    graph: RoadGraph
    projection: Projection
    notes: dict[str, Any]

    @property
    def xy(self) -> Floats: ...


class Map:
    """Axes in degrees, so that users can add their own data, drawn on in projected metres.

    Without a projection they are the plane's own.
    """

    def __init__(
        self, ax: Axes | None, projection: Projection | None, low: Floats, high: Floats
    ) -> None:
        across, up = high - low
        self.ax = ax or new_axes(8, 0.8 + 7.2 * float(np.clip(up / across, 0.45, 1.1)))
        self.projection = projection
        if projection is None:
            self.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
            return
        corners = self.place(np.array([low, (low[0], high[1]), (high[0], low[1]), high]))
        frame(self.ax, corners.min(axis=0), corners.max(axis=0))
        narrowing = np.cos(np.radians(corners[:, 1].mean()))
        self.ax.set_aspect(1 / narrowing)
        draw_scale(self.ax, np.radians(EARTH_RADIUS) * narrowing)

    def place(self, xy: Floats) -> Floats:
        """Projected points as the axes count. Longitudes run on across the date line."""
        if self.projection is None:
            return xy
        lonlat, west = self.projection.inverse(xy), self.projection.lon - 180
        lonlat[:, 0] = (lonlat[:, 0] - west) % 360 + west
        return lonlat

    def add_streets(self, city: Mapped, streets: Sequence[Lines], *, dark: bool = False) -> None:
        """Draw a city's minor and main streets, with the credit that they need."""
        draw_streets(self.ax, [self.place(lines.joined()) for lines in streets], dark=dark)
        draw_credit(self.ax, city)


def plot_city(city: Mapped, ax: Axes | None = None) -> Axes:
    """All the streets of a city."""
    box = padded_box(city.xy, 50.0)
    drawn = Map(ax, city.projection, *box)
    drawn.add_streets(city, street_lines(city.graph, city.xy, *box), dark=True)
    return drawn.ax


def new_axes(width: float, height: float) -> Axes:
    """The axes of a new pyplot figure of that many inches, which `plt.show()` shows."""
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def padded_box(xy: Floats, least: float) -> tuple[Floats, Floats]:
    """The corners of a box round some points, with a margin of at least `least`."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    margin = max(0.04 * (high - low).max(), least) or 1.0
    return low - margin, high + margin


def frame(ax: Axes, low: Floats, high: Floats) -> None:
    """Show a box, in a plain frame."""
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color=MAIN_STREET)


def draw_streets(ax: Axes, streets: Sequence[Floats], *, dark: bool = False) -> None:
    """Draw the minor and the main streets, each one line with gaps: the thinner, the more show."""
    colours = ("#8b939c", "#59626d") if dark else (STREET, MAIN_STREET)
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    shown = ((streets[0] >= low) & (streets[0] <= high)).all(axis=1).sum()
    inches = ax.bbox.width / ax.figure.dpi
    thin = np.clip(14 * inches / np.sqrt(shown + 1), 0.45, 1.6) * (0.6 if dark else 1)
    for line, colour, width in zip(streets, colours, (0.6, 1.1), strict=True):
        ax.plot(*line.T, color=colour, lw=width * thin, zorder=1.5)


def draw_scale(ax: Axes, unit: float = 1.0) -> None:
    """A bar of a round length, on axes on which a step of 1 to the east is `unit` metres."""
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    rounds = (step * 10.0**k for k in range(8) for step in (1, 2, 5))
    length = max(metres for metres in rounds if metres < max(unit * (east - west) / 4, 2))
    x, y = west + 0.025 * (east - west), south + 0.025 * (north - south)
    ax.plot([x, x + length / unit], [y, y], color=INK, lw=1.5, zorder=5)
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    ax.annotate(text, (x, y), (0, 4), textcoords="offset points", size=7, bbox=_PAPER)


def draw_credit(ax: Axes, city: Mapped | None) -> None:
    """Name the source of a map from OpenStreetMap, as its licence asks."""
    if city is not None and city.notes.get("licence"):
        ax.text(0.99, 0.012, CREDIT, transform=ax.transAxes, ha="right", size=6, bbox=_PAPER)
