"""Which format a file is in, told by its content rather than its name."""

import bz2
import gzip
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BufferedReader, RawIOBase
from pathlib import Path
from typing import Any, NamedTuple

from roadsc.base.errors import InputError
from roadsc.base.types import PathLike
from roadsc.io.formats import shapefile
from roadsc.io.limits import MARKUP, UNREADABLE, blocks

OSM_LICENCE = "ODbL 1.0, (c) OpenStreetMap contributors"
MOST_BYTES = 50_000_000_000  # of one file, unpacked; as a rule, memory is the nearer limit

_ACCEPTED = (
    "Give OpenStreetMap data (PBF, XML or Overpass JSON), GraphML, a Shapefile or GeoPackage of "
    "lines, .cnode with .cedge, or DIMACS .gr with .co; or use City.from_edges in Python."
)
_HEAD_BYTES = 65_536
_ENDINGS = r"(?i)(\.(osm|pbf|xml|json|graphml|shp|gpkg|zip|cnode|cedge|gr|co|txt|gz|bz2))+$"
_LAYER = re.compile(r"(.+\.(?:gpkg|zip)):(.+)", re.IGNORECASE)

_UNPACK = "Unpack it first: only gzip and bzip2 are read as they are."
_TO_LINES = "Save its lines as a GeoPackage: ogr2ogr roads.gpkg FILE"
_TO_GRAPH = "Load it in Python and use City.from_networkx or City.from_edges."
# How a format that is not read begins, what it is, and the way in.
_OTHER_FORMATS = (
    (rb"\A(\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!)", "an xz, zstd, 7z or RAR archive", _UNPACK),
    (rb"\A.{257}ustar", "a tar archive", _UNPACK),
    (rb"\A.{0,16}OSMHeader", "a PBF extract that was compressed again", "Unpack it first."),
    (rb"\A\xff\xe0\x04o5", "an o5m file", "Convert it: osmium cat FILE -o city.osm.pbf"),
    (rb"\ARSCPACK", "a city that is built already", "Give its folder as --city."),
    (rb"\APAR1", "a Parquet table", _TO_LINES),
    (rb"\Afgb\x03", "a FlatGeobuf file", _TO_LINES),
    (rb"\ASQLite format 3", "an SQLite database, but no GeoPackage", _TO_LINES),
    (rb"\A\x80[\x02-\x05]", "a Python pickle, which could run code when opened", _TO_GRAPH),
    (rb"\Aversion https://git-lfs", "a Git LFS pointer", "Fetch the file itself: git lfs pull"),
)
_OTHER_TEXTS = (
    (rb"(?i)\A<.*<html|\A<html", "a web page, saved in place of the data", "Download it again."),
    (
        rb'\A\{.*"(FeatureCollection|Topology)"',
        "GeoJSON or TopoJSON, which is not read as roads",
        _TO_LINES,
    ),
    (rb'\A\{.*"multigraph"', "a NetworkX graph in JSON", _TO_GRAPH),
    (rb"<osmChange\b", "a file of changes", "Apply it to an extract: osmium apply-changes"),
    (rb"<gpx\b", "a GPX file", "It holds traces, not roads: give it as --traces."),
    (rb"<kml\b", "a KML file", _TO_LINES),
    (rb"<gexf\b|(?m:^graph\s*\[)", "a GEXF or GML graph", _TO_GRAPH),
    (rb"<net\s|<network\b|<OpenDRIVE", "a SUMO, MATSim or OpenDRIVE network", _TO_GRAPH),
    (rb"<NUMBER OF (ZONES|NODES)>", "a TNTP network", _TO_GRAPH),
    (rb"(?m)^p (edge|max|min|tw) \d", "a DIMACS problem other than shortest paths", _TO_GRAPH),
)


class Source(NamedTuple):
    path: Path
    # OpenStreetMap: "pbf", "osm" (XML for pyosmium), "xml" (Overpass or JOSM) and "json".
    # Networks: "graphml", "cnode", "cedge", "gr", "co", "shp", "zip" (of Shapefiles) and "gpkg".
    kind: str
    compression: str  # "gz", "bz2" or ""
    layer: str = ""  # as in roads.gpkg:LAYER

    @property
    def is_osm(self) -> bool:
        return self.kind in ("pbf", "osm", "xml", "json")

    @property
    def stem(self) -> str:
        """The file's name without the endings that tell its format."""
        return re.sub(_ENDINGS, "", self.path.name) or "city"

    @property
    def format(self) -> str:
        """The name that pyosmium has for it."""
        return f"{self.kind}.{self.compression}".rstrip(".")

    @contextmanager
    def open(self) -> Iterator[BufferedIOBase]:
        """The decompressed bytes; those of markup and JSON within the limits of size.

        A failure to read them becomes an InputError.
        """
        try:
            with self.path.open("rb") as file:
                opener: Any = {"gz": gzip.open, "bz2": bz2.open}.get(self.compression)
                packed = self.path.stat().st_size if opener else None
                stream = opener(file) if opener else file
                content = blocks(stream, str(self.path), packed, most=MOST_BYTES, breaks=MARKUP)
                yield file if self.kind == "pbf" else BufferedReader(_Blocks(content))
        except UNREADABLE as error:
            raise self.damaged(error) from None

    def damaged(self, cause: object) -> InputError:
        return InputError(
            f"{self.path} is truncated or damaged ({str(cause)[:200]}). Get a fresh copy."
        )


