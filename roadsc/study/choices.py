"""Which metrics, algorithms and options a comparison uses, checked before anything runs."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from roadsc.base.errors import InputError, unknown
from roadsc.city import City
from roadsc.city.traffic.model import is_calibrated
from roadsc.metrics import FullMetric, MatrixMetric, get_metric
from roadsc.metrics.measured_world import is_measured_world
from roadsc.metrics.registry import BUILT_IN, METRICS, default_metric
from roadsc.problems.options import checked_options, options_of
from roadsc.problems.registry import get_algorithm

Functions = Mapping[str, Callable[..., Any]]

ON_ROADS = ("euclidean", "scaled", "network")
_LEARNED_RIVALS = ("fitted", "traffic")
WITHOUT_ROADS = ("euclidean", "manhattan")
FORMATS = ("png", "svg", "pdf")


def listed(choice: Any, what: str) -> list[Any]:
    """One thing, several, or names with commas between, as a list without repeats."""
    if isinstance(choice, str):
        choice = [name.strip() for name in choice.split(",") if name.strip()]
    elif not isinstance(choice, Iterable):
        choice = [choice]
    items = list({item if isinstance(item, str) else id(item): item for item in choice}.values())
    if not items:
        raise InputError(f"Give at least one {what}, or leave the choice out for the default.")
    return items


def choose_metrics(
    metrics: Any, reference: Any, city: City | None, planar: bool, world: City | None = None
) -> tuple[dict[str, FullMetric], str, FullMetric]:
    """The planning metrics by name, then the name of the one to replay on, and that metric."""
    if world is not None and city is None:
        raise InputError("A world judges plans that were made on a city. Give that with --city.")
    reference = reference or (truest_in(world) if world else default_metric(city, planar))
    default = WITHOUT_ROADS if city is None else default_rivals(reference, city)
    given = listed(default if metrics is None else metrics, "metric")
    built = [get_metric(item, city, planar=planar) for item in given]
    if world is None and isinstance(reference, str) and reference not in given:
        same = (m for m in given if type(m) is METRICS.get(reference) and m.city is city)
        reference = next(same, reference)  # it was given as an object
    everything = listed([*given, reference], "metric")
    place = everything.index(reference)
    if world is not None or place == len(given):
        built.append(get_metric(reference, world or city, planar=planar))
    names = distinct(_labels(built[: len(everything)]))
    truth = built[place if world is None else -1]
    return dict(zip(names[: len(given)], built, strict=False)), names[place], truth


def with_own_metric(own: MatrixMetric, metrics: Any, reference: Any) -> tuple[list[Any], Any]:
    """The metrics and the reference for an instance with a matrix, which its name also chooses."""
    if metrics is None:  # a straight line is no rival for a matrix of seconds
        metrics = ["euclidean", own] if own.symbol == "m" else [own]
    given = [own if metric == own.name else metric for metric in listed(metrics, "metric")]
    return given, own if reference in (None, own.name) else reference


def _labels(metrics: list[FullMetric]) -> list[str]:
    """The metrics' names. Those that share one get their cities' names or modes after it."""
    # A user's metric that calls itself `network` must not pass for the built-in one.
    names = [
        metric.name
        if type(metric) is BUILT_IN.get(metric.name, type(metric))
        else f"{metric.name}-own"
        for metric in metrics
    ]
    labels = []
    for name, metric in zip(names, metrics, strict=True):
        cities = [m.city for n, m in zip(names, metrics, strict=True) if n == name and m.city]
        difference = _difference(metric.city, cities) if metric.city else ""
        labels.append(f"{name} ({difference})" if difference else name)
    return labels


def _difference(city: City, cities: list[City]) -> str:
    """What tells a city from the others: its name, its mode, or else its folder."""
    traits = [t for t in ("name", "mode") if len({getattr(other, t) for other in cities}) > 1]
    if not traits and city.folder and len({other.folder for other in cities}) > 1:
        return city.folder.name
    return ", ".join(getattr(city, trait) for trait in traits)


def truest_in(world: City) -> str:
    """The metric under which a world judges, unless another is asked for."""
    return "traffic" if is_calibrated(world) else "network"


def default_rivals(reference: Any, city: City) -> tuple[str, ...]:
    """The metrics to plan under on a city, unless others are asked for."""
    learned = reference == "traffic" or is_measured_world(reference)
    return _LEARNED_RIVALS if learned and is_calibrated(city) else ON_ROADS


def choose_algorithms(problem: str, algorithms: Any) -> dict[str, Callable[..., Any]]:
    """Each algorithm's function by its name."""
    found = [get_algorithm(problem, item) for item in listed(algorithms, "algorithm")]
    names = distinct(name for name, _ in found)
    return {name: function for name, (_, function) in zip(names, found, strict=True)}


def choose_formats(formats: Any) -> list[str]:
    """The formats to save figures in; there may be none."""
    chosen = listed(formats, "format") if formats else []
    for kind in chosen:
        if kind not in FORMATS:
            raise unknown("figure format", kind, FORMATS)
    return chosen


def share_options(functions: Functions, options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each function the options that it takes, checked. One that none takes is an error."""
    known = dict.fromkeys(name for function in functions.values() for name in options_of(function))
    for name in options:
        if name not in known:
            raise unknown(f"option of {', '.join(functions)}:", name, known)
    shared = {}
    for owner, function in functions.items():
        taken = {name: value for name, value in options.items() if name in options_of(function)}
        checked = checked_options(function, taken, owner)
        shared[owner] = {name: checked[name] for name in taken}
    return shared


def distinct(names: Iterable[str], fold: Callable[[str], str] = str) -> list[str]:
    """The names, with -2, -3, ... after those that came before, as `fold` sees them."""
    seen: dict[str, str] = {}
    for name in names:
        label, number = name, 1
        while fold(label) in seen:
            number += 1
            label = f"{name}-{number}"
        seen[fold(label)] = label
    return list(seen.values())
