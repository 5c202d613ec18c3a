"""What real trips say of a street: how much of the roads' difference from the line they bear out.

A road model overstates what it knows, most of all on short legs. A world that is simply that model
would therefore favour the planners who use it.
"""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from roadsc.base.errors import InputError, StoreError
from roadsc.base.files import write_text
from roadsc.base.types import Floats, Ints, PathLike

FORMAT = 1
NAME = "street"
BANDS = (0.0, 500.0, 1000.0, 2000.0)  # the metres in a straight line at which each band begins

_ROADS = ("traffic", "travel-time")
_LIMITS = {"slope": (-1, 3), "spread": (0, 3), "factor": (0.01, 100)}
_MOST_PARKING = 500.0
_MOST_BYTES = 100_000


@dataclass(frozen=True)
class MeasuredWorld:
    """A world to judge plans in, in which a leg takes `factor * line * (roads / line) ** slope`.

    `validate` measures one. The defaults were measured on 96,000 taxi trips in Manhattan. Give it,
    or its file, wherever plans are driven: it is a metric there, called `street`.

    Parameters
    ----------
    slope, spread, factor
        Each is one number, or four: for legs whose straight line is under 500 m, under 1 km, under
        2 km, and longer. A slope of 1 is the road model itself, and 0 the straight line. The spread
        is the `noise` of such legs.
    roads
        `traffic`, whose line is `fitted`, or `travel-time`, whose line is `scaled`. By default the
        first on a calibrated city, and otherwise the second.
    parking
        A driver may park up to so many metres from a stop and walk, where that is quicker.
    """

    slope: Any = (0.77, 0.87, 0.86, 0.88)
    spread: Any = (0.52, 0.36, 0.29, 0.23)
    factor: Any = 1.0
    roads: str | None = None
    parking: float = 0.0

    def __post_init__(self) -> None:
        for name in _LIMITS:
            object.__setattr__(self, name, _by_band(name, getattr(self, name)))
        if self.roads not in (None, *_ROADS):
            raise InputError(f"A world's roads are {' or '.join(_ROADS)}, not {self.roads!r}.")
        if not (isinstance(self.parking, int | float) and 0 <= self.parking <= _MOST_PARKING):
            raise InputError(
                f"A world's parking is from 0 to {_MOST_PARKING:g} metres, not {self.parking!r}."
            )

    def to_dict(self) -> dict[str, Any]:
        """The content of its file."""
        return {"format": FORMAT, "kind": "world", **asdict(self)}

    def save(self, path: PathLike) -> None:
        """Write a .json file, whose name can stand for this world."""
        write_text(path, json.dumps(self.to_dict(), indent=1) + "\n")

    @classmethod
    def read(cls, path: PathLike) -> "MeasuredWorld":
        """The world that `save` or `validate` wrote."""
        mend = "`roadsc validate` writes one, as world.json."
        try:
            with Path(path).open("rb") as file:
                content = json.loads(file.read(_MOST_BYTES))
        except OSError as error:
            raise InputError(f"Cannot read the world {path}: {error.strerror}. {mend}") from None
        except (ValueError, RecursionError):
            content = None
        if not isinstance(content, dict) or content.pop("kind", None) != "world":
            raise InputError(f"{path} is not the file of a world. {mend}")
        if (version := content.pop("format", None)) != FORMAT:
            raise StoreError(
                f"The world {path} has format {version}, and this roadsc reads format {FORMAT}. "
                "Upgrade roadsc, or validate again."
            )
        if others := content.keys() - cls.__dataclass_fields__.keys():
            raise InputError(f"The world {path} has an unknown key, {min(others)!r}.")
        return cls(**content)


def is_measured_world(given: Any) -> bool:
    """Whether something is such a world, the name of its file, or `street` for the default."""
    if isinstance(given, str | os.PathLike):
        return given == NAME or (str(given).lower().endswith(".json") and not _is_matrix(given))
    return isinstance(given, MeasuredWorld)


def as_measured_world(given: Any) -> MeasuredWorld:
    """The world that `is_measured_world` has recognised."""
    if isinstance(given, MeasuredWorld):
        return given
    return MeasuredWorld() if given == NAME else MeasuredWorld.read(given)


def band_of(straight: Floats) -> Ints:
    """The band of legs, from the metres of their straight lines."""
    return np.searchsorted(BANDS[1:], straight, "right")


def _is_matrix(given: PathLike) -> bool:
    """Whether a name is `MATRIX@POINTS`, and not a path with that sign in it."""
    return "@" in str(given) and not Path(given).is_file()


def _by_band(name: str, given: Any) -> tuple[float, ...]:
    low, high = _LIMITS[name]
    try:
        values = np.broadcast_to(np.array(given, float), len(BANDS))
    except (TypeError, ValueError, OverflowError):
        values = np.array([np.nan])
    if not ((low <= values) & (values <= high)).all():
        raise InputError(
            f"A world's {name} is a number from {low} to {high}, or {len(BANDS)} of them, one for "
            f"each length of leg; not {given!r}."
        )
    return tuple(values.tolist())
