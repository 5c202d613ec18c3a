"""Named arrays and their metadata in one checksummed file that is read by memory mapping.

One file is replaced in one atomic step, which a folder of .npy files is not, and its arrays are
aligned for mapping, which those of an .npz are not. Layout: MAGIC, the CRC-32 of all that follows
it (4 bytes), the header's length (8 bytes), a JSON header, then each array at a multiple of 64.
"""

import json
import mmap
import os
import shutil
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from roadsc.base.errors import StoreError
from roadsc.base.files import staged_file
from roadsc.base.types import PathLike

MAGIC = b"RSCPACK1"
_CHECKED_FROM = len(MAGIC) + 4
_HEADER_FROM = _CHECKED_FROM + 8
_ALIGN = 64
# Windows cannot replace a file while any process maps it, so there a pack is read instead.
_MAPPED = os.name != "nt"


def write_pack(path: PathLike, meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Store numeric `arrays` and JSON-ready `meta` atomically."""
    layout, offset = {}, 0
    for name, array in arrays.items():
        if array.dtype.hasobject:
            raise TypeError(f"array {name!r} holds Python objects; put text in the metadata")
        layout[name] = {"dtype": array.dtype.str, "shape": array.shape, "offset": offset}
        offset += array.nbytes + -array.nbytes % _ALIGN
    header = json.dumps({"meta": meta, "arrays": layout}).encode()
    header += b" " * (-(_HEADER_FROM + len(header)) % _ALIGN)
    pieces: list[Any] = [struct.pack("<Q", len(header)), header]
    for array in arrays.values():
        pieces += [np.ascontiguousarray(array).ravel().data, bytes(-array.nbytes % _ALIGN)]
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    with staged_file(path) as stage, stage.open("wb") as file:
        file.writelines([MAGIC, struct.pack("<I", checksum), *pieces])


def read_pack(path: PathLike) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Map a file made by `write_pack`; raise StoreError if any byte of it has changed.

    The mapping is copy-on-write: processes share its pages, and Numba sees ordinary arrays
    rather than compiling every kernel again for read-only ones.
    """
    with Path(path).open("rb") as file:
        start = file.read(_HEADER_FROM)
        if len(start) < _HEADER_FROM or not start.startswith(MAGIC):
            raise StoreError(f"{path} is damaged, or is not a roadsc file.")
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) if _MAPPED else _copy(file)
    checksum, header_size = struct.unpack("<IQ", start[len(MAGIC) :])
    if zlib.crc32(memoryview(content)[_CHECKED_FROM:]) != checksum:
        raise StoreError(f"{path} is damaged: its checksum does not match.")
    body = _HEADER_FROM + header_size
    header = json.loads(content[_HEADER_FROM:body])
    arrays = {
        name: np.ndarray(item["shape"], item["dtype"], content, body + item["offset"])
        for name, item in header["arrays"].items()
    }
    return header["meta"], arrays


def _copy(file: BinaryIO) -> mmap.mmap:
    """The file's bytes in anonymous memory, which is aligned as a mapping is."""
    memory = mmap.mmap(-1, file.seek(0, os.SEEK_END), access=mmap.ACCESS_WRITE)
    file.seek(0)
    shutil.copyfileobj(file, memory)
    return memory
