"""Read a study file: its shape, and the settings that hold for an experiment, size and city."""

import datetime as dt
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError, RoadscError, StoreError, unknown
from roadsc.base.files import read_at_most
from roadsc.base.types import PathLike
from roadsc.io.text import decode

FORMAT = 1
MOST_BYTES = 1_000_000
SIZES = ("quick", "full")
NAMES = (
    *("problem", "cities", "metrics", "replay_metric", "algorithms", "instance", "measures"),
    *("world", "ignore", "ends"),
)
NUMBERS = (
    "tasks",
    "workers",
    "tasks_per_worker",
    "threads",
    "time_limit",
    "iterations",
    "memory_limit",
    "margin",
    "noise",
    "draws",
)
TABLES = ("generator", "options")
SWITCHES = ("skip", "place", "as_planned")
SETTINGS = (*NAMES, *NUMBERS, *TABLES, *SWITCHES, "at", "start", "columns", "closed_loop", "seeds")
_OTHER_SPELLINGS = {
    "problems": "problem",
    "city": "cities",
    "metric": "metrics",
    "algorithm": "algorithms",
    "instances": "instance",
    "experiments": "experiment",
    "margins": "margin",
    "worlds": "world",
}

Layer = dict[str, Any]


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Say where in the study a mistake was found."""
    try:
        yield
    except RoadscError as error:
        raise type(error)(f"{place}: {error}") from None


def read_study(study: PathLike | Mapping[str, Any]) -> Layer:
    """The study with every key known and of the right shape, and at least one named experiment."""
    content = dict(study) if isinstance(study, Mapping) else _parsed(Path(study))
    if (version := content.pop("format", FORMAT)) != FORMAT:
        raise StoreError(f"It has format {version!r}; this roadsc reads {FORMAT}. Upgrade roadsc.")
    top = _layer(content, ("title", "experiment", *SIZES, "on"))
    given = top.get("experiment") or [{}]
    top["experiment"] = []
    for number, table in enumerate(given if isinstance(given, list) else [given], 1):
        with blaming(f"experiment {number}"):
            experiment = _layer(table, ("name", "claim", *SIZES, "on"))
            name = experiment.setdefault("name", f"experiment-{number}")
            if any(name == other["name"] for other in top["experiment"]):
                raise InputError(f"An earlier experiment is also named {name!r}. Rename one.")
        top["experiment"].append(experiment)
    return top


def layers_of(study: Layer, experiment: Layer, size: str) -> list[Layer]:
    """The places where an experiment's settings may stand, the weakest first."""
    return [study, study.get(size, {}), experiment, experiment.get(size, {})]


def merged(layers: list[Layer], city: str | None = None) -> Layer:
    """The settings that hold, for one city or before any is chosen."""
    settings: Layer = {name: {} for name in TABLES}
    for layer in layers:
        for part in (layer, layer.get("on", {}).get(city, {})):
            for name in (name for name in part if name in SETTINGS):
                settings[name] = settings[name] | part[name] if name in TABLES else part[name]
    return settings


def setting_name(spelling: Any) -> str:
    """A setting's own name, of which a study may write the singular, or hyphens."""
    name = str(spelling).replace("-", "_")
    return _OTHER_SPELLINGS.get(name, name)


def _parsed(path: Path) -> Layer:
    try:
        return tomllib.loads(decode(read_at_most(path, MOST_BYTES), str(path)))
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"It is not valid TOML: {error}.") from None


def _layer(table: Any, extra: tuple[str, ...]) -> Layer:
    layer: Layer = {}
    for spelling, value in _table(table).items():
        name = setting_name(spelling)
        if name not in (*SETTINGS, *extra):
            raise InputError(
                f"{unknown('setting', spelling, (*SETTINGS, *extra))} An option goes under "
                "`generator` or `options`; a setting for the whole file, above the first [table]."
            )
        if name in layer:
            raise InputError(f"{name} is set twice, once as {spelling}. Keep one.")
        with blaming(spelling):
            layer[name] = _setting(name, value)
    return layer


def _setting(name: str, value: Any) -> Any:
    if name in SIZES:
        return _layer(value, ("on",))
    if name == "on":
        return {city: _layer(table, ()) for city, table in _table(value).items()}
    if name in TABLES:
        return {key.replace("-", "_"): _values(v) for key, v in _table(value).items()}
    if name in ("title", "name", "claim", *SWITCHES):
        if not isinstance(value, bool if name in SWITCHES else str):
            raise InputError(f"Write {'true or false' if name in SWITCHES else 'text in quotes'}.")
        return value
    if name in ("experiment", "columns") or (
        name == "seeds" and isinstance(value, int | float | str)
    ):
        return value  # one value of seeds is a count, also in quotes
    values = _values(value)
    if name in NAMES and not all(isinstance(item, str) for item in values):
        raise InputError(f"Write a name in quotes, or a list of them, not {value!r}.")
    return values


def _table(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"This must be a table of NAME = VALUE, not {value!r}.")
    return value


def _values(value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    values = [str(item) if isinstance(item, Path | dt.date | dt.time) else item for item in values]
    if not values or not all(isinstance(item, str | int | float) for item in values):
        raise InputError(f"Write a number or a name, or a list of one or more, not {value!r}.")
    if len(set(values)) < len(values):
        raise InputError(f"{value!r} holds a value twice. Keep one.")
    return values
