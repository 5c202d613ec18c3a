"""Points of interest, and the tags that choose them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.city.rules.access import Tags

DEFAULT_PLACES = ("amenity=cafe", "amenity=bar", "amenity=bank", "amenity=restaurant")


@dataclass(frozen=True, eq=False)
class Places:
    """Where each place is, its nearest node, its name (or "") and the value of its tag."""

    lonlat: Floats = field(default_factory=lambda: np.empty((0, 2)))
    node: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    name: list[str] = field(default_factory=list)
    kind: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.node)


class PlaceTags:
    """A choice of places: "amenity=pharmacy" takes one value of a key, "shop" takes them all."""

    def __init__(self, choices: str | Iterable[str]) -> None:
        self.choices = [choices] if isinstance(choices, str) else list(choices)
        self.values: dict[str, set[str]] = {}
        for choice in self.choices:
            key, equals, value = (part.strip() for part in str(choice).partition("="))
            if not key or (equals and not value) or "=" in value or "," in key:
                raise InputError(
                    f"Cannot read the place tag {choice!r}. "
                    "Give one tag at a time, as amenity=pharmacy, or as shop for every shop."
                )
            wanted = [part.strip() for part in value.split(",")] if equals else ["*"]
            self.values.setdefault(key, set()).update(wanted)

    def kind(self, tags: Tags) -> str | None:
        """The value by which `tags` match, or None."""
        for key, wanted in self.values.items():
            if text := tags.get(key):
                for value in (part.strip() for part in text.split(";")):
                    if value in wanted or ("*" in wanted and value != "no"):
                        return key if value == "yes" else value
        return None
