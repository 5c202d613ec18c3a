"""The columns that a user maps or ignores, and the flags that messages offer for it."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from roadsc.base.errors import InputError
from roadsc.io.schema import Schema

# {"deadline": "Closes"}, {"tasks.deadline": ...}, {"tasks": {"deadline": ...}} or, as on the
# command line, ["deadline=Closes"].
Columns: TypeAlias = Mapping[str, Any] | Iterable[str] | None
Ignore: TypeAlias = Iterable[str] | None

TABLES = ("tasks", "workers", "trajectories")


class Choices(NamedTuple):
    """Names may start with a table, as in `tasks.deadline`; else they hold for all tables."""

    columns: tuple[tuple[str, str], ...] = ()  # our name, and the header to read as it
    ignore: tuple[str, ...] = ()

    @classmethod
    def of(cls, columns: Columns, ignore: Ignore) -> "Choices":
        """Check the arguments `columns` and `ignore`."""
        return cls(tuple(_pairs(columns)), tuple(_texts(ignore, "ignore")))

    def apply(self, schema: Schema, role: str = "") -> Schema:
        """The schema with the choices that hold for the table `role`."""
        chosen = [(own, header) for name, header in self.columns if (own := _within(name, role))]
        ignored = [own for name in self.ignore if (own := _within(name, role))]
        return replace(schema, role=role, chosen=(*schema.chosen, *chosen), ignored=tuple(ignored))


def column_flag(schema: Schema, name: str, header: str = "HEADER") -> str:
    """The flag that reads `header` as the column `name`."""
    return f"--column {_qualified(schema, name)}={_quoted(header)}"


def ignore_flag(schema: Schema, header: str) -> str:
    """The flag that leaves `header` out."""
    return f"--ignore {_quoted(_qualified(schema, header))}"


def _qualified(schema: Schema, name: str) -> str:
    return f"{schema.role}.{name}" if schema.role in TABLES else name


def _quoted(text: str) -> str:
    text = " ".join(text[:80].split())
    if re.fullmatch(r"[\w.-]+", text):
        return text
    # Double quotes work in the shells of Windows too.
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def _within(name: str, role: str) -> str | None:
    table, dot, rest = name.partition(".")
    if dot and table in TABLES:
        return rest if table == role else None
    return name


def _pairs(columns: Columns, prefix: str = "") -> list[tuple[str, str]]:
    if not isinstance(columns, Mapping):
        pairs = [text.partition("=")[::2] for text in _texts(columns, "columns")]
    else:
        pairs = []
        for name, header in columns.items():
            if isinstance(header, Mapping) and name in TABLES and not prefix:
                pairs += _pairs(header, f"{name}.")
            else:
                pairs.append((f"{prefix}{name}", header if isinstance(header, str) else ""))
    for name, header in pairs:
        if not name.strip() or not header.strip():
            raise InputError(
                f"The column mapping {name or header!r} is incomplete. Write NAME=HEADER, as in "
                '--column deadline="Closes at", or columns={"deadline": "Closes at"}.'
            )
    return [(name.strip(), header.strip()) for name, header in pairs]


def _texts(given: Any, what: str) -> list[str]:
    many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    texts = list(given) if many else [] if given is None else [given]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{what} must be a list of texts, not {str(given)[:60]}.")
    return texts
