"""Read a user's file, packed or not, within the stated limits of size."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from roadsc.base.errors import InputError, LimitError
from roadsc.base.machine import require_memory
from roadsc.base.types import PathLike

MAX_BYTES = 4_000_000_000
MAX_COLUMNS = 2_000
HEADER_ROWS = 100  # the header is looked for in this many rows
MAX_CELL = 10_000_000  # characters; a day of GPS at one point a second takes 2 million
MAX_LINE = 20_000_000
MAX_RATIO = 300  # tables and maps pack 5 to 50 times, and blanks 1,000 times or more

LINES = b"\n\r"
MARKUP = b'"<['  # JSON and XML may be a single line, so there the limit is on what lies between
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
UNREADABLE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_BLOCK = 2**20
_ANY_RATIO = 4 * _BLOCK  # so little is read however well it was packed
_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\0": lzma.open}
_OPENERS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}


def read_bytes(
    path: PathLike,
    *,
    most: int = MAX_BYTES,
    breaks: bytes = LINES,
    memory: float = 12,
    first: bool = False,
) -> bytes:
    """The content of a file, unpacked if it is gzip, bzip2 or xz.

    `most` and `breaks` are as for `blocks`. `memory` is the bytes of memory that the caller will
    need for each byte read. With `first`, only the first megabyte is read.
    """
    try:
        with Path(path).open("rb") as file:
            size, head = Path(path).stat().st_size, file.peek(10)
            opener = next((how for mark, how in _OPENERS.items() if head.startswith(mark)), None)
            stream = opener(file) if opener else file
            if first:
                return bytes(stream.read(_BLOCK))
            check_size(size, str(path), most=most, memory=memory)
            packed = size if opener else None
            return read_stream(stream, str(path), packed, most=most, breaks=breaks, memory=memory)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except (*UNREADABLE, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}. Give a whole, readable file.") from None


def read_stream(
    stream: IO[bytes],
    name: str,
    packed: int | None = None,
    *,
    most: int = MAX_BYTES,
    breaks: bytes = LINES,
    memory: float = 12,
) -> bytes:
    """All of `blocks`, refused as soon as `memory` times their size would not fit."""
    parts = []
    for block in blocks(stream, name, packed, most=most, breaks=breaks):
        parts.append(block)
        if len(parts) % 16 == 0:
            check_size(len(parts) * _BLOCK, name, most=most + _BLOCK, memory=memory)
    return b"".join(parts)


def blocks(
    stream: IO[bytes],
    name: str,
    packed: int | None = None,
    *,
    most: int = MAX_BYTES,
    breaks: bytes = LINES,
) -> Iterator[bytes]:
    """The content of a stream, a megabyte at a time, until it passes a limit.

    Parameters
    ----------
    packed
        The size of the compressed data that the stream unpacks, if it does.
    most
        The most bytes in all.
    breaks
        The bytes that end a line: `LINES`, `MARKUP`, or none for a binary format.
    """
    size = line = 0
    while block := stream.read(_BLOCK):
        size += len(block)
        check_size(size, name, packed, most=most)
        if breaks:
            last = max(map(block.rfind, breaks))
            line = line + len(block) if last < 0 else len(block) - last - 1
        if line > MAX_LINE:
            raise LimitError(
                f"{name} has a line or a value of over {MAX_LINE // 10**6} MB. Shorten it, or "
                "check that this is the right file."
            )
        yield block


def check_size(
    size: int, name: str, packed: int | None = None, *, most: int = MAX_BYTES, memory: float = 0
) -> None:
    """Refuse `size` bytes of content, as soon as a header or the reading shows that many."""
    if size > most:
        raise LimitError(f"{name} holds over {most / 1e9:g} GB. Split it, or drop columns.")
    if packed is not None and size > max(_ANY_RATIO, MAX_RATIO * packed):
        raise LimitError(
            f"{name} unpacks to over {MAX_RATIO} times its size, which real data does not. If it "
            "is the right file, unpack it first."
        )
    require_memory(memory * size, f"Reading {name}", "Split it, or drop columns.")
