"""Bytes to text, in whichever encoding a file was saved."""

import codecs
import logging
import re
from typing import NamedTuple

from roadsc.base.errors import InputError

_MARKS = (  # UTF-32 first: its mark begins like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "cp949", "cp950", "gb18030", "cp850", "mac_roman"]
# What another code page looks like when taken for Windows-1252: a byte that is rare in Western
# text, three accents in a row, a word of accents only, or a sign where a letter should be.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x84\x86-\x90\x98\x9a-\x9f\xa4-\xa6\xa8\xac\xad\xaf\xb8\xb9\xbc-\xbe"
    rb"\xd0\xdd\xde\xf0\xf7\xfd-\xff]|[\xc0-\xff]{3}|(?<![A-Za-z])[\xa1-\xff]{2}(?![A-Za-z])"
    rb"|[A-Za-z][\x80\x85\x91\x93\x95\xa1-\xa9\xab-\xb3\xb5\xb6\xbb\xbf][A-Za-z]|\xa3[A-Za-z\xc0-\xff]"
)
SEPARATORS = ",;\t|"  # of the cells in a line
_STRAY = re.compile("[\udc80-\udcff]")


class Text(NamedTuple):
    """Decoded text, and what had to be assumed to get it."""

    text: str
    assumed: str | None = None  # the encoding, where the file does not tell
    doubtful: bool = False  # whether letters beyond ASCII may well be wrong

    @property
    def doubtful_encoding(self) -> str | None:
        return self.assumed if self.doubtful else None


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of the file called `name`.

    A byte-order mark decides, then `encoding`, then UTF-8. Failing those, the likeliest code
    page is taken, with a warning if it is doubtful.
    """
    text, assumed, doubtful = examine(data, name, encoding)
    if doubtful:
        logging.getLogger("roadsc").warning(
            "%s is not UTF-8 and was read as %s. If names look wrong, save it as UTF-8.",
            name,
            assumed,
        )
    return text


def plain_lines(text: str) -> str:
    """Text with one kind of line end, and without padding."""
    return re.sub("\r\n?", "\n", without_padding(text))


def without_padding(text: str) -> str:
    """Text without zero bytes and the end-of-file mark of DOS."""
    return text.replace("\0", "").rstrip("\x1a")


def assumption(name: str, encoding: str) -> str:
    """The note on a table whose encoding had to be assumed."""
    return f"{name} is not UTF-8 and was read as {encoding}. If ids look wrong, give the encoding."


def examine(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Like `decode`, but also tell whether the encoding is a guess."""
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data.removeprefix(codecs.BOM_UTF8), None
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if codec := marked or encoding or _unmarked_utf16(data):
        return Text(_strictly(data, name, codec))
    try:
        return Text(data.decode())
    except UnicodeDecodeError:
        return _guess(data)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for codec, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if len(head) / 4 < high_bytes.count(0) > 0.9 * head.count(0):
            return codec
    return None


def _strictly(data: bytes, name: str, codec: str) -> str:
    try:
        return data.decode(codec).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name} line {line} is not {codec} text: the file is cut short or has another "
            "encoding. Save it again as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"Unknown encoding {codec!r} for {name}. Give one such as utf-8, cp1252 or shift_jis."
        ) from None


def _guess(data: bytes) -> Text:
    mixed = data.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(mixed))
    sound = len(mixed) - len(mixed.encode("ascii", "ignore")) - strays
    western = not _NOT_WESTERN.search(data)
    if sound >= strays:  # UTF-8 into which something was pasted, or a short East Asian text
        rest = re.sub("[^\0-\x7f\udc80-\udcff]", "a", mixed).encode(errors="surrogateescape")
        mended = _STRAY.sub(lambda stray: _western(bytes([ord(stray[0]) - 0xDC00])), mixed)
        foreign = _NOT_WESTERN.search(rest) or re.search("[\u0250-\u02ff\u0370-\u1dff]", mended)
        return Text(mended, "utf-8 with some cp1252", bool(foreign))
    if western:
        return Text(_western(data), "cp1252")
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][@-\xff]*", data[:1_000_000])[:2000])
    best = from_bytes(words, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    codec = best.encoding if best else "cp1252"
    return Text(data.decode(codec, "replace"), codec, doubtful=True)


def _western(data: bytes) -> str:
    return data.decode("cp1252", "replace")
