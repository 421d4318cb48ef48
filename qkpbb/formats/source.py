"""Load a path, an open file or a frame as a `Source`, which is what every reader takes.

Standard input, packing, encodings and line ends are dealt with here, so that no reader has to.
"""

import os
from dataclasses import dataclass, replace

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats.account import Account
from qkpbb.formats.decoding import decode, normalised
from qkpbb.formats.options import NO_OPTIONS, Loadable, ReadOptions, split_sheet
from qkpbb.formats.unpacking import check_length, read_bytes, unpacked
from qkpbb.problem.containers import is_frame

# How each kind of binary file starts.
ZIP = b"PK\x03\x04"  # .xlsx, .ods and .npz
NUMPY = b"\x93NUMPY"
_PARQUET = b"PAR1"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # .xls, and any workbook with a password


@dataclass(frozen=True)
class Source:
    """One file's content, with the user's options and the account of the reading.

    The content is in one of `text`, `binary` and `frame`.

    Attributes:
        text: with a newline for every line end. It is empty if the content is no text.
        name: what messages call the file.
        guessed_encoding: the text's encoding, if that was only a guess.
        binary: a workbook, or arrays.
        frame: a frame of pandas, polars, Arrow or xarray.
        sheet: the sheet that the path names, as in book.xlsx#Sheet1.
        is_aside: whether it holds only rules or weights, beside the problem's own file.
    """

    text: str
    name: str
    options: ReadOptions
    account: Account
    guessed_encoding: str | None = None
    binary: bytes | None = None
    frame: object = None
    sheet: str | None = None
    is_aside: bool = False

    @property
    def is_text(self) -> bool:
        return self.binary is None and self.frame is None

    def note(self, text: str, line: int | None = None) -> None:
        """Tell the user what was left out, or how something unclear was read."""
        self.account.note(text, self.name, line)

    def use(self, what: str, details: str = "") -> None:
        """Record what was read from this file, for the summary."""
        use = f"{what} in {self.name}"
        if details:
            use += f" ({details})"
        self.account.uses.append(use)

    def guess(self, **options: str | bool) -> None:
        """Record the options that would state what was guessed. No option speaks of a file aside."""
        if not self.is_aside:
            self.account.guesses.update(options)

    def ignored_among(self, titles: list[str]) -> set[int]:
        """Return the columns that --ignore-column names, and record that those titles were met."""
        columns = set()
        for ignored in self.options.ignore_columns:
            for column, title in enumerate(titles):
                if title.casefold() == ignored.casefold():
                    columns.add(column)
                    self.account.ignored.add(ignored)
        return columns

    def beside(self, path: Loadable, is_aside: bool = True) -> "Source":
        """Load another file of the same problem."""
        if not is_aside:
            return load(path, self.options, self.account)

        # What the flags say of the table of pairs does not hold for a file of rules or weights.
        options = replace(self.options, first_column=None, second_column=None, first_row=None, comments=None)
        return replace(load(path, options, self.account), is_aside=True)


def display_name(path: Loadable) -> str:
    """Return what messages call this input."""
    if is_frame(path):
        return "the frame"
    if hasattr(path, "read"):
        return "the stream"
    if str(path) == "-":
        return "standard input"
    return str(path)


def line_at(text: str, position: int) -> int:
    """Return the number, from 1, of the line that holds this position."""
    return text.count("\n", 0, position) + 1


def load(path: Loadable, options: ReadOptions = NO_OPTIONS, account: Account | None = None) -> Source:
    """Load a frame, an open file, or a path, which may end in #SHEET."""
    empty = Source("", display_name(path), options, account or Account())
    if is_frame(path):
        return replace(empty, frame=path)

    if hasattr(path, "read"):
        content = path.read()
        if isinstance(content, str):
            return _with_content(empty, content.encode(errors="replace"), "utf-8")
        return _with_content(empty, content, options.encoding)

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, an open file or a frame, not {type(path).__name__}")
    file, sheet = split_sheet(path)
    source = _with_content(replace(empty, sheet=sheet), read_bytes(file), options.encoding)
    if source.binary is not None:  # each sheet adds its own name to the file's
        return replace(source, name=display_name(file))
    return source


def _with_content(empty: Source, content: bytes, encoding: str | None) -> Source:
    """Unpack a file's bytes, and put them into the source as a frame, as binary data or as text."""
    data = unpacked(content)
    if _is_parquet(data):
        return replace(empty, frame=_parquet_frame(data))
    if data.startswith((ZIP, NUMPY)) or _is_matlab(data):
        return replace(empty, binary=data)

    if empty.sheet is not None:
        raise InputError(f"only a workbook has a sheet {empty.sheet!r}")
    if data.startswith(_OLD_OFFICE):
        raise UnknownFormatError("this is an old or a locked workbook; save it as .xlsx, with no password")

    text, guessed_encoding = decode(data, encoding)
    text = normalised(text)
    if "\0" in text:
        raise UnknownFormatError("this is not a text file", line=line_at(text, text.index("\0")))
    return replace(empty, text=text, guessed_encoding=guessed_encoding)


def _is_parquet(data: bytes) -> bool:
    """Tell Parquet, even if it is truncated, from a text that happens to start with PAR1."""
    return data.startswith(_PARQUET) and (data.endswith(_PARQUET) or b"\0" in data[:100])


def _is_matlab(data: bytes) -> bool:
    """Tell a .mat file by its header, which ends in two letters that give the byte order."""
    return data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")


def _parquet_frame(data: bytes) -> object:
    """Read Parquet data as a table of Arrow."""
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
