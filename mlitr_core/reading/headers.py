"""Finding the table in a sheet: its header, and what lies above and below it."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Ints
from mlitr_core.errors import InputError
from mlitr_core.reading.blanks import is_blank
from mlitr_core.reading.dates import LOOKS_LIKE_DATE
from mlitr_core.reading.limits import check_shape
from mlitr_core.reading.options import OptionError, ReadOptions
from mlitr_core.reading.strays import find_strays, stray_note
from mlitr_core.reading.table import Table, named_frame
from mlitr_core.reading.text import fold, tidy
from mlitr_core.wording.grammar import counted, quoted

_SAMPLE = 200
_VALUE = re.compile(r"[<>≤≥=(+\u2212-]*\s*[.,]?\d[\d.,' \xa0]*(?:[eE][+-]?\d+)?[%)-]?$")
_DATE = re.compile(LOOKS_LIKE_DATE)
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|mean|average|median|summe|gesamt|合计|总计|合計) ?(\(.*\))?:?"
)
_STATISTIC = re.compile(r"(sum|sd|std|min(imum)?|max(imum)?|count):?")  # but Max may be a patient
_PROSE = re.compile(r"^[*#†‡(]|^(notes?|source|abbreviations?)\b|: |:$|=")
_CBIOPORTAL_TYPES = {"STRING", "NUMBER", "BOOLEAN", ""}
_RULER = re.compile(r"[-=+]{2,}")


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows and columns of a file or sheet that hold something, as trimmed text.

    `cells` is labelled by their numbers in the file, from 0. `fields` (rows,) counts each line's
    cells, in text files, where a line with too many or too few has slipped out of its columns.
    """

    cells: pd.DataFrame
    format: str
    found: ReadOptions
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    fields: Ints | None = None


def find_table(grid: Grid, name: str, options: ReadOptions) -> Table:
    """The patients' rows under their column names, with a note of every other row."""
    if grid.cells.empty:
        raise InputError(f"{name} is empty. Give a table with a header and one row per patient.")
    filled, lines = (grid.cells != "").to_numpy(bool), grid.cells.index.to_numpy()
    first, header, last = _find_header(grid.cells, options)
    names = _names(grid.cells, first, header, last)
    strays = find_strays(grid.cells, filled, names, last)
    filled = filled & ~strays
    body = last + 1 + np.flatnonzero(filled[last + 1 :].any(axis=1))
    body, below = _split_footer(grid.cells, body, filled)
    body, within = _split_repeats(grid.cells, body, header, filled)
    if not len(body):
        raise InputError(f"{name} has no rows below its header. Give one row per patient.")
    notes = list(grid.notes)
    if grid.fields is not None:
        names, slips = _check_fields(grid.cells, grid.fields, filled, header, body, names)
        notes += slips
    above, extra = np.arange(header), np.arange(header + 1, last + 1)
    for rows, what in (
        (above, "above the column names"),
        (extra, "as part of the header"),
        (within, "as a comment or a repeat of the header"),
        (below, "as a footnote or summary"),
    ):
        if len(rows):
            starts = quoted((next(filter(None, _row(grid.cells, row))) for row in rows[:50]), 3)
            notes.append(f"Skipped {counted(len(rows), 'row')} {what}: {starts}.")
    if strays.any():
        notes.append(stray_note(grid.cells, strays))
    kept = [j for j in range(len(names)) if names[j] or filled[body, j].any()]
    check_shape(len(body), len(kept))
    columns = [column for _, column in grid.cells.iloc[body].items()]
    frame = named_frame([columns[j] for j in kept], [names[j] for j in kept])
    height = options.header_rows or int(lines[last] - lines[header]) + 1
    found = replace(grid.found, header_row=int(lines[header]) + 1, header_rows=height)
    numbers = lines[body] + 1
    table = Table(frame, name, numbers, grid.format, options, found, grid.sheets, tuple(notes))
    return replace(table, titles=_titles(grid.cells, header, names))


def _row(cells: pd.DataFrame, row: int) -> list[str]:
    return cells.iloc[row].tolist()


def _touches_next(cells: pd.DataFrame, row: int) -> bool:
    """Whether no blank row of the file lies between this row and the next."""
    return bool(cells.index[row + 1] == cells.index[row] + 1)


def _is_value(text: str) -> bool:
    return bool(_VALUE.match(text) or _DATE.match(text))


