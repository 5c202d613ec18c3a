"""Stored files: writes that either complete or change nothing, and reads that check a version."""

import errno
import json
import os
import shutil
import uuid
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError, LimitError, StoreError
from roadsc.base.machine import require_memory
from roadsc.base.types import PathLike

MOST_JSON_BYTES = 500_000_000  # a plan takes some 50 bytes a task
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def cache_folder() -> Path:
    """Where roadsc keeps what it can fetch or compute again: ROADSC_CACHE, or the user's cache."""
    if chosen := os.environ.get("ROADSC_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "roadsc"


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse a file or folder that could not be written. Long work calls this before it starts."""
    target = Path(path).resolve()
    if not folder and target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    folders = [target, *target.parents] if folder else target.parents
    nearest = next(place for place in folders if place.exists())
    if not nearest.is_dir():
        raise InputError(f"Cannot write {path}: {nearest} is a file, where a folder is needed.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {path}: no permission to write in {nearest}.")


@contextmanager
def staged_file(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces `path` when the block ends."""
    target = Path(path).resolve()
    check_writable(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    stage = target.with_name(f".{uuid.uuid4().hex}.part{target.suffix}")
    discard = _at_exit(lambda: stage.unlink(missing_ok=True))
    try:
        yield stage
        _flush(stage)
        stage.replace(target)
    except OSError as error:
        _name_file(error, stage, path)
        raise
    finally:
        discard()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with staged_file(path) as stage:
        stage.write_text(text, encoding="utf-8", newline="")


def read_at_most(path: PathLike, most: int) -> bytes:
    """The content of a file to be parsed whole, unless it is over `most` bytes or the memory."""
    mend = "Check that it is the right file."
    with Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size <= most:
            require_memory(10 * size, f"Reading {path}", mend)
            content = file.read(None if size else most + 1)  # a pipe states no size
            if len(content) <= most:
                return content
    raise LimitError(f"{path} is over {most // 10**6} MB, the limit for its kind. {mend}")


def read_versioned_json(path: PathLike, newest: int) -> dict[str, Any]:
    """Read a JSON object whose "format", if it has one, is a version no later than `newest`."""
    try:
        content = json.loads(read_at_most(path, MOST_JSON_BYTES))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold one JSON object, in braces.")
    if content.get("format", newest) not in range(1, newest + 1):
        raise StoreError(
            f"{path} has format {content['format']!r} and this roadsc reads up to {newest}. "
            "Upgrade roadsc."
        )
    return content


@contextmanager
def staged_folder(path: PathLike) -> Iterator[Path]:
    """Yield an empty folder whose content moves into `path` when the block ends.

    Nothing moves until everything is written, and a move that fails is undone. Whatever else
    `path` holds is left alone, so a user's own files there are safe.
    """
    target = Path(path).resolve()
    check_writable(path, folder=True)
    scratch = (target if target.exists() else target.parent) / f".{uuid.uuid4().hex}.part"
    stage = scratch / "new"
    discard = _at_exit(lambda: shutil.rmtree(scratch, ignore_errors=True))
    try:
        stage.mkdir(parents=True)
        yield stage
        files = sorted(file for file in stage.rglob("*") if file.is_file())
        for file in files:
            _flush(file)
        if target.exists():
            _move_all([(file, target / file.relative_to(stage)) for file in files], scratch)
        else:
            stage.rename(target)
    except OSError as error:
        _name_file(error, stage, path)
        raise
    finally:
        discard()


def _at_exit(clean_up: Callable[[], None]) -> Callable[[], object]:
    """`clean_up`, which also runs if Ctrl-C ends the program before it is called."""
    return weakref.finalize(clean_up, clean_up)


def _name_file(error: OSError, stage: Path, path: PathLike) -> None:
    """Put the user's own path into the error of a failed write, which has none or the stage's."""
    cut_short = error.errno is None and " requested and " in str(error)  # as NumPy says it
    if error.filename is None and (cut_short or error.errno in _NO_ROOM):
        written = [file for file in stage.rglob("*") if file.is_file()]
        error.filename = max(written, key=lambda file: file.stat().st_mtime_ns, default=stage)
        reason = error.strerror or "No room left"
        error.errno = error.errno or errno.ENOSPC
        error.strerror = f"{reason}, so it was not written. Make room, or write elsewhere"
    if isinstance(error.filename, str | Path) and Path(error.filename).is_relative_to(stage):
        error.filename = str(Path(path) / Path(error.filename).relative_to(stage))


def _move_all(moves: list[tuple[Path, Path]], scratch: Path) -> None:
    backups: list[Path | None] = []
    for number, (_, target) in enumerate(moves):
        if target.is_dir():
            raise InputError(f"{target} is a folder, where a file is to be written. Move it away.")
        backups.append(_back_up(target, scratch / str(number)) if target.exists() else None)
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
    except BaseException:
        for (source, target), backup in zip(moves, backups, strict=True):
            if source.exists():
                continue
            if backup is None:
                target.unlink(missing_ok=True)
            else:
                backup.replace(target)
        raise


def _back_up(file: Path, backup: Path) -> Path:
    try:
        backup.hardlink_to(file)
    except OSError:  # a file system without hard links
        shutil.copy2(file, backup)
    return backup


def _flush(file: Path) -> None:
    with file.open("rb+") as handle:
        os.fsync(handle.fileno())
