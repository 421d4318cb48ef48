"""From bytes to text: encodings and line ends."""

import codecs
from typing import NamedTuple

from qkpbb.errors import InputError

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOS_END_OF_FILE = "\x1a"
_SAMPLE_BYTES = 2000


class DecodedText(NamedTuple):
    """A file's text, and its encoding if that was only a guess."""

    text: str
    guessed_encoding: str | None = None


def decode(data: bytes, encoding: str | None) -> DecodedText:
    """Decode with the given encoding, or with the one that the data shows.

    If it shows none, UTF-8 is tried, and then Windows-1252 is guessed.
    """
    known = encoding or _evident_encoding(data)
    try:
        return DecodedText(data.decode(known or "utf-8"))
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if known:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"the text is not valid {known}: {error.reason}", line=line) from None

    try:
        return DecodedText(data.decode("cp1252"), "cp1252")
    except UnicodeDecodeError:  # five bytes mean nothing in Windows-1252, but Latin-1 takes any
        return DecodedText(data.decode("latin-1"), "latin-1")


def normalised(text: str) -> str:
    """Return the text with a newline for every line end, and without the marks of its start and end."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark states, or UTF-16 if every other byte is mostly 0."""
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name

    sample = data[:_SAMPLE_BYTES]
    for name, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    return None
