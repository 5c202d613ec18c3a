"""Any mix of OpenStreetMap files into one extract, with the latest version of each object."""

import re
from collections.abc import Sequence
from itertools import chain

from roadsc.city.readers.osm import overpass
from roadsc.city.readers.osm.extract import Extract
from roadsc.city.readers.osm.history import History
from roadsc.city.readers.sources import Source

_EDITED = re.compile(rb"action\s*=")
_VERSIONED = re.compile(rb"""(?:action|visible)"?\s*[=:]|version"?\s*[=:]\s*["']?\d+["',}\s]""")
_CHUNK, _OVERLAP = 2**20, 64


def read_osm(sources: Sequence[Source], extract: Extract, mode: str) -> None:
    """Add the files' roads, rules, places and bus routes to `extract`."""
    sources = [_for_its_reader(source) for source in sources]
    plain = [source for source in sources if source.kind in ("json", "xml")]
    fast = [source for source in sources if source.kind in ("pbf", "osm")]
    entries = [overpass.entries(source) for source in plain if _holds(source, _VERSIONED)]
    if fast:
        from roadsc.city.readers.osm import foresight, native

        foresight.check_files(fast, mode, whole=extract.area is None)
        if len(sources) > 1 or native.may_hold_history(fast[0]):
            entries += map(native.entries, fast)
    extract.history = History(chain.from_iterable(entries))
    for source in plain:
        overpass.read_overpass(source, extract)
    if fast:
        native.read_native(fast, extract)


def _for_its_reader(source: Source) -> Source:
    """XML goes to the slower reader if pyosmium would miss an editor's marks, or refuse it.

    It refuses a timestamp with an offset, for one. Real damage is then the other's to report.
    """
    if source.kind != "osm":
        return source
    from roadsc.city.readers.osm import native

    suits = not _holds(source, _EDITED) and native.can_parse(source)
    return source if suits else source._replace(kind="xml")


def _holds(source: Source, pattern: re.Pattern[bytes]) -> bool:
    with source.open() as stream:
        text = b""
        while chunk := stream.read(_CHUNK):
            text = text[-_OVERLAP:] + chunk.replace(b"\0", b"")  # which leaves enough of UTF-16
            if pattern.search(text):
                return True
    return False
