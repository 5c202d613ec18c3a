"""What a table must hold. Each problem describes its files with these."""

import math
import re
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, NamedTuple

Kind = Literal["time", "duration", "number", "count", "speed", "length", "load", "skills"]
Ends = Literal["home", "anywhere"]


@dataclass(frozen=True)
class Column:
    """A column of numbers, or of skills.

    A `time` is a moment: seconds, a clock time or an ISO date. A `duration` is seconds or h:mm:ss.
    A `count` is whole. A `speed` is in metres per second, and may be given as `<name>_kmh`.
    A `load` is in any one unit.
    """

    name: str
    kind: Kind = "number"
    # None: the column is required. inf: "no limit" is allowed. NaN: an empty cell stays empty.
    default: float | None = None
    minimum: float | None = 0.0
    positive: bool = False  # the minimum itself is refused
    maximum: float | None = None
    not_before: str | None = None  # another column that this one must not be less than
    same_as: str | None = None  # another column that stands in when this one is absent
    # The columns between whose times a duration is spent on work; None if it is no work.
    spent_within: tuple[str, str] | None = ("release", "deadline")


class Layout(NamedTuple):
    """A published format that has no header."""

    headers: tuple[str, ...]
    start: re.Pattern[str]  # matches up to the first row
    named: bool = True  # whether a header above that row says what the columns are
    more: bool = False  # whether further cells may follow, which are not read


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
    ends: Ends | None = None  # where all routes end, whatever destinations the table has
    # Where tasks and workers both seem to have loads: the measure that they share, or "".
    measure: str | None = None
    _: KW_ONLY
    optional: tuple[Column, ...] = ()  # further columns, which a table has only where given
    pickups: bool = False  # whether a row may have a pickup: a position, and `PICKUP_COLUMNS`
    layouts: tuple[Layout, ...] = ()
    observed: bool = False  # trips, check-ins or speeds, which publishers name as they please

    def __hash__(self) -> int:  # every header is looked up by its schema, so this must be quick
        return hash((self.role, self.positions, len(self.columns), self.chosen))

    @property
    def is_trace(self) -> bool:
        """Whether the rows are the points of trajectories."""
        return not self.unique and any(column.name == "seq" for column in self.columns)

    def with_optional(self) -> "Schema":
        """The schema with its optional columns among the others."""
        return replace(self, columns=tuple(dict.fromkeys(self.columns + self.optional)))

    def with_pickups(self) -> "Schema":
        """The schema of a table that has pickups, if it may have them."""
        if not self.pickups:
            return self
        optional = tuple(dict.fromkeys(self.optional + PICKUP_COLUMNS))
        return replace(self, positions=("", "pickup_"), optional=optional).with_optional()


PICKUP_COLUMNS = (
    Column("pickup_release", "time", 0.0),
    Column("pickup_deadline", "time", math.inf, not_before="pickup_release"),
    Column("pickup_service", "duration", 0.0, spent_within=("pickup_release", "pickup_deadline")),
)
SKILLS = Column("skills", "skills", 0.0)
TASK_RULES = (Column("load", "load", 0.0), SKILLS)
WORKER_RULES = (
    Column("max_load", "load", math.inf),
    Column("max_tasks", "count", math.inf),
    SKILLS,
)

POINTS = Schema()
TRAJECTORY_POINTS = Schema((Column("seq", minimum=None),), key="worker", unique=False)
TIMED_POINTS = replace(
    TRAJECTORY_POINTS, optional=(Column("departure", "time", math.nan, minimum=None),)
)
