"""Ids: always text, and never run as a formula by a spreadsheet."""

import re
import unicodedata
from typing import Any

import numpy as np

from roadsc.base.deferred import pc, pd
from roadsc.base.errors import InputError
from roadsc.io.sheet import Sheet, in_bulk, show

# Text that already starts with apostrophes gets one more, so that `unprotect` is exact.
_FORMULA = re.compile(r"'*(?:\s*[=+@]|\s*-(?!\d+(\.\d+)?\Z)|[\t\r])")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how some exports keep the zeros of 007
# Ids that look alike must be alike: no-break spaces become plain ones, and padding goes.
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\0\u200b\ufeff")
TOTALS = {"total", "totals", "grand total", "summe", "gesamt", "totale", "totaal"}


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`."""
    if text.startswith("'") and _FORMULA.match(text, 1):
        return text[1:]
    wrapped = _TEXT_FORMULA.fullmatch(text)
    return wrapped[1] if wrapped else text


def normal_id(text: str) -> str:
    """An id as the tables' reader leaves it."""
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def read_texts(sheet: Sheet, index: int) -> list[str]:
    """The cells of a column as trimmed text."""
    cells = sheet.columns[index]
    if (text := in_bulk(cells)) is not None:
        texts = np.asarray(pc.utf8_trim_whitespace(text).fill_null("")).tolist()
    else:
        texts = list(
            map(as_text, pd.DatetimeIndex(cells) if cells.dtype.kind == "M" else cells.tolist())
        )
    joined = "".join(texts) if sheet.separator else ""
    return list(map(unprotect, texts)) if "'" in joined or "=" in joined else texts


def read_keys(sheet: Sheet, index: int, *, unique: bool, mend: str = ".") -> list[str]:
    """The ids in a column, with accents in their composed form. `mend` is for repeated ones."""
    keys, header = read_texts(sheet, index), sheet.headers[index]
    joined = "".join(keys)
    if not joined.isascii() or "\0" in joined:
        _check_letters(sheet, keys, header)
        keys = list(map(normal_id, keys))
    if not all(keys):
        raise sheet.error(
            keys.index(""), f"{header} is empty or NaN. Fill it in, or delete the row."
        )
    if sheet.typed_by_hand and len(keys) > 1 and keys[-1].casefold().rstrip(":") in TOTALS:
        raise sheet.error(
            len(keys) - 1, f"{keys[-1]!r} looks like a row of totals. Delete it, or change its id."
        )
    if unique and len(set(keys)) < len(keys):
        raise duplicate(sheet, keys, header, f"Give each row its own id{mend}")
    return keys


def duplicate(sheet: Sheet, keys: list[Any], what: str, mend: str) -> InputError:
    """The error for the first of `keys` that repeats an earlier one."""
    seen: dict[Any, int] = {}
    row = next(row for row, key in enumerate(keys) if seen.setdefault(key, row) != row)
    earlier = f"{sheet.row_word} {sheet.rows[seen[keys[row]]]}"
    return sheet.error(row, f"duplicate {what} {show(keys[row])}, as in {earlier}. {mend}")


def as_text(cell: Any) -> str:
    """A cell as text; empty if it holds nothing."""
    if cell is None:
        return ""
    if type(cell) in (int, str):
        return str(cell).strip()
    if isinstance(cell, bytes):  # as some programs store text in Parquet
        return cell.decode(errors="backslashreplace").strip()
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))  # pandas and spreadsheets hold the id 7 as 7.0
    return "" if pd.isna(cell) is True or pd.isna(cell) is np.True_ else str(cell).strip()


def _check_letters(sheet: Sheet, keys: list[str], header: str) -> None:
    for row, key in enumerate(keys):
        if key.isascii():
            continue
        if sheet.doubtful_encoding:
            raise sheet.error(
                row,
                f"the file is not UTF-8, and its encoding cannot be told: as "
                f"{sheet.doubtful_encoding}, {header} reads {show(key)}. Save it as UTF-8, or "
                "give its encoding.",
            )
        if re.search("[\ud800-\udfff]", key):
            raise sheet.error(row, f"{header} {show(key)} holds half a character. Retype it.")
