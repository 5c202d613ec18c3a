"""Bytes to text."""

from roadsc.base.errors import InputError


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file called `name`."""
    try:
        return data.decode(encoding or "utf-8-sig")
    except (UnicodeError, LookupError):
        raise InputError(f"{name} is not {encoding or 'UTF-8'} text. Save it as UTF-8.") from None
