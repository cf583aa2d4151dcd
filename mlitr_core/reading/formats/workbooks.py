"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import islice, zip_longest
from typing import Any, TypeAlias

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from mlitr_core.reading.formats.archives import damaged, with_parts
from mlitr_core.reading.formats.contents import WORKBOOK, Contents, Heading, pack
from mlitr_core.reading.formats.gaps import Layout, close_gaps
from mlitr_core.reading.formats.shown import as_percent, is_percent, shown_parts
from mlitr_core.reading.limits import check_extent
from mlitr_core.reading.options import AmbiguityError, OptionError
from mlitr_core.reading.text import cell_as_text, name_key
from mlitr_core.wording.grammar import quoted

_Corner: TypeAlias = tuple[int, int]
_DURATION = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_LAST_DAY = 2_957_003  # the year 9999 ends here, counting from 1904


@dataclass(frozen=True)
class Sheet:
    """The rows (`lines`) and columns that hold something, by their numbers from 0."""

    name: str
    lines: list[int]
    columns: dict[int, list[str]]
    hidden: bool

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns, not counting a cell that has both to itself."""
        lone = [cells for cells in self.columns.values() if cells.count("") == len(cells) - 1]
        rows = {cells.index(max(cells)) for cells in lone}
        strays = sum(sum(bool(cells[i]) for cells in self.columns.values()) == 1 for i in rows)
        return len(self.lines) - strays, len(self.columns) - strays


Sheets: TypeAlias = dict[str, Callable[[], Sheet]]
"""For each sheet's name, a way to read it."""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def read_workbook(sheets: Sheets, stated: str | None, wanted: Collection[str]) -> Contents:
    """The cells of the stated sheet, or of the one that plainly holds the table.

    `wanted` names the study's columns, which tell the table from a code book.
    """
    if stated is not None:
        sheet = sheets[_stated_sheet(stated, tuple(sheets))]()
    else:
        sheet = _choose([read() for read in sheets.values()], wanted)
    check_extent(len(sheet.lines), len(sheet.columns))
    heading = Heading(
        WORKBOOK,
        len(sheet.lines),
        sheet=sheet.name,
        sheets=list(sheets),
        hidden=sheet.hidden,
        lines=sheet.lines,
        places=list(sheet.columns),
    )
    return Contents(heading, map(pack, sheet.columns.values()))


def zipped_sheets(archive: zipfile.ZipFile, data: bytes) -> Sheets:
    if parts := shown_parts(archive):
        data = with_parts(archive, parts)
        archive = zipfile.ZipFile(io.BytesIO(data))
    closed, layouts = close_gaps(archive)
    return _calamine_sheets(closed or data, layouts)


def old_sheets(data: bytes) -> Sheets:
    """The sheets of an `xls` file. xlrd keeps only as much of each row as is used."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True)
    except Exception:  # noqa: BLE001  (xlrd refuses, in many ways, files that Excel opens)
        return _calamine_sheets(data, {})
    return {sheet.name: partial(_xlrd_sheet, sheet) for sheet in book.sheets()}


def _calamine_sheets(data: bytes, layouts: dict[str, Layout]) -> Sheets:
    def read(name: str, hidden: bool) -> Sheet:
        try:
            sheet = book.get_sheet_by_name(name)
        except CalamineError as error:
            raise damaged("Excel") from error
        layout, (top, left) = layouts.get(name, Layout()), sheet.start or (0, 0)
        if top + sheet.height > len(layout.rows) or left + sheet.width > len(layout.columns):
            raise damaged("Excel")  # or cells would be lost
        rows = zip(layout.rows[top:], sheet.to_python(), strict=False)
        return _sheet(name, rows, layout.columns[left:], sheet.merged_cell_ranges or (), hidden)

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise damaged("Excel") from error
    return {
        each.name: partial(read, each.name, each.visible != SheetVisibleEnum.Visible)
        for each in book.sheets_metadata
    }


def _xlrd_sheet(sheet: Any) -> Sheet:
    import xlrd

    book = sheet.book
    formats = [getattr(book.format_map.get(xf.format_key), "format_str", "") for xf in book.xf_list]
    percent = [is_percent(each or "") for each in formats]

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index]:
            return as_percent(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DAY:
            if _DURATION.search(formats[cell.xf_index] or ""):
                return timedelta(milliseconds=round(cell.value * 86_400_000))
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    rows = enumerate([value(cell) for cell in row] for row in sheet.get_rows())
    merged = [((top, left), (end - 1, stop - 1)) for top, end, left, stop in sheet.merged_cells]
    return _sheet(sheet.name, rows, range(sheet.ncols), merged, bool(sheet.visibility))


def _sheet(
    name: str,
    rows: Iterable[tuple[int, Sequence[object]]],
    places: Sequence[int],
    merged: Iterable[tuple[_Corner, _Corner]],
    hidden: bool,
) -> Sheet:
    """`rows` are numbered, and `places` numbers their cells."""
    used = {i: row for i, row in rows if row.count("") < len(row) and any(map(cell_as_text, row))}
    lines, columns = list(used), {}
    for place, cells in zip(places, zip_longest(*used.values(), fillvalue=""), strict=False):
        if cells.count("") < len(cells) and any(texts := [*map(cell_as_text, cells)]):
            columns[place] = texts
    for (top, left), (bottom, right) in merged:
        if left == right and left in columns and top in used:  # one value for several patients
            start, stop = bisect_right(lines, top), bisect_right(lines, bottom)
            columns[left][start:stop] = [columns[left][start - 1]] * (stop - start)
    return Sheet(name, lines, columns, hidden)


def _stated_sheet(stated: str, names: tuple[str, ...]) -> str:
    alike = [stated] if stated in names else [n for n in names if name_key(n) == name_key(stated)]
    if not alike:
        raise OptionError(
            f'The workbook has no sheet "{stated}". Choose one of {quoted(names, 12)}', "sheet"
        )
    return alike[0]


def _choose(sheets: list[Sheet], wanted: Collection[str]) -> Sheet:
    if not sheets:
        raise damaged("Excel")
    heights, widths = {}, {}
    for sheet in sheets:
        heights[sheet.name], widths[sheet.name] = sheet.shape
    tables = [sheet for sheet in sheets if heights[sheet.name] > 1 and widths[sheet.name] > 1]
    if len(tables) < 2:
        return max(tables or sheets, key=lambda sheet: len(sheet.lines))
    keys = {name_key(name) for name in wanted}
    hits = {}
    for sheet in tables:
        rows = islice(zip(*sheet.columns.values(), strict=True), 50)
        hits[sheet.name] = max(len(keys & set(map(name_key, row))) for row in rows)
    # A hidden sheet is often an old copy, so it counts only if no visible one comes near.
    tables = [
        s for s in tables if not s.hidden and 2 * hits[s.name] >= max(hits.values())
    ] or tables
    most = max(hits[sheet.name] for sheet in tables)
    rivals = [sheet for sheet in tables if hits[sheet.name] == most]
    best, *others = sorted(rivals, key=lambda sheet: -heights[sheet.name] * widths[sheet.name])
    widest_other = max((widths[other.name] for other in others), default=0)
    if not others or (most < 2 and widths[best.name] > 2 * widest_other):
        return best
    raise AmbiguityError(
        "Several sheets of the workbook could hold the patients.",
        "sheet",
        {s.name: f"{heights[s.name]:,} rows, {widths[s.name]:,} columns" for s in rivals},
    )