class _Blocks(RawIOBase):
    """Blocks of bytes as a file."""

    def __init__(self, content: Iterator[bytes]) -> None:
        self.content, self.rest = content, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self.rest or memoryview(next(self.content, b""))
        size = min(len(buffer), len(rest))
        buffer[:size], self.rest = rest[:size], rest[size:]
        return size


def identify(file: PathLike) -> Source:
    """The format of a file. Raises InputError, with the way in, for one that is not read."""
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path's raises for an unknown user)
    layer = ""
    if not os.path.exists(path) and (named := _LAYER.fullmatch(str(path))):  # noqa: PTH110
        path, layer = Path(named[1]), named[2]
    if path.is_dir():
        mend = _TO_LINES if path.suffix == ".gdb" else _ACCEPTED
        raise InputError(f"{path} is a folder. {mend}")
    try:
        with path.open("rb") as handle:
            magic = handle.read(3)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    compression = "gz" if magic[:2] == b"\x1f\x8b" else "bz2" if magic == b"BZh" else ""
    source = Source(path, "", compression, layer)
    with source.open() as stream:
        head = stream.read(_HEAD_BYTES)
    if not head.strip():
        raise InputError(f"{path} is empty. Download or export it again.")
    return source._replace(kind=_binary_kind(head, source) or _text_kind(head, path))


def _binary_kind(head: bytes, source: Source) -> str | None:
    path = source.path
    if b"OSMHeader" in head[:32] and not source.compression:
        return "pbf"
    if path.suffix.lower() in shapefile.SIDE_FILES:
        raise InputError(f"{path} is a part of a Shapefile. Give the .shp file beside it.")
    is_package = head.startswith(b"SQLite format") and head[68:70] == b"GP"
    if is_package or head.startswith((shapefile.MAGIC, b"PK")):
        if source.compression:
            raise InputError(f"{path} is a compressed layer or archive. Unpack it first.")
        return "gpkg" if is_package else "zip" if head.startswith(b"PK") else "shp"
    _refuse_known(head, _OTHER_FORMATS, path)
    return None


def _text_kind(head: bytes, path: Path) -> str:
    # Dropping the zero bytes of UTF-16 leaves enough to recognise.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").replace(b"\r", b"\n")
    if text.startswith(b"<"):
        if b"<graphml" in text:
            return "graphml"
        if root := re.search(rb"<osm[\s>][^>]*", text):
            special = re.search(rb"(?i)overpass|josm", root[0]) or b"version" not in root[0]
            return "xml" if special or re.search(rb"<remark|osm_base=", text) else "osm"
    if text.startswith(b"{") and b'"elements"' in text:
        return "json"
    _refuse_known(text, _OTHER_TEXTS, path)
    if text.startswith(b"{"):
        return "json"
    if line := re.search(rb"(?m)^[ \t]*(p\s+sp|p\s+aux\s+sp\s+co|[av](?=\s+\d+\s+-?\d))\s", text):
        return "gr" if line[1].endswith((b"sp", b"a")) else "co"
    if named := re.search(r"c(node|edge)", path.name.lower()):
        return named[0]
    for kind, row in (("cnode", rb"\d+(?:[ \t]+%b){2}"), ("cedge", rb"(?:\d+[ \t]+){3}%b")):
        if re.match(rb"(?:%b[ \t]*(?:\n+|\Z)){2}" % (row % rb"-?\d[\d.e-]*"), text):
            return kind
    what = "is in no format that roadsc reads"
    if path.suffix.lower() in (".pbf", ".osm", ".graphml", ".shp", ".gpkg", ".gr", ".co"):
        what += f", whatever its name says: it does not begin as a {path.suffix} file does"
    elif re.match(rb"[^\n<]*[,;\t][^\n]*\n", text):
        what = f"is a table, which as a road network {what}"
    raise InputError(f"{path} {what}. {_ACCEPTED}")


def _refuse_known(head: bytes, formats: tuple[tuple[bytes, str, str], ...], path: Path) -> None:
    for pattern, what, way_in in formats:
        if re.search(pattern, head, re.DOTALL):
            raise InputError(f"{path} is {what}. {way_in}")
