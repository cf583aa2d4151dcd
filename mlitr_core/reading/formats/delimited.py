"""CSV, TSV and other delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from mlitr_core.arrays import Ints
from mlitr_core.errors import InputError
from mlitr_core.reading.decoding import decode
from mlitr_core.reading.headers import Grid
from mlitr_core.reading.limits import check_extent, check_shape
from mlitr_core.reading.options import OptionError, ReadOptions
from mlitr_core.reading.text import visible

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "spaces"}
_BLOCK_CELLS, _BLOCK_ROWS = 500_000, 20_000
_BLANK = pa.scalar("", pa.large_string())
# The most lines in a file, and separators in a row. A spreadsheet pads to a quarter of this.
_MOST_PADDING = 2**22


class _Block(NamedTuple):
    """Some rows: their numbers, their counts of fields, and their cells by column number."""

    lines: Ints
    fields: Ints
    columns: dict[int, pa.Array]


class _QuoteError(InputError):
    """Quotation marks that do not pair up."""


def read_delimited(data: bytes, options: ReadOptions) -> Grid:
    """Every line's cells, as text."""
    text, encoding, note = decode(data, options.encoding)
    text = visible(text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    _refuse_other_text(text[:5_000])
    separator = options.separator
    if hint := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    separator = separator or _find_separator(text[:1_000_000])
    separator = {name: mark for mark, name in SEPARATORS.items()}.get(separator, separator)
    if len(separator) != 1 or separator in '"\n\r':
        raise OptionError('The separator must be one character, such as ";" or "tab"', "separator")
    text = text.replace("\0", "")
    try:
        cells, fields = _parse(text, separator)
    except _QuoteError:
        if separator == "\t":  # such files often leave the quotation marks in a cell bare
            cells, fields = _parse(text, separator, quotes=False)
        else:
            unpadded = re.sub(rf'"[ \t]+(?={re.escape(separator)}|\n|$)', '"', text)
            cells, fields = _parse(unpadded, separator)
    found = ReadOptions(encoding=encoding, separator=separator)
    return Grid(cells, "text", found, notes=(note,) if note else (), fields=fields)


def _refuse_other_text(start: str) -> None:
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", start)) > 0.02 * len(start):
        raise InputError("The file is not a table that mlitr can read. Save it as CSV or Excel.")
    if re.match(r'\s*(<[?!]|<html|<table|\{\s*"|\[\s*[{\[]|\{\\rtf)', start, re.IGNORECASE):
        raise InputError(
            "The file holds a web page, XML, JSON or rich text, not a plain table. "
            "Open it in a spreadsheet program and save it as CSV or Excel."
        )


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _find_separator(start: str) -> str:
    """The mark that splits most of the first lines into the same number of cells."""
    lines = [line for line in islice(_lines(start), 200) if line.strip() and line[:2] != "# "]
    scores = {}
    for mark in SEPARATORS:
        try:
            rows = list(csv.reader(lines, delimiter=mark, skipinitialspace=True))
        except csv.Error:
            continue
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if widths and mark != " ":
            scores[mark] = max(widths.values()) + widths.total()
        elif (
            widths
            and max(widths.values()) == len(rows) > 2
            and not any(score > len(rows) * 1.99 for score in scores.values())
        ):
            return mark
    return max(scores, key=scores.__getitem__, default=",")


def _parse(text: str, separator: str, *, quotes: bool = True) -> tuple[pd.DataFrame, Ints]:
    """The cells of the rows and columns that hold something, and each row's number of fields."""
    blocks: list[_Block] = []
    places: set[int] = set()
    height = 0
    for block in _blocks(_records(text, separator, quotes)):
        blocks.append(block)
        places |= block.columns.keys()
        height += len(block.lines)
        check_extent(height, len(places))
    blank = pa.repeat(_BLANK, max(len(block.lines) for block in blocks))
    cells = {}
    for place in sorted(places):
        parts = [block.columns.get(place, blank[: len(block.lines)]) for block in blocks]
        cells[place] = pd.array(pa.chunked_array(parts), dtype="str")
    lines = np.concatenate([block.lines for block in blocks])
    return pd.DataFrame(cells, lines), np.concatenate([block.fields for block in blocks])


def _records(text: str, separator: str, quotes: bool) -> Iterator[list[str]]:
    marks = done = 0

    def lines() -> Iterator[str]:
        nonlocal marks
        for line in _lines(text):
            if (marks := marks + line.count(separator)) > _MOST_PADDING:
                check_shape(0, marks)
            yield line.strip() + "\n" if separator == " " else line

    reader = csv.reader(
        lines(),
        delimiter=separator,
        quoting=csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    try:
        for count, record in enumerate(reader):
            if count > _MOST_PADDING:
                check_shape(count, 0)
            marks, done = 0, reader.line_num
            yield record
    except csv.Error as error:
        raise _QuoteError(
            f"Line {done + 1} has a quotation mark that is not closed properly, or a cell that "
            "never ends. The file may be cut short. Mend that line, or save the file again."
        ) from error


def _blocks(records: Iterable[list[str]]) -> Iterator[_Block]:
    """The records a few at a time, so that padding is dropped as it is met."""
    lines: list[int] = []
    fields: list[int] = []
    cells: list[str] = []
    for line, record in enumerate(records):
        if any(record):
            lines.append(line)
            fields.append(len(record))
            cells += record
            if len(cells) > _BLOCK_CELLS or len(lines) == _BLOCK_ROWS:
                yield _block(np.array(lines), np.array(fields), cells)
                lines, fields, cells = [], [], []
    yield _block(np.array(lines, int), np.array(fields, int), cells)


def _block(lines: Ints, fields: Ints, cells: list[str]) -> _Block:
    """`cells` holds the rows end to end, and `fields` (rows,) their lengths."""
    texts = compute.utf8_trim_whitespace(pa.array([*cells, ""], _BLANK.type))
    filled = np.flatnonzero(compute.binary_length(texts).to_numpy())
    starts = np.cumsum(fields) - fields
    owners = np.searchsorted(starts, filled, "right") - 1
    rows, i = np.unique(owners, return_inverse=True)
    places, j = np.unique(filled - starts[owners], return_inverse=True)
    check_extent(len(rows), len(places))
    slots = np.full((len(places), len(rows)), len(cells), np.int32)
    slots[j, i] = filled
    columns = {int(place): texts.take(slot) for place, slot in zip(places, slots, strict=True)}
    return _Block(lines[rows], fields[rows], columns)
