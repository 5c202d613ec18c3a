"""A large extract made of copies of a small one, side by side and joined by single roads.

It has a country's number of nodes, but not its shape: a real one has many roads between its
regions, which makes its index dearer, and most real extracts are largely buildings.
"""

import math
import re
import tempfile
from pathlib import Path

import osmium

from roadsc.city import build_city

_ID = re.compile(r"(^[nwr]|(?<= [NM])[nwr]|(?<=,)[nwr](?=\d+(?:[,@]|$)))(\d+)", re.MULTILINE)
_COPY = "\0"  # stands for the number of a copy, which goes in front of each id


def tile(source: Path, copies: int, target: Path) -> None:
    city = build_city(source, places=())
    west, south, east, north = city.info()["bbox"]
    anchor, columns = f"{city.graph.osm_id[0]:011}", math.ceil(math.sqrt(copies))
    nodes = [line.rsplit(" ", 2) for line in _template(source, osmium.osm.NODE).splitlines()]
    points = [(start, float(x[1:]), float(y[1:])) for start, x, y in nodes]
    ways, relations = (_template(source, kind) for kind in (osmium.osm.WAY, osmium.osm.RELATION))
    with osmium.SimpleWriter(target) as writer:

        def write(text: str, copy: int) -> None:
            opl = osmium.io.FileBuffer(text.replace(_COPY, str(copy + 1)).encode(), "opl")
            with osmium.io.Reader(opl) as reader:
                osmium.apply(reader, writer)

        for copy in range(copies):
            row, column = divmod(copy, columns)
            dx, dy = 1.1 * column * (east - west), 1.1 * row * (north - south)
            write("".join(f"{n} x{x + dx:.7f} y{y + dy:.7f}\n" for n, x, y in points), copy)
        for copy in range(copies):
            write(ways, copy)
            for k, other in enumerate([copy - 1 if copy % columns else -1, copy - columns]):
                if other >= 0:
                    ends = f"n{other + 1}{anchor},n{_COPY}{anchor}"
                    write(f"w{_COPY}9999999999{k} Thighway=primary N{ends}\n", copy)
        for copy in range(copies if relations else 0):
            write(relations, copy)


def _template(source: Path, kind: object) -> str:
    """The objects of one kind in osmium's text format."""
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder) / "objects.opl"
        with (
            osmium.io.Reader(source, kind) as reader,
            osmium.SimpleWriter(osmium.io.File(str(text), "opl,add_metadata=false")) as writer,
        ):
            osmium.apply(reader, writer)
        return _ID.sub(lambda id_: f"{id_[1]}{_COPY}{id_[2]:0>11}", text.read_text("utf-8"))
