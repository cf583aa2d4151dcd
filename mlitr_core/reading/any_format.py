"""Reading a file of patients, whatever its format."""

from collections.abc import Sequence
from pathlib import Path

from mlitr_core.errors import InputError
from mlitr_core.reading.disposable import read_apart
from mlitr_core.reading.formats.contents import UNPACKED, WORKBOOK
from mlitr_core.reading.formats.delimited import read_delimited
from mlitr_core.reading.formats.packed import is_packed
from mlitr_core.reading.headers import find_table
from mlitr_core.reading.limits import MAX_BYTES, check_bytes
from mlitr_core.reading.options import AmbiguityError, OptionError, ReadOptions
from mlitr_core.reading.replies import sheet_grid, typed_table
from mlitr_core.reading.table import Table

EXTENSIONS = (
    *("csv", "tsv", "txt", "tab", "dat", "xlsx", "xlsm", "xlsb", "xls", "ods"),
    *("sav", "zsav", "por", "dta", "sas7bdat", "xpt", "parquet"),
    *("rds", "rdata", "rda", "zip", "gz", "bz2", "xz"),
)
_UNNAMED = "The file"
_NOT_TABLES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"SQLite format": "a database",
    b"\x80\x04": "a Python pickle",
    b"\x80\x05": "a Python pickle",
}


def read_file(
    source: str | Path | bytes,
    name: str | None,
    options: ReadOptions,
    wanted: Sequence[str] = (),
) -> Table:
    """The table in a file. Of a workbook's sheets, the one with the `wanted` columns is read."""
    path = None if isinstance(source, bytes) else Path(source)
    name = name or (path.name if path else _UNNAMED)
    try:
        data = source if isinstance(source, bytes) else _load(Path(source))
        return _read(data, _catalogue(path) if path else None, name, options, wanted)
    except InputError as error:
        if isinstance(error, AmbiguityError) or name == _UNNAMED:
            raise
        message, *more = error.args
        kind = OptionError if isinstance(error, OptionError) else InputError
        raise kind(_naming(message, name, path), *more) from error


def _read(
    data: bytes, catalogue: bytes | None, name: str, options: ReadOptions, wanted: Sequence[str]
) -> Table:
    check_bytes(len(data))
    if is_packed(data):
        reply = read_apart(data, catalogue, options, wanted)
        if reply.heading.format == WORKBOOK:
            return find_table(sheet_grid(reply), name, options)
        if reply.heading.format != UNPACKED:
            return typed_table(reply, name, options)
        data = reply.unpacked
    for start, what in _NOT_TABLES.items():
        if data.startswith(start):
            raise InputError(f"{name} is {what}, not a table. Save the table as CSV or Excel.")
    return find_table(read_delimited(data, options), name, options)


def _naming(message: str, name: str, path: Path | None) -> str:
    """A refusal that opens with the file's name."""
    if message.startswith((f"{name} ", f"{path or name} ")):
        return message
    if message.startswith(f"{_UNNAMED} "):
        return name + message.removeprefix(_UNNAMED)
    return f"{name}: {message}"


def _catalogue(path: Path) -> bytes | None:
    """The value labels that SAS keeps beside a table."""
    if path.suffix.lower() != ".sas7bdat":
        return None
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next((_load(file) for file in beside if file.is_file()), None)


def _load(path: Path) -> bytes:
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check the path.") from error