def _find_header(cells: pd.DataFrame, options: ReadOptions) -> tuple[int, int, int]:
    """The header's first row, the row with the names, and its last row."""
    lines, used = cells.index.to_numpy(), np.arange(len(cells))
    if options.header_row is not None:
        if options.header_row - 1 not in lines:
            raise OptionError(
                f"Row {options.header_row} is empty or outside the table. Say which row has the "
                "column names, counting from 1",
                "header_row",
            )
        used = used[lines >= options.header_row - 1]
    rows: list[list[str]] = cells.iloc[used[:_SAMPLE]].to_numpy().tolist()
    counts = [len(row) - row.count("") for row in rows]
    width = sorted(counts)[-1 - len(counts) // 20]
    start = 0
    if options.header_row is None:
        described = _described(rows)
        fits = (
            i
            for i, row in enumerate(rows)
            if i >= described
            and counts[i] > width / 2
            and (counts[i] >= width or not _is_remark(row))
        )
        start = next(fits, 0)
    if options.header_rows is not None:
        if options.header_rows < 1:
            raise OptionError("The header must have 1 or more rows", "header_rows")
        header = int(used[start])
        return header, header, int((lines < int(lines[header]) + options.header_rows).sum()) - 1
    end = start
    while end - start < 3 and _continues_header(rows[end + 1 : end + 2], rows[end + 2 :]):
        end += 1
    if options.header_row is not None:
        return int(used[0]), int(used[0]), int(used[end])
    best = max(range(start, end + 1), key=lambda i: len(set(rows[i]) - {""}))
    if sum(map(_is_value, rows[best])) >= counts[best] / 2:
        raise OptionError(
            f"Row {lines[best] + 1} should hold the column names, but looks like a patient: "
            f"{quoted(filter(None, rows[best]), 4)}. Add a row of names, or say which row has "
            "them",
            "header_row",
        )
    grouped = start > described and _touches_next(cells, start - 1) and counts[start - 1] > 1
    return int(used[start - grouped]), int(used[best]), int(used[end])


def _described(rows: list[list[str]]) -> int:
    """How many rows that start with # stand over the names, as cBioPortal's four do."""
    count = next((i for i, row in enumerate(rows) if not row[0].startswith("#")), 0)
    if count > 1:
        return 0 if any(map(_is_value, rows[count])) else count
    # A lone one may hold the names itself, as in "# of nodes", over a row of units.
    names, below = rows[count : count + 1], rows[count + 1 :]
    distinct = len(set(rows[count]) - {""}) == len(rows[count])
    return count if count and distinct and _continues_header(names, below) else 0


def _titles(cells: pd.DataFrame, header: int, names: list[str]) -> dict[str, str]:
    """The columns' labels in the first of cBioPortal's rows, whose third gives their types."""
    if header < 3 or not {text.lstrip("#") for text in _row(cells, 2)} <= _CBIOPORTAL_TYPES:
        return {}
    pairs = zip(names, _row(cells, 0), strict=True)
    return {tidy(name): tidy(title.removeprefix("#")) for name, title in pairs if name and title}


def _is_remark(row: list[str]) -> bool:
    first = next(filter(None, row))
    return first.startswith("# ") or first.endswith(":")


def _continues_header(candidate: list[list[str]], below: list[list[str]]) -> bool:
    """Whether a row has words (units, a second name) wherever the rows below have values,
    and shares no category or form of ID with them."""
    if not candidate or not below:
        return False
    texts = [text for text in candidate[0] if text]
    if all(map(_RULER.fullmatch, texts)):
        return True
    words = []
    for text, column in zip(candidate[0], zip(*below, strict=True), strict=True):
        if not text:
            continue
        shared = text != "-" and _form(text) in map(_form, column) and not _says_nothing(text)
        if shared or _is_value(text):
            return False
        if sum(map(_is_value, column)) > (len(column) - column.count("")) / 2:
            words.append(text)
    if len(below) == 1 and not len(texts) == len(words) > 1:
        return False  # one patient shows too little of the categories to rule out a second
    return any(text == "-" or not _says_nothing(text) for text in words)


def _form(text: str) -> str:
    """What P007 and P112 share."""
    return re.sub(r"\d+", "0", text)


def _says_nothing(text: str) -> bool:
    return bool(is_blank(pd.Series([text], dtype="str"))[0])


def _names(cells: pd.DataFrame, first: int, header: int, last: int) -> list[str]:
    """The names row, completed from the header's other rows where it is blank or repeats."""
    names = _row(cells, header)
    if header < last and _touches_next(cells, header):
        below = _row(cells, header + 1)
        if any(low and not high for high, low in zip(names, below, strict=True)):
            # Names that span several columns stand over the columns' own.
            spans = [not name or [*names, "end"][j + 1] == "" for j, name in enumerate(names)]
            own = [
                (low if span else "") or n for n, low, span in zip(names, below, spans, strict=True)
            ]
            return _grouped(own, names)
    has_groups = first < header and _touches_next(cells, header - 1)
    return _grouped(names, _row(cells, header - 1)) if has_groups else names


def _grouped(names: list[str], groups: list[str]) -> list[str]:
    times, group, full = Counter(names), "", []
    for name, above in zip(names, groups, strict=True):
        group = above or group
        full.append(f"{group}: {name}" if name and group and times[name] > 1 else name or above)
    return full


def _split_footer(cells: pd.DataFrame, body: Ints, filled: Bools) -> tuple[Ints, Ints]:
    """The rows of patients, and the footnotes and totals that follow them."""
    end = len(body)
    typical = np.median(filled[body].sum(axis=1)) if end else 0
    for position in range(len(body) - 1, max(len(body) - 50, 0), -1):
        row = body[position]
        j, count = int(filled[row].argmax()), filled[row].sum()
        above, texts = cells.iloc[body[:position]], _row(cells, row)
        if any(
            (above.iloc[:, i] == text).any() and not _is_value(text) and not _says_nothing(text)
            for i, text in enumerate(texts)
            if text
        ):
            break  # it shares a category with the patients: "Total" may be an operation
        text = fold(texts[j])
        apart = cells.index[row] > above.index[-1] + 1 or _is_value(str(above.iat[0, j]))
        stray = count == 1 < typical and not _is_value(text) and apart
        among_names = count > 1 and above.iloc[:, j].str.contains(" ").mean() > 0.5
        sentence = text.count(" ") > 1 and not among_names
        prose = count <= typical / 2 and (sentence or _PROSE.search(text))
        summary = _TOTAL.fullmatch(text) or (count < typical and _STATISTIC.fullmatch(text))
        if not (stray or prose or summary):
            break
        end = position
    return body[:end], body[end:]


def _split_repeats(
    cells: pd.DataFrame, body: Ints, header: int, filled: Bools
) -> tuple[Ints, Ints]:
    """The rows of patients, and the comments and repeated headers among them."""
    j = int(filled[header].argmax())
    first = cells.iloc[body, j]
    other = first.str.startswith("# ").to_numpy(bool) & (filled[body].sum(axis=1) == 1)
    if len(suspects := np.flatnonzero(first == cells.iat[header, j])):
        other[suspects] |= (cells.iloc[body[suspects]].to_numpy() == _row(cells, header)).all(
            axis=1
        )
    return body[~other], body[other]


def _check_fields(
    cells: pd.DataFrame, fields: Ints, filled: Bools, header: int, body: Ints, names: list[str]
) -> tuple[list[str], list[str]]:
    """Refuse lines whose cells cannot be matched to the names. Returns the names and any note."""
    width, counts = int(fields[header]), fields[body]
    rows, places = cells.index.to_numpy()[body] + 1, cells.columns.to_numpy()
    if np.all(counts == width + 1) and filled[:, places == width][body].any():
        row_names = places[0] == 0 and filled[body, 0].all() and len(body) > 1 and filled[header, 0]
        if row_names:  # as R writes a table
            moved = {0: "Row name"} | dict(zip(places + 1, names, strict=True))
            note = "The first column has no name: it is Row name."
            return [moved.get(place, "") for place in places], [note]
    usual = int(np.bincount(counts).argmax())
    named = max(place for place, name in zip(places, names, strict=True) if name) + 1
    # A slip adds a few cells to a line. More than the table is wide, they are padding.
    room = max(named, usual) if width > 2 * named else width
    excess = counts - max(room, usual)
    beyond = filled[:, places >= room][body].any(axis=1)
    long = (counts != width) & (beyond | ((excess > 0) & (excess <= named)))
    short = (counts < named) & (filled[body].sum(axis=1) > 1)
    short[-1] |= counts[-1] < named
    if long.any():
        raise OptionError(
            f"Row {rows[long][0]} has {counts[long][0]} cells, but the header has {room}. "
            "A cell probably holds the separator, as in 1,5: put it in double quotes, or save "
            "the file again from a spreadsheet. If the header is wrong, choose another separator "
            "or row of names",
            "separator or header_row",
        )
    if short.sum() == 1:
        raise InputError(
            f"Row {rows[short][0]} has {counted(counts[short][0], 'cell')}, but the header "
            f"has {named}. The file is cut short, or a separator is lost. Mend that row, or "
            "save the file again."
        )
    note = (
        f"{counted(short.sum(), 'row')} end early, from row {rows[short.argmax()]} on. "
        "Their last columns were read as missing."
    )
    return names, [note] if short.any() else []
