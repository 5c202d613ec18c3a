"""What a study asks for: its experiments, and the run behind each row of its table."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError, unknown
from roadsc.base.types import PathLike
from roadsc.study.sweep.file import SIZES, Layer, blaming, layers_of, merged, read_study
from roadsc.study.sweep.grid import MEASURES, MOST_RUNS, Grid
from roadsc.study.sweep.inputs import PLANE, Inputs
from roadsc.study.sweep.job import Job
from roadsc.study.sweep.objects import with_names


@dataclass
class Experiment:
    """A part of a study. `varied` are the parameters that have several values in it."""

    name: str
    claim: str = ""
    measures: list[str] = field(default_factory=MEASURES.copy)
    varied: list[str] = field(default_factory=list)


@dataclass
class Design:
    """What a study asks for: each row of its table, with the job that fills it in."""

    title: str
    size: str
    inputs: Inputs
    experiments: list[Experiment] = field(default_factory=list)
    rows: list[tuple[dict[str, Any], Job]] = field(default_factory=list)


def design(
    study: PathLike | Mapping[str, Any], size: str | None, graphs: PathLike | None
) -> Design:
    """Read and check a study, and list the runs of one size."""
    if size is not None and size not in SIZES:
        raise unknown("size", size, SIZES)
    size = size or SIZES[0]
    if not isinstance(study, Mapping | str | os.PathLike):
        raise InputError(f"A study is a TOML file or a dict, not a {type(study).__name__}.")
    path = Path("study") if isinstance(study, Mapping) else Path(study)
    with blaming(str(path)):
        inputs = Inputs(path.parent, None if graphs is None else Path(graphs))
        content = read_study(with_names(study, inputs) if isinstance(study, Mapping) else study)
        result = Design(content.get("title", path.stem), size, inputs)
        for table in content["experiment"]:
            with blaming(f"experiment {table['name']!r}"):
                _add_experiment(result, content, table)
        if not result.rows:
            raise InputError(f"Every experiment is skipped at the size {size}.")
        _check_overrides(content)
    return result


def _add_experiment(result: Design, study: Layer, table: Layer) -> None:
    experiment = Experiment(table["name"], table.get("claim", ""))
    before = len(result.rows)
    for size in sorted(SIZES, key=lambda size: size != result.size):
        layers = layers_of(study, table, size)
        for city in merged(layers).get("cities", [PLANE]):
            settings = merged(layers, city)
            if settings.get("skip"):
                continue
            if size != result.size:  # its cities need not be on this machine
                with blaming(f"size {size}"):
                    Grid(settings, result.inputs)
                continue
            grid = Grid(settings, result.inputs)
            experiment.measures = settings.get("measures", MEASURES)
            experiment.varied += [name for name in grid.varied() if name not in experiment.varied]
            for labels, job in grid.rows(city, MOST_RUNS - len(result.rows)):
                result.rows.append(({"experiment": experiment.name, **labels}, job))
    if len(result.rows) > before:
        result.experiments.append(experiment)


def _check_overrides(study: Layer) -> None:
    """A misspelt city after `on` would otherwise be ignored in silence."""
    tables = (study, *study["experiment"])
    layers = [*tables, *(table.get(size, {}) for table in tables for size in SIZES)]
    known = dict.fromkeys([PLANE, *(city for layer in layers for city in layer.get("cities", []))])
    for city in (city for layer in layers for city in layer.get("on", {})):
        if city not in known:
            raise unknown("city after `on`:", city, known)
