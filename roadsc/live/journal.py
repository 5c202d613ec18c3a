"""The file of a saved day, and the journal that is such a file with a line for each event.

A line is a CRC-32 in hexadecimal, a space and JSON. The first is the header. Each other is a list:
what happened, and then its entries for the ledger. Lines of text, unlike a database, can be read
with no lock and no right to write, and a copy made at any moment is a journal too.
"""

import errno
import json
import logging
import os
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from roadsc.base.errors import InputError, StoreError
from roadsc.base.files import check_writable, staged_file
from roadsc.base.types import PathLike
from roadsc.live.ledger import Json

FORMAT = 2
READ = "read"  # names a line that only notes what a writer has shown. Another may write over it
_MARK = b'{"roadsc":"dispatcher",'
_READ = f'["{READ}",'.encode()
_CHECK = len("01234567 ")
_LOCK_SECONDS = 5.0  # for which a writer waits while another writes a line
_SYNC_SECONDS = 1.0  # the least between two flushes to the disk


class End(NamedTuple):
    """The last whole line of a file, and the size up to its end."""

    line: bytes = b""
    size: int = 0

    def after(self, line: bytes) -> "End":
        return End(line, self.size + len(line))


class Journal:
    """Appends whole lines to a file, under its lock. Between calls it holds nothing open."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).resolve()
        self._process, self._synced = os.getpid(), -_SYNC_SECONDS

    def append(self, end: End, line: bytes) -> None:
        """Write a line, unless the file has gone on from `end`. It then outlives the process."""
        if os.getpid() != self._process:
            raise StoreError(
                f"The journal {self.path} belongs to the process that this one was forked from. "
                "To try something out, save the day and load that. To take over, load the journal."
            )
        try:
            file = self.path.open("r+b", buffering=0)
            try:
                with file:
                    _lock(file)
                    self._check_end(file, end)
                    self._write(file, end.size, line)
            finally:
                file.close()  # Ctrl-C can skip the end of a `with`, and the lock must not linger
        except OSError as error:
            raise StoreError(
                f"The journal {self.path} cannot be written: {error.strerror}. "
                "Nothing has changed: mend that, and repeat the call."
            ) from None

    def holds(self, end: End) -> bool:
        """Whether the file has a line, whole and in its place."""
        with suppress(OSError), self.path.open("rb") as file:
            file.seek(end.size - len(end.line))
            return file.read(len(end.line)) == end.line
        return False

    def _check_end(self, file: BinaryIO, end: End) -> None:
        """Refuse to write over anything but a torn line and notes of reading."""
        file.seek(end.size - len(end.line))
        tail = file.read()
        if tail and not end.size:
            raise _exists(self.path)
        lines = tail[len(end.line) :].splitlines(keepends=True)
        events = [line for line in lines if _whole(line) and not line.startswith(_READ, _CHECK)]
        if events or not tail.startswith(end.line):
            raise StoreError(
                f"Another dispatcher has written to the journal {self.path}. Only one may: "
                "stop this one, or load the journal again."
            )
        if lines:
            file.truncate(end.size)

    def _write(self, file: BinaryIO, at: int, line: bytes) -> None:
        try:
            file.seek(at)
            written = 0
            while written < len(line):
                written += file.write(line[written:])
            if time.monotonic() >= self._synced + _SYNC_SECONDS:
                os.fsync(file.fileno())
                self._synced = time.monotonic()
        except OSError:
            with suppress(OSError):
                file.truncate(at)
            raise


def start(path: PathLike, header: Json, whole: Json) -> tuple[Journal, End]:
    """Begin a journal in a file that is new or empty."""
    check_writable(path)
    if Path(path).is_file() and Path(path).stat().st_size:
        raise _exists(path)
    try:
        Path(path).resolve().parent.mkdir(parents=True, exist_ok=True)
        Path(path).touch()
    except OSError as error:
        raise StoreError(f"The journal {path} cannot be written: {error.strerror}.") from None
    journal, lines = Journal(path), _beginning(header, whole, journal=True)
    journal.append(End(), lines)
    return journal, End().after(lines)


def save(path: PathLike, header: Json, whole: Json) -> None:
    """Write a whole day in one step."""
    if _is_journal(path):
        raise InputError(f"{path} is a journal, which is never overwritten. Save to another file.")
    try:
        with staged_file(path) as stage:
            stage.write_bytes(_beginning(header, whole, journal=False))
    except OSError as error:
        raise StoreError(
            f"{path} cannot be written: {error.strerror}. What was there is unchanged."
        ) from None


def read(path: PathLike) -> Iterator[tuple[Any, End]]:
    """The content of each line, from the header on. A torn last line is left out."""
    try:
        with Path(path).open("rb") as file:
            if file.read(_CHECK + len(_MARK))[_CHECK:] != _MARK:
                raise StoreError(f"{path} is no saved dispatcher, or its beginning is damaged.")
            file.seek(0)
            end, number = End(), 1
            while _whole(line := file.readline()) or (line := _mended(path, end, number)):
                end, number = end.after(line), number + 1
                yield _parsed(line), end
                file.seek(end.size)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def line_of(content: Any) -> bytes:
    """A line as it is written."""
    text = json.dumps(content, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _mended(path: PathLike, end: End, number: int) -> bytes:
    """Look again at a line that was not whole, for a writer may have been at it. Empty if torn."""
    with Path(path).open("rb") as file:
        file.seek(end.size - len(end.line))
        if file.read(len(end.line)) != end.line:  # a note of reading, which has been written over
            return b""
        line = file.readline()
        if _whole(line):
            return line
        if line.endswith(b"\n") and any(map(_whole, file)):
            raise StoreError(f"{path} is damaged in line {number}. Use a copy of it.")
    return b""


def _is_journal(path: PathLike) -> bool:
    with suppress(OSError), Path(path).open("rb") as file:
        start = file.read(80)
        return start.startswith(_MARK, _CHECK) and b'"journal":true' in start
    return False


def _beginning(header: Json, whole: Json, *, journal: bool) -> bytes:
    first = {"roadsc": "dispatcher", "format": FORMAT, "journal": journal, **header}
    return line_of(first) + line_of(["day", whole])


def _exists(path: PathLike) -> InputError:
    return InputError(
        f"{path} exists, and a journal is never overwritten. Carry on from it with "
        "Dispatcher.load, or give a new file."
    )


def _parsed(line: bytes) -> Any:
    return json.loads(line[_CHECK:])


def _whole(line: bytes) -> bool:
    return line.endswith(b"\n") and line[:_CHECK] == b"%08x " % zlib.crc32(line[_CHECK:-1])


def _lock(file: BinaryIO) -> None:
    """Keep other writers out until the file is closed, or this process dies."""
    last_try = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            _try_lock(file)
        except (BlockingIOError, PermissionError):
            if time.monotonic() > last_try:
                raise OSError(errno.EAGAIN, "another process holds its lock") from None
            time.sleep(0.002)
        except OSError as error:
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
            _warn_of_no_locks(str(file.name))
            return
        else:
            return


@cache
def _warn_of_no_locks(path: str) -> None:
    logging.getLogger("roadsc.live").warning(
        "The file system of %s has no locks. Two dispatchers that write to it at the same instant "
        "could lose an event.",
        path,
    )


def _try_lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        # Windows keeps readers off a locked byte too, so it is one that no journal reaches.
        file.seek(2**40)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
