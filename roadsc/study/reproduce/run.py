"""Run a paper's experiments as a sweep."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError
from roadsc.base.files import check_writable
from roadsc.base.types import PathLike
from roadsc.city import City, open_city
from roadsc.metrics import CityLike
from roadsc.problems.generate import generate
from roadsc.study.choices import choose_formats
from roadsc.study.reproduce.paper import Paper, Picture, read_paper
from roadsc.study.reproduce.result import Reproduction
from roadsc.study.sweep.design import design
from roadsc.study.sweep.file import SIZES
from roadsc.study.sweep.inputs import PLANE
from roadsc.study.sweep.run import run_design


def reproduce(
    problem: str,
    city: CityLike,
    out: PathLike,
    *,
    figure: int | str | Sequence[int | str] | None = None,
    size: str | None = None,
    demand: PathLike | None = None,
    timezone: str | None = None,
    hours: str | None = None,
    seeds: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    formats: Sequence[str] = ("png", "pdf"),
) -> Reproduction:
    """Draw a paper's figures on a city, and test its claims. Call it again to resume.

    Each figure is drawn in straight lines as the paper counts them, with the same plans driven on
    roads, and planned on roads.

    Parameters
    ----------
    city
        A city, its folder, or its name under graphs/; or "plane" for straight lines alone.
    figure
        The paper's number of one figure, or of several; by default all. "extra" is some checks
        that are not in the paper.
    size
        "quick", the default, or "full" for the paper's own sizes and values.
    demand, timezone, hours
        A file of trips or check-ins, for the figures that the paper drew from real data; and how
        to read it, as in `generate`.
    seeds
        How many instances stand behind each point, in place of the size's own number.
    out, jobs, scheduler, retry, formats
        As in `sweep`.
    """
    paper, formats = read_paper(problem), choose_formats(formats)
    pictures, left_out = paper.choose(figure, demand=demand is not None)
    check_writable(out, folder=True)
    if city is None:
        raise InputError('Give a city, or "plane" for straight lines alone.')
    town = None if isinstance(city, str) and city == PLANE else open_city(city)
    given = {"demand": demand and os.fspath(demand), "timezone": timezone, "hours": hours}
    real: dict[str, Any] = {name: value for name, value in given.items() if value}
    notes = []
    if demand is None and real:
        raise InputError("--timezone and --hours are about a file. Give it with --demand.")
    if demand is not None:
        real = paper.demand | real
        generate(problem, town, tasks=1, workers=1, **real)  # so that a wrong file fails once
        if not any(map(paper.takes_demand, pictures)):
            notes.append(f"The paper drew none of these from real data, so {demand} is unused.")
    if problem == "trajectory" and town and not town.bus_routes and demand is None:
        paper.settings["generator"]["source"] = "random"
        notes.append(f"{town.name} has no bus routes, so the workers drive between junctions.")

    wanted = design(study_of(problem, paper, pictures, town, real, seeds), size, None)
    swept, resumed = run_design(wanted, out, jobs, scheduler, retry)
    source = Path(demand).name if demand else None
    result = Reproduction(paper, pictures, swept, left_out, source, notes)
    result.save(out, formats=formats)
    result.notes[:0] = resumed
    return result


def study_of(
    problem: str,
    paper: Paper,
    pictures: list[Picture],
    city: City | None,
    real: dict[str, Any],
    seeds: int | None,
) -> dict[str, Any]:
    """The study that `sweep` would take. `real` holds the generator's options for real data."""
    experiments = []
    for picture in pictures:
        experiment: dict[str, Any] = {"name": picture.name, "measures": list(picture.panels)}
        experiment |= picture.settings
        if paper.takes_demand(picture):
            experiment["generator"] = experiment.get("generator", {}) | real
        if seeds is not None:  # in the place that overrides all others
            experiment |= {size: experiment.get(size, {}) | {"seeds": seeds} for size in SIZES}
        experiments.append(experiment)
    return paper.settings | {
        "title": paper.title,
        "problem": problem,
        "cities": city or PLANE,
        "metrics": ["euclidean", "network"],
        "as_planned": True,
        "experiment": experiments,
    }
