"""One run of a sweep, as plain data that any process on any machine can carry out."""

import hashlib
import json
import os
import platform
import threading
import traceback
import tracemalloc
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from types import MappingProxyType
from typing import Any

from roadsc._version import __version__
from roadsc.base.errors import RoadscError
from roadsc.city import City, open_city
from roadsc.metrics import FullMetric, get_metric
from roadsc.metrics.street_world import noise_in
from roadsc.problems.generate import generate
from roadsc.problems.instance import Instance
from roadsc.problems.instance_files import read_instance
from roadsc.problems.record import plain, tidy
from roadsc.problems.registry import get_algorithm, get_problem
from roadsc.problems.replay import replay
from roadsc.study.judge import Judge, luck_of
from roadsc.study.results import result_row

_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "scikit-learn", "highspy")
_preparing = threading.Lock()  # a Dask worker's threads must not see a half-loaded file.py

Record = dict[str, Any]
Places = dict[str, str]  # where, on this machine, the file or folder with each digest is
Objects = Mapping[str, Any]  # functions and metrics that only the sweep's own process has
_NONE: Objects = MappingProxyType({})


@dataclass(frozen=True)
class Job:
    """All that a run's result depends on.

    A file or folder stands in it as <DIGEST> of its content. So a stored result is found again
    after its city has moved, and is not used once the city or a user's algorithm has changed.
    """

    problem: str
    city: str | None
    instance: str | None
    generator: dict[str, Any]
    seed: int
    algorithm: str
    options: dict[str, Any]
    metric: str
    replay_metric: str
    judging: dict[str, Any] = field(default_factory=dict)  # world, noise, draws, at, and so on
    reading: dict[str, Any] = field(default_factory=dict)  # start, columns, place, and so on
    key: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        text = json.dumps(self.settings(), sort_keys=True)
        object.__setattr__(self, "key", hashlib.sha256(text.encode()).hexdigest()[:24])

    def settings(self) -> dict[str, Any]:
        """The arguments that make this job again."""
        # Without those that are unused, so that runs stored before they existed keep their keys.
        unused = ["key", *(name for name in ("judging", "reading") if not getattr(self, name))]
        return {name: value for name, value in self.__dict__.items() if name not in unused}

    @property
    def shared(self) -> str:
        """The same for jobs on one instance, which a process then makes only once."""
        return json.dumps(
            [self.problem, self.city, self.instance, self.generator, self.seed, self.reading]
        )


def carry_out(settings: dict[str, Any], places: Places, objects: Objects = _NONE) -> Record:
    """Run a job. A failure is part of the record, not an exception."""
    try:
        record = _results(Job(**settings), places, objects)
    except RoadscError as error:
        record = {"error": str(error)}
    except (Exception, SystemExit) as error:
        record = {"error": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc()}
    finished = datetime.now(UTC).isoformat(timespec="seconds")
    about = {"finished": finished, "host": platform.node(), "process": os.getpid()}
    return {**plain(record), **about, "versions": _versions()}


def located(text: str, places: Places, objects: Objects) -> Any:
    """A job's setting with the paths of this machine, or the object that it stands for."""
    if text in objects:
        return objects[text]
    for digest, path in places.items():
        text = text.replace(digest, path)
    return text


def _results(job: Job, places: Places, objects: Objects) -> Record:
    asked = job.judging
    place, world = (
        (city, places[city]) if city else None for city in (job.city, asked.get("world", job.city))
    )
    loop = asked.get("closed_loop", False)
    with _preparing:
        files = (places.get(name or "") for name in (job.instance, job.generator.get("demand")))
        problem = get_problem(located(job.problem, places, objects)).name
        instance = _instance(problem, job.shared, place, *files)
        metric, truth = (
            get_metric(objects[name], _city(where), planar=instance.planar)
            if name in objects
            else _metric(name, located(name, places, objects), where, instance.planar)
            for name, where in ((job.metric, place), (job.replay_metric, world))
        )
        name = located(job.algorithm, places, objects)
        algorithm = name if loop else get_algorithm(problem, name)[1]
    luck = luck_of(noise_in(truth, asked.get("noise")), asked.get("draws"), job.seed, loop)
    judge = Judge(truth, luck, asked.get("at"), loop)
    how = {"algorithm": algorithm, "seed": job.seed, **job.options}
    plan, replayed = judge.trial(instance, metric, **how)
    counts = {"results": replayed}
    if asked.get("as_planned"):
        counts["as_planned"] = replay(instance, plan, metric=metric)
    more = {"planned_tasks": tidy(len(instance.tasks) - replayed.never_assigned)}
    if asked.get("megabytes"):
        more = {"megabytes": _peak_megabytes(lambda: judge.plan(instance, metric, **how))} | more
    rows = {name: result_row(plan, count) | more for name, count in counts.items()}
    for row in rows.values():
        row |= {k: v for k, v in plan.stats.items() if k not in row and _is_number(v)}
    return {
        "size": {"tasks": len(instance.tasks), "workers": len(instance.workers)},
        **rows,
        "all_options": {"generator": instance.origin, "algorithm": plan.options},
        "notes": list(dict.fromkeys([*instance.notes, *plan.notes, *replayed.notes])),
    }


def _peak_megabytes(work: Callable[[], Any]) -> float:
    """The most that Python, NumPy and the kernels hold at once. Tracing slows, so it runs apart."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _is_number(value: Any) -> bool:
    return isinstance(plain(value), int | float)


# The caches are keyed by digest too: a path may hold something else in a later sweep.
@lru_cache(maxsize=4)
def _city(place: tuple[str, str] | None) -> City | None:
    return None if place is None else open_city(Path(place[1]))


@lru_cache(maxsize=16)
def _metric(name: str, source: str, place: tuple[str, str] | None, planar: bool) -> FullMetric:
    return get_metric(source, _city(place), planar=planar)


@lru_cache(maxsize=2)
def _instance(
    problem: str, shared: str, place: tuple[str, str] | None, folder: str | None, demand: str | None
) -> Instance:
    *_, generator, seed, reading = json.loads(shared)
    city, placed = _city(place), reading.pop("place", False)
    if folder is not None:
        instance = read_instance(problem, folder, **reading)
    else:
        generator |= {"demand": demand} if demand else {}
        instance = generate(problem, None if placed else city, seed=seed, **generator)
    return instance.placed_on(city) if city and placed else instance


@cache
def _versions() -> dict[str, str]:
    versions = {"roadsc": __version__, "python": platform.python_version()}
    return versions | {name: metadata.version(name) for name in _LIBRARIES}
