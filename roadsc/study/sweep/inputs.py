"""The files that a study names: cities, instances, matrices and users' code."""

import hashlib
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError, unknown
from roadsc.city import City, open_city
from roadsc.city.store import FILE, GRAPHS, write_city
from roadsc.metrics import FullMetric, get_metric
from roadsc.metrics.measured_world import NAME as STREET
from roadsc.metrics.measured_world import is_measured_world
from roadsc.problems.instance import Instance
from roadsc.problems.instance_files import read_instance
from roadsc.study.choices import distinct
from roadsc.study.sweep.job import Places, located

PLANE = "plane"


class Inputs:
    """Finds each file once, and names it by the digest of its content.

    Attributes
    ----------
    places
        The path of each digest.
    objects
        The functions and metrics that were given as objects, by their references.
    """

    def __init__(self, folder: Path, graphs: Path | None) -> None:
        self.folder, self.graphs = folder, graphs
        self.places: Places = {}
        self.objects: dict[str, Any] = {}
        self._held: dict[str, Path] = {}
        self._digests: dict[Path, str] = {}
        self._cities: dict[str, City] = {}
        self._instances: dict[tuple[str, str, str], Instance] = {}
        self._metrics: dict[tuple[str, str | None, bool], FullMetric] = {}

    def city(self, name: str) -> str | None:
        """The digest of a city given by name or folder; None for the plane."""
        if name == PLANE:
            return None
        graphs = self.graphs or GRAPHS
        path = Path(name).expanduser() if name.startswith("~/") else Path(name)
        folders = [graphs / path, self.folder / path, self.folder / GRAPHS / path, path]
        for folder in [self._held[name]] if name in self._held else folders:
            if (folder / FILE).is_file():
                digest = self._digest(folder)
                if digest not in self._cities:
                    self._cities[digest] = open_city(folder)
                return digest
        known = [PLANE, *sorted(file.parent.name for file in graphs.glob(f"*/{FILE}"))]
        raise InputError(
            f"{unknown('city', name, known)} Make it with `roadsc build` or `roadsc download`, "
            f"or say with --graphs where cities are, if not in {graphs}."
        )

    def hold_city(self, name: str, city: City) -> None:
        """Know a city by this name. One in memory alone is stored for the sweep's processes."""
        if city.folder is not None and (city.folder / FILE).is_file():
            self._held[name] = city.folder
            return
        self._held[name] = Path(tempfile.mkdtemp(prefix="roadsc-city-"))
        weakref.finalize(self, shutil.rmtree, self._held[name], ignore_errors=True)
        write_city(city, self._held[name])

    def city_names(self, given: list[str]) -> dict[str, str]:
        """What to call each city on a page: as the study does, unless that is a path."""
        names = {name: name for name in given}
        paths = [name for name in given if name not in self._held and Path(name).name != name]
        own = [self.opened(str(self.city(path))).name for path in paths]
        for path, name in zip(paths, own, strict=True):
            tells = own.count(name) == 1 and name not in given
            names[path] = name if tells else Path(path).resolve().name
        return dict(zip(names, distinct(names.values()), strict=True))

    def opened(self, digest: str) -> City:
        """The city that `city` found."""
        return self._cities[digest]

    def instance(self, problem: str, name: str, reading: dict[str, Any]) -> tuple[str, Instance]:
        """A user's instance, read and checked, after its digest."""
        digest = self.file(name)
        key = problem, digest, repr(reading)
        if key not in self._instances:
            self._instances[key] = read_instance(problem, self.places[digest], **reading)
        return digest, self._instances[key]

    def file(self, name: str) -> str:
        """The digest of a file or folder."""
        return self._digest(self._found(name))

    def reference(self, name: str) -> str:
        """A problem's, algorithm's or metric's name, with digests for the files in it."""
        source, _, attribute = name.rpartition(":")
        if source.endswith(".py"):
            return f"{self.file(source)}:{attribute}"
        if is_measured_world(name) and name != STREET:
            return self.file(name)
        if "@" in name:
            return "@".join(map(self.file, name.split("@", 1)))
        return name

    def located(self, reference: str) -> Any:
        """What a reference stands for on this machine: a name with paths, or an object."""
        return located(reference, self.places, self.objects)

    def metric(self, reference: str, city: str | None, planar: bool) -> FullMetric:
        """A metric, ready for use. So a city's index is built here, and not by every process."""
        key = (reference, city, planar)
        if key not in self._metrics:
            town = self._cities[city] if city else None
            self._metrics[key] = get_metric(self.located(reference), town, planar=planar)
        return self._metrics[key]

    def _found(self, name: str) -> Path:
        for path in (self.folder / name, Path(name)):
            if path.exists():
                return path
        raise InputError(f"There is no {name} in {self.folder}, from where a study's paths count.")

    def _digest(self, path: Path) -> str:
        if path not in self._digests:
            digest = hashlib.sha256()
            for file in files_of(path, index=False):
                with file.open("rb") as content:
                    digest.update(
                        file.name.encode() + hashlib.file_digest(content, "sha256").digest()
                    )
            self._digests[path] = f"<{digest.hexdigest()[:16]}>"
            self.places[self._digests[path]] = str(path.resolve())
        return self._digests[path]


def files_of(path: Path, *, index: bool) -> list[Path]:
    """The files of an input: itself, a city's with or without its index, or a folder's."""
    if path.is_file():
        return [path]
    if (path / FILE).is_file():
        return [path / FILE, *(sorted(path.glob("index/[!.]*.pack")) if index else [])]
    return sorted(file for file in path.glob("[!.]*") if file.is_file())
