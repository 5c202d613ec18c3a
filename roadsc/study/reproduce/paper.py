"""A paper's experiments, as its file in studies/ describes them.

That file is a study for `sweep`, with more keys. At the top:

    paper, note     who wrote it, and how the experiments here differ from theirs
    data            the real data that it used, for which `--demand` stands
    demand          options of the generator that go with that data
    names           what the paper calls each method, parameter and measure

and in an experiment, which becomes one picture:

    figure, title   the paper's number, or "extra" for a check that is not in the paper
    x, series       the parameter on the x axis, and what has a line each (by default `algorithm`)
    panels          each measure to draw, with its methods if not all; `first` is its first letter
    real            true if it needs the real data
    claims          each sentence with its test, as claims.py reads it
    note            what a reader of this figure must know
"""

import tomllib
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from roadsc.base.errors import InputError, unknown
from roadsc.study.choices import listed

PROBLEMS = ("trajectory", "destination", "roundtrip", "team", "online")
EXTRA = "extra"


@dataclass(frozen=True)
class Picture:
    """One experiment of a paper: a figure, or some panels of one. `settings` are the sweep's."""

    name: str
    figure: str
    title: str
    x: str
    panels: dict[str, list[str]]
    settings: dict[str, Any]
    series: str = "algorithm"
    first: str = "a"
    real: bool = False
    claims: dict[str, str] = field(default_factory=dict)
    note: str = ""

    @property
    def heading(self) -> str:
        if self.figure == EXTRA:
            return f"Not in the paper: {self.title}"
        whole = self.name == f"figure-{self.figure}"
        letters = "" if whole else self.name.rpartition("-")[2]
        return f"Figure {self.figure}{letters and f' ({letters})'}: {self.title}"

    def letter(self, measure: str) -> str:
        """That of a measure's panel."""
        return chr(ord(self.first) + list(self.panels).index(measure))


@dataclass(frozen=True)
class Paper:
    """A paper's experiments. `settings` are those of the sweep that all of them share."""

    title: str
    note: str
    data: str
    demand: dict[str, Any]
    names: dict[str, str]
    pictures: list[Picture]
    settings: dict[str, Any]

    def name(self, key: str) -> str:
        """The paper's name for a method, parameter or measure."""
        return self.names.get(key, key.replace("_", " "))

    def takes_demand(self, picture: Picture) -> bool:
        """A paper that sets no figures apart for its real data drew all of them from it."""
        return picture.real or not any(other.real for other in self.pictures)

    def choose(self, figure: Any, *, demand: bool) -> tuple[list[Picture], dict[str, str]]:
        """The pictures to draw, and for each figure that cannot be drawn the reason."""
        known = dict.fromkeys(picture.figure for picture in self.pictures)
        wanted = [number for number in known if number != EXTRA]
        if figure is not None:
            wanted = [str(number) for number in listed(figure, "figure")]
        for number in wanted:
            if number not in known:
                raise unknown(f"experiment figure of {self.title}:", number, known)
        chosen = [picture for picture in self.pictures if picture.figure in wanted]
        reason = f"needs real data: the paper used {self.data}. Give a file with --demand."
        lacking = {p.figure: f"Figure {p.figure} {reason}" for p in chosen if p.real and not demand}
        if lacking and figure is not None:
            raise InputError(next(iter(lacking.values())))
        return [picture for picture in chosen if picture.figure not in lacking], lacking


def read_paper(problem: str) -> Paper:
    """The paper of a built-in problem."""
    if problem not in PROBLEMS:
        raise unknown("problem with a paper:", problem, PROBLEMS)
    content = tomllib.loads((files(__package__) / "studies" / f"{problem}.toml").read_text("utf-8"))
    panels = content.pop("panels", None)
    pictures = [_picture(table, panels) for table in content.pop("experiment")]
    about = [content.pop(key) for key in ("paper", "note", "data", "demand", "names")]
    title, note, data, demand, names = about
    return Paper(title, note, data, demand, names, pictures, content)


def _picture(table: dict[str, Any], panels: dict[str, list[str]] | None) -> Picture:
    keys = ("name", "title", "x", "series", "first", "real", "claims", "note")
    own = {key: table.pop(key) for key in keys if key in table}
    figure = str(table.pop("figure"))
    own.setdefault("name", f"figure-{figure}")
    return Picture(figure=figure, panels=table.pop("panels", panels), settings=table, **own)
