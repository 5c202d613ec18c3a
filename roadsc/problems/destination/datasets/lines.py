"""Text files of numbers, line by line, with errors that name the line."""

import math
import re

from roadsc.base.errors import InputError

Line = tuple[str, list[str]]  # where it is, and its fields
_SIGNED = ("x", "y", "demand")


def split_lines(text: str, name: str) -> list[Line]:
    """The lines that hold something, whatever separates their fields."""
    # A comma separates fields only where nothing else does; otherwise it is a decimal comma.
    commas = not re.search(r'[;\t]|[\w"] +[\w"-]', text)
    lines = []
    for number, line in enumerate(text.splitlines(), 1):
        fields = re.findall(r'[^\s;"]+', line.replace(",", " " if commas else "."))
        if fields and not fields[0].startswith(("#", "sep=")):
            lines.append((f"{name} line {number}", fields))
    return lines


def numbers(line: Line, names: str) -> list[float]:
    """A line's fields, which `names` lists with spaces between."""
    where, fields = line
    if len(fields) != len(names.split()):
        raise InputError(f"{where} should give `{names}`, not {' '.join(fields)[:60]!r}.")
    values = []
    for name, field in zip(names.split(), fields, strict=True):
        try:
            values.append(float(field.replace("\N{MINUS SIGN}", "-")))
        except ValueError:
            values.append(math.nan)
        signed = name in _SIGNED
        if not math.isfinite(values[-1]) or (values[-1] < 0 and not signed):
            need = "a number" if signed else "a number from 0"
            raise InputError(f"{where}: {name} must be {need}, not {field[:30]!r}.")
    return values


def whole(line: Line, name: str) -> int:
    """A line's one field, which is a count."""
    (value,) = numbers(line, name)
    if not value.is_integer():
        raise InputError(f"{line[0]}: {name} must be a whole number, not {value:g}.")
    return int(value)


def check_window(where: str, opens: float, closes: float) -> None:
    """Refuse a window that ends before it begins."""
    if closes < opens:
        raise InputError(f"{where}: the window closes before it opens. Swap the two times.")
