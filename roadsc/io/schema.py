"""What a table must hold. Each problem describes its files with these."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["time", "duration", "number", "count", "speed"]


@dataclass(frozen=True)
class Column:
    """A numeric column.

    A `time` is a moment: seconds, a clock time or an ISO date. A `duration` is seconds or h:mm:ss.
    A `count` is whole. A `speed` is in metres per second, and may be given as `<name>_kmh`.
    """

    name: str
    kind: Kind = "number"
    default: float | None = None  # None: the column is required. inf: "no limit" is allowed
    minimum: float | None = 0.0
    positive: bool = False  # the minimum itself is refused
    maximum: float | None = None
    not_before: str | None = None  # another column that this one must not be less than
    same_as: str | None = None  # another column that stands in when this one is absent


@dataclass(frozen=True)
class Schema:
    """The columns of one table, beside its key and its positions."""

    columns: tuple[Column, ...] = ()
    # A prefix for each position in a row: "" is lon,lat or x,y; "dest_" is dest_lon,dest_lat.
    positions: tuple[str, ...] = ("",)
    key: str = "id"  # read as text
    unique: bool = True  # whether no two rows may share a key
    # The reader fills in the rest for each table that it reads.
    role: str = ""  # the table's name in an instance, such as "tasks"
    chosen: tuple[tuple[str, str], ...] = ()  # a column's name, and the header to read as it
    ignored: tuple[str, ...] = ()  # headers


POINTS = Schema()
TRAJECTORY_POINTS = Schema((Column("seq", minimum=None),), key="worker", unique=False)
