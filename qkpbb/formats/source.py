"""From a path to text: standard input, packing, encodings and line ends are dealt with here, once."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qkpbb.errors import InputError, TooLargeError, UnknownFormatError
from qkpbb.formats.account import Account
from qkpbb.formats.options import NO_OPTIONS, ReadOptions, split_sheet
from qkpbb.problem import limits
from qkpbb.problem.containers import is_frame
from qkpbb.runtime.files import PathLike

ZIP, NUMPY, _PARQUET = b"PK\x03\x04", b"\x93NUMPY", b"PAR1"
_CHUNK = 2**22
_UNPACKED_ON_TRUST = 2**25
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass(frozen=True)
class Source:
    text: str  # with \n for every line end
    name: str
    options: ReadOptions
    account: Account
    guessed_encoding: str = ""
    binary: bytes | None = None  # a workbook or arrays, in place of the text
    frame: Any = None  # or a frame
    sheet: str | None = None  # the one that the path names
    is_aside: bool = False  # it holds rules or weights

    def note(self, text: str, line: int | None = None) -> None:
        """Tell the user what was left out, or how something unclear was read."""
        self.account.note(text, self.name, line)

    def use(self, what: str, details: str = "") -> None:
        self.account.uses.append(f"{what} in {self.name}" + f" ({details})" * bool(details))

    def guess(self, **options: str | bool) -> None:
        if not self.is_aside:
            self.account.guesses.update(options)

    def ignored_among(self, titles: list[str]) -> set[int]:
        """The columns that --ignore-column names."""
        wanted = self.options.ignore_columns
        found = {
            (k, each)
            for each in wanted
            for k, title in enumerate(titles)
            if title.casefold() == each.casefold()
        }
        self.account.ignored.update(each for _, each in found)
        return {k for k, _ in found}

    def beside(self, path: Any, is_aside: bool = True) -> "Source":
        """Another file of the same problem. What flags say of the pairs' table does not hold for others."""
        if not is_aside:
            return load(path, self.options, self.account)
        options = replace(self.options, first_column=None, second_column=None, first_row=None, comments=None)
        return replace(load(path, options, self.account), is_aside=True)


def display_name(path: Any) -> str:
    if is_frame(path) or hasattr(path, "read"):
        return "the frame" if is_frame(path) else "the stream"
    return "standard input" if str(path) == "-" else str(path)


def load(path: Any, options: ReadOptions = NO_OPTIONS, account: Account | None = None) -> Source:
    """From a frame, an open file, or a path, which may end in #SHEET."""
    source = Source("", display_name(path), options, account or Account())
    if is_frame(path):
        return replace(source, frame=path)
    if hasattr(path, "read"):
        file, sheet, content = path, None, path.read()
        if isinstance(content, str):
            content, options = content.encode(errors="replace"), replace(options, encoding="utf-8")
    elif isinstance(path, str | os.PathLike):
        file, sheet = split_sheet(path)
        content = _read_bytes(file)
    else:
        raise InputError(f"expected a path, an open file or a frame, not {type(path).__name__}")
    data = _unpacked(content)
    if data.startswith(_PARQUET) and (data.endswith(_PARQUET) or b"\0" in data[:100]):
        return replace(source, frame=_parquet(data))
    if data.startswith((ZIP, NUMPY)) or (data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")):
        return replace(source, name=display_name(file), binary=data, sheet=sheet)
    if sheet is not None:
        raise InputError(f"only a workbook has a sheet {sheet!r}")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnknownFormatError("this is an old or a locked workbook; save it as .xlsx, with no password")
    text, guessed = _decode(data, options.encoding)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise UnknownFormatError("this is not a text file", line=line_at(text, text.index("\0")))
    return replace(source, text=text, guessed_encoding=guessed)


def _parquet(data: bytes) -> Any:
    try:
        from pyarrow import ArrowException, BufferReader, parquet
    except ImportError:
        raise InputError("reading Parquet needs pyarrow: pip install 'qkpbb[parquet]'") from None
    try:
        file = parquet.ParquetFile(BufferReader(data))
        check_length(8 * file.metadata.num_rows * file.metadata.num_columns)
        return file.read(use_threads=False)
    except (ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"the Parquet file is truncated or damaged ({error})") from None


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _read_bytes(path: PathLike) -> bytes:
    try:
        if str(path) == "-":
            return _read_stream(sys.stdin.buffer)
        check_length(Path(path).stat().st_size)
        with Path(path).open("rb") as stream:
            return _read_stream(stream)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}") from None


def _read_stream(stream: Any) -> bytes:
    chunks = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        check_length((len(chunks) - 1) * _CHUNK + len(chunk))
    return b"".join(chunks)


def _unpacked(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        return _gunzip(data)
    if not (data.startswith(b"\xfd7zXZ") or re.match(rb"BZh\d1AY&SY", data)):
        return data
    try:
        with (bz2.open if data.startswith(b"B") else lzma.open)(io.BytesIO(data)) as stream:
            return _read_stream(stream)
    except (OSError, EOFError, lzma.LZMAError) as error:
        raise InputError(f"the packed data is truncated or damaged ({error})") from None


def _gunzip(packed: bytes) -> bytes:
    """A large file is measured before it is kept, so that a small one cannot fill the memory."""
    try:
        with io.BytesIO(packed) as raw, gzip.GzipFile(fileobj=raw) as stream:
            data = stream.read(_UNPACKED_ON_TRUST)
            if len(data) < _UNPACKED_ON_TRUST:
                return data
            check_length(int.from_bytes(packed[-4:], "little"))  # the size that the file states
            sample = packed[:_CHUNK]
            if len(zlib.compress(sample, 1)) < len(sample) / 10:  # it repeats itself, so the start tells all
                check_length(len(data) * len(sample) // raw.tell())
            while stream.read(_CHUNK):
                check_length(stream.tell())
        return gzip.decompress(packed)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is truncated or damaged ({error})") from None


def check_length(size: int) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"the file is past the limit of {limits.MAX_UNPACKED_BYTES // 2**20:,} MB unpacked"
        )


def _decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    known = (
        encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None) or _bare_utf16(data)
    )
    try:
        return data.decode(known or "utf-8"), ""
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if known:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"the text is not valid {known}: {error.reason}", line=line) from None
    try:
        return data.decode("cp1252"), "cp1252"
    except UnicodeDecodeError:
        return data.decode("latin-1"), "latin-1"


def _bare_utf16(data: bytes) -> str | None:
    """Without a byte-order mark, UTF-16 shows in that every other byte is 0."""
    head = data[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    return None
