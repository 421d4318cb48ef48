"""The names of output files. They are checked before a run, so that no long run ends in a refusal."""

from collections.abc import Iterable
from pathlib import Path

from qkpbb.errors import InputError
from qkpbb.formats.options import split_sheet
from qkpbb.runtime.files import check_writable

_TABLES = (".csv", ".xlsx")
_PICTURES = (".png", ".pdf", ".svg")
_NOT_TEXT = (
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".parquet",
    ".npy",
    ".npz",
    ".mat",
    ".docx",
    ".zip",
    *_PICTURES,
)


def check_table_name(path: str | None) -> None:
    """Refuse an ending in which no table can be written."""
    _check_ending(path, "table", _TABLES)


def check_plot_name(path: str | None) -> None:
    """Refuse an ending in which no plot can be drawn."""
    _check_ending(path, "plot", _PICTURES)


def _check_ending(path: str | None, what: str, endings: tuple[str, ...]) -> None:
    """Refuse a name that has none of these endings."""
    if path and Path(path).suffix.lower() not in endings:
        raise InputError(f"a {what}'s name ends in {', '.join(endings[:-1])} or {endings[-1]}", file=path)


def check_text_name(path: str | None, flag: str, content: str) -> None:
    """Refuse a binary format's ending for a text. Other programs would call such a file damaged."""
    ending = Path(path or "").suffix.lower()
    if ending in _NOT_TEXT:
        raise InputError(f"{flag} writes {content}, which no program expects in a {ending} file", file=path)


def check_safe_to_write(outputs: Iterable[str | None], inputs: Iterable[str]) -> None:
    """Refuse an output that cannot be written, or would overwrite an input or another output."""
    needed = [Path(split_sheet(path)[0]) for path in inputs if path != "-"]
    for path in filter(None, outputs):
        if any(Path(path).resolve() == other.resolve() for other in needed):
            raise InputError("writing here would overwrite a file that this command needs", file=path)
        check_writable(path)
        needed.append(Path(path))


def with_capacity_last(path: str, capacity: float | None) -> str:
    """Name the file for one of a problem's several capacities, as in run.proof.40."""
    return f"{path}.{capacity}"


def with_capacity_inside(path: str, capacity: float | None) -> str:
    """Name such a file if its ending tells its format, as in plot.40.png."""
    ending = Path(path).suffix
    return f"{path.removesuffix(ending)}.{capacity}{ending}"
