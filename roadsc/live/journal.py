"""The file of a saved dispatcher, and the journal that is such a file with events appended.

Each line is a CRC-32 in hexadecimal, a space and JSON. The first is the header. An object after it
is a checkpoint: what has closed since the one before, and all that is open. A list is an event.
"""

import json
import os
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from roadsc.base.errors import InputError, StoreError
from roadsc.base.files import staged_file
from roadsc.base.types import PathLike

FORMAT = 1
_MARK = b'{"roadsc":"dispatcher",'
_CHECK = len("01234567 ")
LEAST_BETWEEN_CHECKPOINTS = 2**16  # bytes of events

Json = dict[str, Any]


class Journal:
    """Appends to a file, whole lines or nothing. Between calls it holds nothing open."""

    def __init__(self, path: PathLike, end: int, size: int) -> None:
        self.path = Path(path).resolve()
        self._end, self._size = end, size  # of the whole lines, and of the file as last seen
        self._until_checkpoint = LEAST_BETWEEN_CHECKPOINTS

    @property
    def checkpoint_due(self) -> bool:
        """Checkpoints keep a restart short, and take about as much room as the events."""
        return self._until_checkpoint <= 0

    def add_event(self, event: list[Any]) -> None:
        """Once this returns, the event outlives the process."""
        self._until_checkpoint -= self._append(_line(event), sync=False)

    def add_checkpoint(self, checkpoint: Json) -> None:
        """Once this returns, all so far outlives a power cut too."""
        size = self._append(_line(checkpoint), sync=True)
        self._until_checkpoint = max(size, LEAST_BETWEEN_CHECKPOINTS)

    def _append(self, line: bytes, *, sync: bool) -> int:
        try:
            with self.path.open("r+b", buffering=0) as file:
                _lock(file)
                if file.seek(0, os.SEEK_END) != self._size:
                    raise StoreError(
                        f"Another dispatcher has written to the journal {self.path}. Only one may: "
                        "stop this one, or load the journal again."
                    )
                self._write(file, line, sync)
        except OSError as error:
            raise StoreError(
                f"The journal {self.path} cannot be written: {error.strerror}. "
                "Nothing has changed: mend that, and repeat the call."
            ) from None
        self._end = self._size
        return len(line)

    def _write(self, file: BinaryIO, line: bytes, sync: bool) -> None:
        try:
            if self._size > self._end:  # a torn line
                file.truncate(self._end)
            file.seek(self._end)
            written = 0
            while written < len(line):
                written += file.write(line[written:])
            if sync:
                os.fsync(file.fileno())
        except BaseException:
            with suppress(OSError):
                file.truncate(self._end)
            raise
        finally:
            self._size = file.seek(0, os.SEEK_END)


class Content(NamedTuple):
    """What a file holds."""

    header: Json
    checkpoint: Json  # the last
    events: list[list[Any]]  # those after it
    journal: Journal | None  # to carry on with, if the file is one


def write(path: PathLike, header: Json, checkpoint: Json, *, journal: bool) -> Journal:
    """Write a whole file in one step."""
    first = {"roadsc": "dispatcher", "format": FORMAT, "journal": journal, **header}
    try:
        with staged_file(path) as stage:
            size = stage.write_bytes(_line(first) + _line(checkpoint))
    except OSError as error:
        raise StoreError(
            f"{path} cannot be written: {error.strerror}. What was there is unchanged."
        ) from None
    return Journal(path, size, size)


def read(path: PathLike, on_closed: Callable[[list[Any]], None]) -> Content:
    """Read a file, passing on each checkpoint's closed rows. A torn last line is left out."""
    try:
        with Path(path).open("rb") as file:
            return _read(file, path, on_closed)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _read(file: BinaryIO, path: PathLike, on_closed: Callable[[list[Any]], None]) -> Content:
    start = file.read(_CHECK + len(_MARK))
    if start[_CHECK:] != _MARK:
        raise StoreError(f"{path} is no saved dispatcher, or its beginning is damaged.")
    file.seek(0)
    header, checkpoint, events, end, torn = None, None, [], 0, 0
    for number, line in enumerate(file, 1):
        if torn:
            raise StoreError(f"{path} is damaged in line {number - 1}. Use a copy of it.")
        if not _whole(line):
            torn = len(line)
            continue
        end += len(line)
        if header is None:
            header = _checked_header(json.loads(line[_CHECK:]), path)
        elif line.startswith(b"[", _CHECK):
            events.append(line)
        else:
            checkpoint, events = json.loads(line[_CHECK:]), []
            on_closed(checkpoint.pop("closed"))
    if header is None or checkpoint is None:
        raise StoreError(f"{path} is cut short or damaged. Use a copy of it.")
    journal = Journal(path, end, end + torn) if header["journal"] else None
    return Content(header, checkpoint, [json.loads(line[_CHECK:]) for line in events], journal)


def _checked_header(header: Json, path: PathLike) -> Json:
    if header["format"] > FORMAT:
        raise StoreError(
            f"{path} has format {header['format']} and this roadsc reads up to {FORMAT}. "
            "Upgrade roadsc."
        )
    return header


def _line(content: Any) -> bytes:
    text = json.dumps(content, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _whole(line: bytes) -> bool:
    return line.endswith(b"\n") and line[:_CHECK] == b"%08x " % zlib.crc32(line[_CHECK:-1])


def _lock(file: BinaryIO) -> None:
    """Keep other writers out until the file is closed."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(file, fcntl.LOCK_EX)
