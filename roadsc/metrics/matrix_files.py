"""Distance matrices as .npy or .csv files: streamed out, and read back as a metric."""

import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from roadsc.base.errors import InputError, LimitError
from roadsc.base.files import staged_file
from roadsc.base.types import Floats, PathLike
from roadsc.io.formats.delimited import split_rows
from roadsc.io.ids import protect, unprotect
from roadsc.io.limits import read_bytes
from roadsc.io.schema import POINTS
from roadsc.io.tables import read_table
from roadsc.io.text import decode
from roadsc.metrics.custom import MatrixMetric

MOST_CSV_CELLS = 100_000_000
_BYTES_PER_CELL = {".npy": 8, ".csv": 11}
_MOST_CSV_BYTES = 2_000_000_000  # room for the largest that is written


def check_matrix_file(path: PathLike, rows: int, cols: int) -> None:
    """Refuse, before any work, a matrix that cannot be written there."""
    target = Path(path).resolve()
    suffix = target.suffix.lower()
    if suffix not in _BYTES_PER_CELL:
        raise InputError(f"{path}: a matrix is written as .npy or .csv. End the name with one.")
    if suffix == ".csv" and rows * cols > MOST_CSV_CELLS:
        raise LimitError(
            f"A {rows:,} x {cols:,} matrix is past the {MOST_CSV_CELLS:,} cells of a CSV file. "
            "Write it as .npy."
        )
    size = rows * cols * _BYTES_PER_CELL[suffix]
    free = shutil.disk_usage(next(folder for folder in target.parents if folder.is_dir())).free
    if size > 0.9 * free:
        raise LimitError(
            f"A {rows:,} x {cols:,} matrix needs {size / 1e9:,.1f} GB on disk and "
            f"{free / 1e9:,.1f} GB is free. Use fewer points."
        )


def write_matrix(
    path: PathLike, blocks: Iterable[Floats], sources: Sequence[str], targets: Sequence[str]
) -> None:
    """Write a matrix that arrives as blocks of rows. A CSV has the ids along its top and side."""
    with staged_file(path) as stage, stage.open("wb") as file:
        if stage.suffix.lower() == ".npy":
            header = {"descr": "<f8", "fortran_order": False, "shape": (len(sources), len(targets))}
            np.lib.format.write_array_header_1_0(file, header)
            file.writelines(block.astype("<f8", copy=False).ravel().data for block in blocks)
            return
        file.write((",".join(map(_cell, ["id", *targets])) + "\n").encode())
        line, names = "%s" + ",%.3f" * len(targets) + "\n", iter(sources)
        for block in blocks:
            file.writelines((line % (_cell(next(names)), *row.tolist())).encode() for row in block)


def _cell(name: str) -> str:
    text = protect(name)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text


def read_matrix(matrix: PathLike, points: PathLike) -> MatrixMetric:
    """A metric from a table of points and the square matrix between them."""
    table, path = read_table(points, POINTS), Path(matrix)
    if not path.is_file():
        raise InputError(f"There is no matrix file {path}.")
    if path.suffix.lower() == ".npy":
        try:
            distances = np.load(path, allow_pickle=False)
        except (ValueError, EOFError):
            raise InputError(f"{path} is damaged, or is no .npy array of numbers.") from None
    else:
        distances = _read_csv(path, table.frame["id"].tolist())
    axes = ["x", "y"] if table.planar else ["lon", "lat"]
    return MatrixMetric(table.frame[axes].to_numpy(), distances, name=path.stem)


def _read_csv(path: Path, ids: list[str]) -> Floats:
    """With ids along the top and side, in any order; or with none, in the points' order."""
    text = decode(read_bytes(path, most=_MOST_CSV_BYTES), path.name)
    # The last line, since the first may be a title. Beside another separator a comma is decimal.
    last = text.rstrip(" \r\n,;\t").rpartition("\n")[2]
    separator = next((mark for mark in "\t;" if mark in last), ",")
    lines = split_rows(text, separator, path.name)
    rows = [(n, row) for n, row in lines if any(cell.strip() for cell in row)]
    size, across, down = len(ids), None, None
    if len(rows) > size:
        top = max(range(len(rows) - size), key=lambda k: len(_names(rows[k][1]).keys() & ids))
        header, rows = rows[top][1][1:], rows[top + 1 :]
        if len(rows) > size:
            raise InputError(
                f"{path.name} has {len(rows)} rows under its header for {size} points. "
                "Remove any row of units or totals."
            )
        across = _positions(header, ids, f"the header of {path.name}")
        down = _positions([row[0] for _, row in rows], ids, f"the first column of {path.name}")
    values = [_numbers(row[down is not None :], size, f"{path.name} row {n}") for n, row in rows]
    return np.array(values) if down is None else np.array(values)[down][:, across]


def _names(cells: list[str]) -> dict[str, int]:
    return {unprotect(cell.strip()): position for position, cell in enumerate(cells)}


def _positions(cells: list[str], ids: list[str], where: str) -> list[int]:
    found = _names(cells)
    for name in ids:
        if found.get(name, len(ids)) >= len(ids):
            raise InputError(
                f"The point {name!r} is not in {where}. The matrix needs exactly one row and one "
                "column for each point."
            )
    return [found[name] for name in ids]


def _numbers(cells: list[str], size: int, where: str) -> list[float]:
    if len(cells) < size or any(cell.strip() for cell in cells[size:]):
        raise InputError(f"{where} has {len(cells)} distances for {size} points.")
    numbers = []
    for column, cell in enumerate(cells[:size], 1):
        text = cell.strip().lower().replace(",", ".")
        if "," in cell and len(text.rpartition(".")[2]) == 3 and not _decimal_commas(cells):
            raise InputError(
                f"{where}: {cell!r} may be thousands or decimals. Write it with a dot."
            )
        try:
            numbers.append(np.inf if text in ("", "null", "none") else float(text))
        except ValueError:
            raise InputError(
                f"{where}, distance {column}: {cell!r} is not a number. Write metres, or inf "
                "where there is no way."
            ) from None
    return numbers


def _decimal_commas(cells: list[str]) -> bool:
    """Whether some cell has a comma that cannot be grouping thousands."""
    parts = [cell.strip().partition(",") for cell in cells if "," in cell]
    return any(whole == "0" or len(whole) > 3 or len(rest) != 3 for whole, _, rest in parts)
