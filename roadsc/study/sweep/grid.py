"""The settings of one experiment on one city, checked and crossed into runs."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from roadsc.base.errors import InputError, LimitError, unknown
from roadsc.metrics.measured_world import is_measured_world
from roadsc.metrics.registry import LEARNED
from roadsc.problems.conditions import MARGIN, checked_moment
from roadsc.problems.generate import MOST_ROWS
from roadsc.problems.options import LIMITS, WHOLE, Option, options_of
from roadsc.problems.registry import get_algorithm, get_problem, resolve
from roadsc.problems.replay import DRAWS, NOISE
from roadsc.study.choices import (
    ON_ROADS,
    default_rivals,
    distinct,
    share_options,
    truest_in,
)
from roadsc.study.judge import check_closed_loop
from roadsc.study.sweep.file import Layer, blaming
from roadsc.study.sweep.inputs import PLANE, Inputs
from roadsc.study.sweep.job import Job

MOST_RUNS = 1_000_000
LABELS = ("experiment", "problem", "city", "algorithm", "metric", "replay_metric", "seed")
MEASURES = ["delivered", "broken", "seconds"]

_NEED_ROADS = ("scaled", "network", "travel-time", "haversine", "street", *LEARNED)
_ROWS = Option(kind=int, low=0, high=MOST_ROWS)
_SIZE = {"tasks": _ROWS, "workers": _ROWS, "tasks_per_worker": Option(kind=float, positive=True)}
_LIMITS = LIMITS | {"margin": MARGIN, "threads": Option(kind=int, low=1)}
_JUDGING = {
    "world": Option(kind=str),
    "noise": NOISE,
    "draws": DRAWS,
    "at": Option(),
    "closed_loop": Option(kind=bool),
}
_TABLES = {"size": _SIZE, "limits": _LIMITS, "judging": _JUDGING}
_TAKEN = {*LABELS, *_SIZE, *LIMITS, "instance", "promised", *MEASURES, "bound", "optimal"}


class Grid:
    """Checks at once all that needs no city; `rows` checks the rest."""

    def __init__(self, settings: Layer, inputs: Inputs) -> None:
        self.settings, self.inputs = settings, inputs
        if "problem" not in settings:
            raise InputError('No problem is named. Add a line such as problem = "roundtrip".')
        self.problems = self._problems()
        self.generators = {name: resolve(get_problem(name).generate) for name in self.problems}
        self.algorithms = self._algorithms()
        functions = {
            f"{label} of {problem}": get_algorithm(problem, inputs.located(name))[1]
            for problem, names in self.algorithms.items()
            for label, name in names.items()
        }
        for table, owners in (("generator", self.generators), ("options", functions)):
            with blaming(table):
                for name, value in (
                    (n, v) for n, values in settings[table].items() for v in values
                ):
                    share_options(owners, {name: value})
        # Each axis is (where its value goes, name, values).
        self.axes = [
            (table, name, [option.checked(name, value) for value in settings[name]])
            for table, known in _TABLES.items()
            for name, option in known.items()
            if name in settings
        ]
        self.axes += [(t, n, v) for t in ("generator", "options") for n, v in settings[t].items()]
        if "instance" in settings:
            if any(table in ("size", "generator") for table, _, _ in self.axes):
                raise InputError("Give either instance, or tasks, workers and generator; not both.")
            self.axes.append(("instance", "instance", settings["instance"]))
        if "tasks_per_worker" in settings:
            if "tasks" not in settings:
                raise InputError("tasks_per_worker goes with tasks. Set those too.")
            self.axes = [axis for axis in self.axes if axis[:2] != ("size", "workers")]
        for at in settings.get("at", ()):
            checked_moment(at)
        self.reading = self._reading()
        self.seeds = self._seeds(settings.get("seeds", 5))

    def varied(self) -> list[str]:
        """The columns of the parameters that have several values."""
        return [self._column(table, name) for table, name, values in self.axes if len(values) > 1]

    def rows(self, place: str, room: int) -> Iterator[tuple[dict[str, Any], Job]]:
        """Each row's labels and job."""
        count = math.prod(len(values) for _, _, values in self.axes) * len(self.seeds)
        count *= sum(map(len, self.algorithms.values())) * len(
            self.settings.get("metrics", ON_ROADS)
        )
        if count > room:
            raise LimitError(f"A sweep has at most {MOST_RUNS:,} runs. Split the study.")
        city = self.inputs.city(place)
        for problem, *values in product(self.algorithms, *(values for _, _, values in self.axes)):
            given: Layer = {table: {} for table in (*_TABLES, "generator", "options", "instance")}
            labels = {"problem": problem, "city": place}
            for (table, name, _), value in zip(self.axes, values, strict=True):
                given[table][name] = labels[self._column(table, name)] = value
            yield from self._runs(problem, city, given, labels)

    def _runs(
        self, problem: str, city: str | None, given: Layer, labels: Layer
    ) -> Iterator[tuple[dict[str, Any], Job]]:
        folder, planar = None, city is None
        placed = city is not None and self.settings.get("place", False)
        if given["instance"]:
            folder, instance = self.inputs.instance(problem, labels["instance"], self.reading)
            placed &= instance.planar
            if instance.planar != planar and not placed:
                need = "lon,lat: name its city"
                if instance.planar:
                    need = 'x,y in the plane: set cities = "plane", or place = true'
                raise InputError(f"The instance {labels['instance']} has {need}.")
        reading = self.reading | ({"place": True} if placed else {})
        generator = given["size"] | _taken(self.generators[problem], given["generator"])
        if ratio := generator.pop("tasks_per_worker", None):
            generator["workers"] = round(generator["tasks"] / ratio)
        if "demand" in generator:
            generator["demand"] = self.inputs.file(generator["demand"])
        judging = self._judging(given["judging"], city)
        if "closed_loop" in judging:
            check_closed_loop(problem, self.algorithms[problem].values())
        world = judging.get("world")
        truest = truest_in(self.inputs.opened(world)) if world else "network"
        if is_measured_world(given["judging"].get("world")):
            if "replay_metric" in self.settings:
                raise InputError("A measured world is its own metric. Leave out replay_metric.")
            truest = given["judging"]["world"]
        truths = self._metrics("replay_metric", (truest,), world or city, planar)
        if given["judging"].get("noise") == 0 and any(map(is_measured_world, truths)):
            judging["noise"] = 0.0  # in place of that world's own
        rivals = default_rivals(next(iter(truths)), self.inputs.opened(city)) if city else ON_ROADS
        metrics = self._metrics("metrics", rivals, city, planar)
        limits = {k: v for k, v in given["limits"].items() if v or k != "margin"}
        as_planned = self.settings.get("as_planned", False)
        if as_planned and "closed_loop" in judging:
            raise InputError("A closed loop has no plan beforehand. Leave out as_planned.")
        for label, algorithm in self.algorithms[problem].items():
            function = get_algorithm(problem, self.inputs.located(algorithm))[1]
            options = limits | _taken(function, given["options"])
            for metric, truth, seed in product(metrics, truths, self.seeds):
                names = {"algorithm": label, "metric": metric, "replay_metric": truth, "seed": seed}
                twice = as_planned and metric not in truths and truth == next(iter(truths))
                asked = judging | ({"as_planned": True} if twice else {})
                choice = (algorithm, options, metrics[metric], truths[truth], asked, reading)
                job = Job(self.problems[problem], city, folder, generator, seed, *choice)
                if twice:  # one plan fills two rows
                    yield labels | names | {"replay_metric": metric}, job
                yield labels | names, job

    def _judging(self, given: Layer, city: str | None) -> Layer:
        """What makes a run's world differ from the plain replay."""
        judging = {name: value for name, value in given.items() if value or name == "at"}
        if "world" in judging and (city is None or judging["world"] == PLANE):
            raise InputError("A world is for a city. Set it under on.CITY, as on.porto.world.")
        if is_measured_world(judging.get("world")):
            del judging["world"]  # it is the run's replay metric
        if "world" in judging:
            judging["world"] = self.inputs.city(judging["world"])
        if "megabytes" in self.settings.get("measures", ()):
            judging["megabytes"] = True
        return judging

    def _reading(self) -> Layer:
        """How the study's own instances are read."""
        names = ("start", "ends", "columns", "ignore")
        reading = {name: self.settings[name] for name in names if name in self.settings}
        if reading and "instance" not in self.settings:
            raise InputError(f"{next(iter(reading))} is for an instance of your own. Name one.")
        for name in reading.keys() & {"start", "ends"}:
            if len(reading[name]) > 1:
                raise InputError(
                    f"An instance has one {name}. For several, write an experiment each."
                )
            reading[name] = reading[name][0]
        return reading

    def _problems(self) -> dict[str, str]:
        """Each problem's reference by its name."""
        references = map(self.inputs.reference, self.settings["problem"])
        return {get_problem(self.inputs.located(text)).name: text for text in references}

    def _algorithms(self) -> dict[str, dict[str, str]]:
        """Per problem, each algorithm's reference by its label."""
        problems = list(self.problems)
        if "algorithms" not in self.settings:
            return {p: {(name := get_algorithm(p, None)[0]): name} for p in problems}
        names = self.settings["algorithms"]
        known = dict.fromkeys(name for p in problems for name in get_problem(p).algorithms)
        for name in names:
            if ":" not in name and name not in known:
                raise unknown(f"algorithm of {', '.join(problems)}:", name, known)
        chosen = {}
        for problem in problems:
            own = [name for name in names if ":" in name or name in get_problem(problem).algorithms]
            if not own:
                raise InputError(f"None of the algorithms is one of {problem}. Add one.")
            labels = distinct(name.rpartition(":")[2] for name in own)
            chosen[problem] = dict(zip(labels, map(self.inputs.reference, own), strict=True))
        return chosen

    def _metrics(
        self, setting: str, default: tuple[str, ...], city: str | None, planar: bool
    ) -> dict[str, str]:
        """Each metric's reference by its label."""
        names = self.settings.get(setting, default)
        names = [name for name in names if not (planar and name in _NEED_ROADS)] or ["euclidean"]
        references = [self.inputs.reference(name) for name in names]
        with blaming(setting):
            labels = distinct(self.inputs.metric(name, city, planar).name for name in references)
        return dict(zip(labels, references, strict=True))

    def _column(self, table: str, name: str) -> str:
        twice = sum(name == other for _, other, _ in self.axes) > 1
        own = table in ("generator", "options")
        return f"{table}.{name}" if own and (twice or name in _TAKEN) else name

    @staticmethod
    def _seeds(seeds: Any) -> list[int]:
        if isinstance(seeds, list):
            return [WHOLE.checked("seeds", seed) for seed in seeds]
        return list(range(Option(kind=int, low=1, high=MOST_RUNS).checked("seeds", seeds)))


def _taken(function: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that a function takes, in their proper types."""
    known = options_of(function)
    return {name: known[name].checked(name, given[name]) for name in given if name in known}
