"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from pipeline.errors import InputError
from pipeline.tables.limits import read_bytes

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python decodes a byte that is not UTF-8 to a lone surrogate, 0xDC00 above the byte.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def read_text(path: Path) -> str:
    """The text of a file, with no byte-order mark and with plain line ends."""
    return decode(read_bytes(path), str(path))[0]


def decode(data: bytes, label: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed."""
    notes = []
    encoding = _marked_encoding(data) or encoding or _unmarked_utf16(data) or _declared(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f'{label}: the encoding "{encoding}" is unknown. Try "utf-8" or "cp1252".'
        ) from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{label}, line {line}: this is not {encoding} text. Save the file as UTF-8."
            ) from None
        # Byte by byte, because rows pasted together can mix the two encodings.
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
        example = data[max(0, error.start - 12) : error.start + 12].decode("cp1252", "replace")
        notes.append(
            f"{label}: not UTF-8, so read as Windows-1252. "
            f"If {example!r} looks wrong, set `encoding`."
        )
    if "\0" in text:
        text = text.rstrip("\0")
        if "\0" in text or not text:
            raise InputError(f"{label} is not a text file. Save it as UTF-8 text.")
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    # A Mac writes an accent apart from its letter, and the name would then match no other file's.
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a")), notes


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _declared(data: bytes) -> str | None:
    """What XML or HTML says of itself, unless it has been saved again as UTF-8 since."""
    found = re.match(rb"(?is)\s*<.{0,2000}?(?:encoding|charset) ?= ?[\"']?([\w-]+)", data[:2100])
    if found and data.decode("utf-8", "ignore").encode() != data:
        name = found[1].decode()
        with suppress(LookupError, UnicodeError):
            name = "cp1252" if codecs.lookup(name).name == "iso8859-1" else name
            data.decode(name)
            return name
    return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Latin text in UTF-16 has a zero in every other byte."""
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
