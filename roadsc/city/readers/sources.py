"""Which format a file is in, told by its content rather than its name."""

import bz2
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple

from roadsc.base.errors import InputError
from roadsc.base.types import PathLike

_ACCEPTED = "Give an .osm.pbf or .osm extract, Overpass JSON or XML, or GraphML from OSMnx."
_HEAD_BYTES = 8192


class Source(NamedTuple):
    path: Path
    kind: str  # "pbf", "osm" (XML for pyosmium), "xml" (Overpass or JOSM), "json" or "graphml"
    compression: str  # "gz", "bz2" or ""

    @property
    def format(self) -> str:
        """The name that pyosmium has for it."""
        return f"{self.kind}.{self.compression}".rstrip(".")

    @contextmanager
    def open(self) -> Iterator[BufferedIOBase]:
        """The decompressed bytes. A failure to read them becomes an InputError."""
        try:
            with self.path.open("rb") as file:
                if self.compression == "gz":
                    yield gzip.GzipFile(fileobj=file)
                else:
                    yield bz2.BZ2File(file) if self.compression == "bz2" else file
        except (OSError, EOFError, zlib.error) as error:
            raise self.damaged(error) from None

    def damaged(self, cause: object) -> InputError:
        return InputError(
            f"{self.path} is truncated or damaged ({str(cause)[:200]}). Get a fresh copy."
        )


def identify(file: PathLike) -> Source:
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path's raises for an unknown user)
    if path.is_dir():
        raise InputError(f"{path} is a folder. {_ACCEPTED}")
    try:
        with path.open("rb") as handle:
            magic = handle.read(3)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    compression = "gz" if magic[:2] == b"\x1f\x8b" else "bz2" if magic == b"BZh" else ""
    source = Source(path, "", compression)
    with source.open() as stream:
        return source._replace(kind=_kind(stream.read(_HEAD_BYTES), source))


def _kind(head: bytes, source: Source) -> str:
    path = source.path
    if b"OSMHeader" in head[:32] and not source.compression:
        return "pbf"
    # Dropping the zero bytes of UTF-16 leaves enough to recognise.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not head.strip():
        raise InputError(f"{path} is empty. Download or export it again.")
    if text.startswith(b"{"):
        return "json"
    if text.startswith(b"<"):
        if b"<graphml" in text:
            return "graphml"
        if root := re.search(rb"<osm[\s>][^>]*", text):
            special = re.search(rb"(?i)overpass|josm", root[0]) or b"version" not in root[0]
            return "xml" if special or re.search(rb"<remark|osm_base=", text) else "osm"
        if b"<html" in text.lower():
            raise InputError(
                f"{path} is a web page, saved in place of the data. Download it again."
            )
    if head.startswith(b"PK"):
        raise InputError(f"{path} is a zip file. Unpack it, or, if it is GTFS, pass it as --gtfs.")
    if text.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is a Git LFS pointer. Fetch the file itself: git lfs pull")
    raise InputError(f"{path} is damaged, or in no format that roadsc reads. {_ACCEPTED}")
