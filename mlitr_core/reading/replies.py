"""Taking in what the reading process sends, as far as the limits and no further."""

import json
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from mlitr_core.arrays import Ints
from mlitr_core.errors import InputError
from mlitr_core.reading.blanks import is_blank
from mlitr_core.reading.fillers import without_fillers
from mlitr_core.reading.formats.contents import UNPACKED, WORKBOOK, Heading
from mlitr_core.reading.headers import Grid
from mlitr_core.reading.limits import MAX_BYTES, check_bytes, check_extent, check_shape
from mlitr_core.reading.options import AmbiguityError, OptionError, ReadOptions
from mlitr_core.reading.table import Table, table_from_columns
from mlitr_core.wording.grammar import quoted

_REFUSALS: dict[int, type[InputError]] = {1: InputError, 2: OptionError, 3: AmbiguityError}
"""By their number of arguments."""


class Coded(NamedTuple):
    """A column as its distinct texts, and (rows,) the position among them of each row's."""

    texts: pd.Series
    codes: Ints


class Reply(NamedTuple):
    """`allowance` is how many bytes of text the table may hold beyond the limit on a file."""

    heading: Heading
    columns: list[Coded]
    unpacked: bytes
    allowance: int


def receive(stream: IO[bytes], file_size: int) -> Reply:
    """Raises the process's refusal, or `EOFError` if it stopped before the end of its reply."""
    allowance = 2 * file_size  # a number of 8 bytes takes up to 24 as text
    size = -allowance

    def line() -> Any:
        nonlocal size
        text = stream.readline(MAX_BYTES - size + 1)
        check_bytes(size := size + len(text), unpacked=True)
        if not text.endswith(b"\n"):
            raise EOFError
        return json.loads(text)

    if "refusal" in (first := line()):
        raise _REFUSALS[len(first["refusal"])](*first["refusal"])
    heading, columns, unpacked = Heading(**first), [], b""
    if heading.format == UNPACKED:
        unpacked = stream.read(MAX_BYTES + 1)
        check_bytes(len(unpacked), unpacked=True)
    width = len(heading.places if heading.format == WORKBOOK else heading.names)
    check_extent(heading.rows, width)
    for _ in range(width):
        texts, codes = pd.Series(line(), dtype="str"), np.empty(heading.rows, np.intc)
        if len(raw := stream.read(codes.nbytes)) < codes.nbytes:
            raise EOFError
        columns.append(Coded(texts, np.frombuffer(raw, codes.dtype)))
    return Reply(heading, columns, unpacked, allowance)


def sheet_grid(reply: Reply) -> Grid:
    heading, columns = reply.heading, _written_out(reply.columns, reply.allowance)
    cells = {place: column.array for place, column in zip(heading.places, columns, strict=True)}
    count = len(heading.sheets)
    hidden = ", which is hidden," * heading.hidden
    notes = (f'Of {count} sheets, "{heading.sheet}"{hidden} was read.',) if count > 1 else ()
    frame, found = pd.DataFrame(cells, heading.lines), ReadOptions(heading.sheet)
    return Grid(frame, WORKBOOK, found, tuple(heading.sheets), notes)


def typed_table(reply: Reply, name: str, options: ReadOptions) -> Table:
    """The table with labels in place of the codes that they stand for.

    A scale with labels on only some values (0 = none, 10 = worst) keeps its numbers.
    """
    heading, columns, labels, partial = reply.heading, [], {}, []
    check_shape(heading.rows, len(heading.names))
    for column, (texts, codes) in zip(heading.names, reply.columns, strict=True):
        if column in heading.labels:
            pairs = labels[column] = without_fillers(heading.labels[column], texts)
            if not set(texts) - {""} <= set(pairs):
                blank = is_blank(pd.Series(list(pairs.values()), dtype="str"))
                pairs = {code: pairs[code] for code, gap in zip(pairs, blank, strict=True) if gap}
                partial.append(column)
            texts = pd.Series([pairs.get(text, text) for text in texts], dtype="str")
        columns.append(Coded(texts, codes))
    table = table_from_columns(_written_out(columns, reply.allowance), heading.names, name)
    note = f"Only some values of {quoted(partial)} have labels, so the codes were kept."
    notes = (*heading.notes, note) if partial else tuple(heading.notes)
    found = ReadOptions(heading.sheet, heading.encoding)
    table = replace(table, format=heading.format, options=options, found=found, notes=notes)
    return replace(table, labels=labels, titles=heading.titles, sheets=tuple(heading.sheets))


def _written_out(columns: list[Coded], allowance: int) -> list[pd.Series]:
    """Every cell's text, unless repeating long texts would make that too much."""
    size = sum(int(texts.str.len().to_numpy()[codes].sum()) for texts, codes in columns)
    check_bytes(size - allowance, unpacked=True)
    return [pd.Series(texts.array.take(codes)) for texts, codes in columns]
