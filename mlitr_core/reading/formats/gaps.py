"""Closing the empty stretches of `xlsx` and `ods` sheets before they are read.

calamine sets 32 bytes aside for every cell up to a sheet's farthest one, so one stray cell can
cost gigabytes. Such a sheet is rewritten without its empty rows and columns, and a `Layout` says
where the others were.
"""

import html
import re
import zipfile
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from mlitr_core.reading.formats.archives import with_parts
from mlitr_core.reading.limits import MAX_COLUMNS, MAX_LINES, check_bytes, check_extent

_HARMLESS_CELLS = 1_000_000
_LONGEST_SHEET = 2**24

_PREFIX = rb"(?:\w+:)?"
_XLSX_USED = re.compile(
    rb"<" + _PREFIX + rb'c\s(?:[^>]*?\s)??r="([A-Z]+)([0-9]+)"[^>]*(?<!/)>\s*<(?!/)'
)
XLSX_CELL = re.compile(
    rb"(<" + _PREFIX + rb"c(?=[\s/>])[^>]*?)(/>|>.*?</" + _PREFIX + rb"c>)", re.DOTALL
)
_ADDRESS = re.compile(rb'(?<=\s)r="([A-Z]+)([0-9]+)"')
_NOT_VALUE = re.compile(rb"<" + _PREFIX + rb"f(?:\s[^>]*)?(?<!/)>[^<]*|</?\w[^>]*>|^/?>|\s+")
_SHARED_TEXT = re.compile(rb"<" + _PREFIX + rb"si(?:/>|>(.*?)</" + _PREFIX + rb"si>)", re.DOTALL)
_SHARED_CELL = re.compile(rb' t="s"[^>]*>\s*<' + _PREFIX + rb"v>([0-9]+)<")

_ODS_TABLE = re.compile(rb"(?=<table:table\s)")
_ODS_NAME = re.compile(rb'<table:table\s(?:[^>]*?\s)??table:name="([^"]*)"')
_ODS_PART = re.compile(
    rb'<table:(?:table-(row)|(?:covered-)?table-cell)(?=[\s/>])(?:[^>"]+|"[^"]*")*+>'
)
_ODS_REPEAT = re.compile(rb'(?<=-repeated=")[0-9]+')


class Layout(NamedTuple):
    """Where in the file each row and column of a sheet was, counting from 0."""

    rows: Sequence[int] = range(2**32)
    columns: Sequence[int] = range(2**32)


def close_gaps(archive: zipfile.ZipFile) -> tuple[bytes | None, dict[str, Layout]]:
    """The workbook without its gaps, if it has any that matter, and the rewritten sheets."""
    parts, layouts = {}, {}
    if "content.xml" in archive.namelist():
        tables = _ODS_TABLE.split(archive.read("content.xml"))
        for i, xml in enumerate(tables):
            if (name := _ODS_NAME.match(xml)) and (closed := _close_ods(xml)):
                tables[i], layouts[html.unescape(name[1].decode())] = closed
        parts["content.xml"] = b"".join(tables)
    else:
        lengths = _shared_lengths(archive)
        for sheet, member in _xlsx_members(archive):
            xml = archive.read(member)
            # calamine gives each cell its own copy of a shared text.
            size = sum(lengths.get(int(cell[1]), 0) for cell in _SHARED_CELL.finditer(xml))
            check_bytes(size, unpacked=True)
            if closed := _close_xlsx(xml):
                parts[member], layouts[sheet] = closed
    return (with_parts(archive, parts) if layouts else None), layouts


