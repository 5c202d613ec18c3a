"""The several files of a Shapefile, which GDAL reads without a word when they do not fit."""

import shutil
import zipfile
from pathlib import Path

from roadsc.base.errors import InputError
from roadsc.io.limits import check_size
from roadsc.io.text import Text, examine

MAGIC = b"\x00\x00\x27\x0a"
SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
_MOST_PART = 2**32  # bytes; the format's own limit
_HEADER = 100  # bytes, of the .shp and the .shx
_NO_CODE_PAGE = (0, 0x57)  # in byte 29 of a .dbf: none, and "the writer's own"


def check_parts(path: Path, name: str) -> None:
    """Refuse missing, cut and mismatched parts. They would be read as fewer or barer features."""
    if path.suffix.lower() != ".shp":
        raise InputError(f"{name} is a Shapefile. Give it its ending .shp again.")
    _whole_header(path, name)
    index, table = (_whole_header(_needed(path, ending, name), name) for ending in (".shx", ".dbf"))
    shapes, rows = (_stated_size(index) - _HEADER) // 8, _number(table[4:8])
    if shapes != rows:
        raise InputError(
            f"{name} has {shapes:,} shapes by its .shx file and {rows:,} rows in its .dbf file, "
            "so they do not belong together. Export it again."
        )


def unstated_text(path: Path, name: str) -> Text | None:
    """The text of the columns, for its encoding, unless the Shapefile says what that is."""
    if (stated := _beside(path, ".cpg")) and stated.stat().st_size:
        return None
    with _needed(path, ".dbf", name).open("rb") as file:
        header = file.read(32)
        file.seek(_number(header[8:10]))
        rows = file.read().replace(b"\0", b"")
    return examine(rows, name) if header[29] in _NO_CODE_PAGE else None


def unzip(archive: zipfile.ZipFile, stem: str, folder: Path, name: str) -> Path:
    """Unpack the parts that the archive `name` holds under `stem`, and return the .shp file."""
    for entry in archive.infolist():
        ending = entry.filename[-4:].lower()
        if entry.filename[:-4] == stem and ending in (".shp", *SIDE_FILES):
            label = f"{name}/{entry.filename}"
            check_size(entry.file_size, label, entry.compress_size, most=_MOST_PART)
            with archive.open(entry) as part, (folder / f"layer{ending}").open("wb") as file:
                shutil.copyfileobj(part, file)
    return folder / "layer.shp"


def _beside(path: Path, ending: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (ending, ending.upper()))), None)


def _needed(path: Path, ending: str, name: str) -> Path:
    if (part := _beside(path, ending)) is None:
        raise InputError(
            f"{name} lacks its {ending} file. A Shapefile is several files: keep the .shp, .shx, "
            ".dbf and .prj together."
        )
    return part


def _whole_header(part: Path, name: str) -> bytes:
    """The start of a part that is as long as it says."""
    with part.open("rb") as file:
        header = file.read(_HEADER)
    if part.suffix.lower() == ".dbf":
        size = max(32, _number(header[8:10]) + _number(header[4:8]) * _number(header[10:12]))
    elif header.startswith(MAGIC):
        size = max(_HEADER, _stated_size(header))
    else:
        size = None
    if size is None or part.stat().st_size < size:
        fault = "cut short" if size else "no part of a Shapefile"
        raise InputError(
            f"{name} is truncated or damaged: its {part.suffix} file is {fault}. Get a fresh copy."
        )
    return header


def _stated_size(header: bytes) -> int:
    return 2 * int.from_bytes(header[24:28], "big")


def _number(field: bytes) -> int:
    return int.from_bytes(field, "little")