def _xlsx_members(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name and its member of the archive, if the workbook is laid out as usual."""
    try:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = set(archive.namelist())
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        member = str(PurePosixPath("/xl", targets.get(link, "")))[1:]
        if member in members:
            yield sheet.get("name", ""), member


def _shared_lengths(archive: zipfile.ZipFile) -> dict[int, int]:
    """The bytes in each of the workbook's shared texts, by its number."""
    member = "xl/sharedStrings.xml"
    texts = _SHARED_TEXT.finditer(archive.read(member) if member in archive.namelist() else b"")
    return {i: len(re.sub(rb"<[^>]*>", b"", text[1] or b"")) for i, text in enumerate(texts)}


def _close_xlsx(xml: bytes) -> tuple[bytes, Layout] | None:
    if not _has_gaps(_xlsx_layout(_XLSX_USED.finditer(xml))):
        return None
    if not all(_ADDRESS.search(cell[1]) for cell in XLSX_CELL.finditer(xml)):
        return None  # a cell with no address is placed by its neighbours, so none may move
    # A formula that gives "" is often filled down to the last row.
    xml = XLSX_CELL.sub(lambda cell: cell[0] if _NOT_VALUE.sub(b"", cell[2]) else b"", xml)
    addresses = (_ADDRESS.search(cell[1]) for cell in XLSX_CELL.finditer(xml))
    layout = _xlsx_layout(filter(None, addresses))
    check_extent(len(layout.rows), len(layout.columns))
    rows = {row + 1: i + 1 for i, row in enumerate(layout.rows)}
    columns = {_letters(column): _letters(j) for j, column in enumerate(layout.columns)}

    def moved(address: re.Match[bytes]) -> bytes:
        return b'r="%s%d"' % (columns[address[1]], rows[int(address[2])])

    return XLSX_CELL.sub(lambda cell: _ADDRESS.sub(moved, cell[1]) + cell[2], xml), layout


def _xlsx_layout(addresses: Iterable[re.Match[bytes]]) -> Layout:
    letters, digits = set(), set()
    for address in addresses:
        letters.add(address[1])
        digits.add(address[2])
    columns = (sum((code - 64) * 26**k for k, code in enumerate(text[::-1])) for text in letters)
    return Layout(sorted({int(text) - 1 for text in digits}), sorted(j - 1 for j in columns))


def _letters(column: int) -> bytes:
    """0 is A, and 26 is AA."""
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else b"") + bytes([65 + last])


def _has_gaps(used: Layout) -> bool:
    """Whether a sheet that uses these rows and columns may be mostly empty, and vast."""
    extent = (used.rows[-1] + 1) * (used.columns[-1] + 1) if used.rows and used.columns else 0
    too_large = len(used.rows) > MAX_LINES or len(used.columns) > MAX_COLUMNS
    return too_large or extent > max(_HARMLESS_CELLS, 2 * len(used.rows) * len(used.columns))


def _close_ods(xml: bytes) -> tuple[bytes, Layout] | None:
    """Shorten each run of empty rows or cells to one, or to as few as keep the columns aligned."""
    runs = {True: set[range](), False: set[range]()}
    used = {True: set[range](), False: set[range]()}
    row = range(0)
    for part, is_row, run in _ods_runs(xml):
        runs[is_row].add(run)
        if is_row:
            row = run
        elif b"value" in part[0]:
            used[True].add(row)
            used[False].add(run)
    filled = Layout(_covered(used[True]), _covered(used[False]))
    if not _has_gaps(filled):
        return None
    layout = Layout(
        sorted({run.start for run in runs[True]}.union(filled.rows)),
        sorted({run.start for run in runs[False]}.union(filled.columns)),
    )
    pieces, done = [], 0
    for part, is_row, run in _ods_runs(xml):
        if len(run) > 1:
            kept = layout.rows if is_row else layout.columns
            count = bisect_left(kept, run.stop) - bisect_left(kept, run.start)
            pieces += [xml[done : part.start()], _ODS_REPEAT.sub(b"%d" % count, part[0])]
            done = part.end()
    return b"".join([*pieces, xml[done:]]), layout


def _ods_runs(xml: bytes) -> Iterator[tuple[re.Match[bytes], bool, range]]:
    """Each row's and cell's tag, whether it is a row's, and the rows or columns that it covers."""
    row = column = 0
    for part in _ODS_PART.finditer(xml):
        count = int(repeat[0]) if (repeat := _ODS_REPEAT.search(part[0])) else 1
        if part[1]:
            yield part, True, range(row, row + count)
            row, column = row + count, 0
        else:
            yield part, False, range(column, column + count)
            column += count


def _covered(runs: set[range]) -> list[int]:
    if (longest := max(map(len, runs), default=0)) > _LONGEST_SHEET:
        check_extent(longest, 0)
    return sorted(set[int]().union(*runs))
