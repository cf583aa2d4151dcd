"""Workbook cells whose bare number is not what the user sees: percentages, and long IDs.

calamine gives 70% as 0.7, and rounds a number of more than 15 digits. So such cells are rewritten
as text before it reads them.
"""

import re
import struct
import zipfile
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from xml.etree import ElementTree

from mlitr_core.reading.formats.archives import damaged
from mlitr_core.reading.formats.gaps import XLSX_CELL

_BUILT_IN_PERCENT = {9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_LONG_DIGITS = rb"[0-9]{16,}"
_XLSX_STYLE, _XLSX_TYPE = re.compile(rb'\ss="([0-9]+)"'), re.compile(rb'\st="(\w+)"')
_XLSX_VALUE = re.compile(rb"(?<=v>)[-+0-9.eE]+(?=</(?:\w+:)?v>)")
_ODS_CELL = re.compile(rb'<table:table-cell\s(?:[^>"]+|"[^"]*")*+>')
_ODS_TYPE = re.compile(rb'office:value-type="(percentage|float)"')
_ODS_VALUE = re.compile(rb'office:value="([-+0-9.eE]+)"')
# The kinds of record in an xlsb file.
_SHORT_NUMBER, _NUMBER, _TEXT, _FORMULA_NUMBER = 2, 5, 6, 9
_FORMAT, _STYLE, _CELL_STYLES = 44, 47, 617


def is_percent(number_format: str) -> bool:
    """Whether a format shows a hundred times the number. A percent sign in quotes does not."""
    return "%" in _LITERAL.sub("", number_format)


def as_percent(fraction: float) -> str:
    """With all of its digits, even those that the format rounds away."""
    return f"{100 * fraction:.15g}%"


def shown_parts(archive: zipfile.ZipFile) -> dict[str, bytes]:
    """The members of an `xlsx`, `xlsb` or `ods` workbook that have such cells, rewritten."""
    members = archive.namelist()
    sheets = [name for name in members if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    try:
        if "content.xml" in members:
            sheets, rewrite = ["content.xml"], partial(_ODS_CELL.sub, _ods_cell)
        elif "xl/styles.bin" in members:
            rewrite = partial(_xlsb_sheet, _xlsb_styles(archive.read("xl/styles.bin")))
        else:
            styles = archive.read("xl/styles.xml") if "xl/styles.xml" in members else b"<none/>"
            rewrite = partial(_xlsx_sheet, _xlsx_styles(styles))
        parts = ((name, archive.read(name)) for name in sheets)
        return {name: new for name, old in parts if (new := rewrite(old)) != old}
    except (ElementTree.ParseError, ValueError, IndexError, struct.error) as error:
        raise damaged("Excel") from error


def _percent_styles(formats: Mapping[int, str], styles: list[int]) -> set[int]:
    """The positions of the `styles` whose format, given by its number, is a percentage."""
    known = {**_BUILT_IN_PERCENT, **formats}
    return {place for place, number in enumerate(styles) if is_percent(known.get(number, ""))}


def _shown(digits: bytes, percent: bool) -> bytes | None:
    if percent:
        return as_percent(float(digits)).encode()
    return digits if re.fullmatch(_LONG_DIGITS, digits) else None


def _xlsx_styles(xml: bytes) -> set[int]:
    root = ElementTree.fromstring(xml)
    formats = {
        int(each.get("numFmtId", 0)): each.get("formatCode", "")
        for each in root.iterfind("{*}numFmts/{*}numFmt")
    }
    styles = [int(each.get("numFmtId", 0)) for each in root.iterfind("{*}cellXfs/{*}xf")]
    return _percent_styles(formats, styles)


def _xlsx_sheet(percent: Collection[int], xml: bytes) -> bytes:
    def rewrite(cell: re.Match[bytes]) -> bytes:
        tag, rest = cell.groups()
        style, kind = _XLSX_STYLE.search(tag), _XLSX_TYPE.search(tag)
        if (kind and kind[1] != b"n") or not (value := _XLSX_VALUE.search(rest)):
            return cell[0]
        text = _shown(value[0], int(style[1] if style else 0) in percent)
        return (
            _XLSX_TYPE.sub(b"", tag) + b' t="str"' + _XLSX_VALUE.sub(text, rest)
            if text
            else cell[0]
        )

    marks = [rb"v>" + _LONG_DIGITS + b"<", *(b' s="%d"' % style for style in percent)]
    affected = 0 in percent or any(re.search(mark, xml) for mark in marks)
    return XLSX_CELL.sub(rewrite, xml) if affected else xml


def _ods_cell(cell: re.Match[bytes]) -> bytes:
    kind, value = _ODS_TYPE.search(cell[0]), _ODS_VALUE.search(cell[0])
    if not (kind and value and (text := _shown(value[1], kind[1] == b"percentage"))):
        return cell[0]
    tag = cell[0].replace(kind[0], b'office:value-type="string"')
    return tag.replace(value[0], b'office:string-value="%s"' % text)


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Each record's kind, its contents, and the whole of it."""
    end = 0
    while (start := end) < len(data):
        kind, at = _seven_bit_number(data, start)
        size, at = _seven_bit_number(data, at)
        end = at + size
        yield kind, data[at:end], data[start:end]


def _seven_bit_number(data: bytes, start: int) -> tuple[int, int]:
    """A number of up to four bytes, whose top bits say that another follows, and where it ends."""
    number = 0
    for place in range(4):
        number |= (data[start + place] & 0x7F) << 7 * place
        if data[start + place] < 0x80:
            break
    return number, start + place + 1


def _xlsb_styles(data: bytes) -> set[int]:
    formats, styles = {}, []
    for kind, body, _ in _xlsb_records(data):
        if kind == _FORMAT:
            formats[int.from_bytes(body[:2], "little")] = body[6:].decode("utf-16-le", "replace")
        elif kind == _CELL_STYLES:  # those before it are the named styles
            styles = list[int]()
        elif kind == _STYLE:
            styles.append(int.from_bytes(body[2:4], "little"))
    return _percent_styles(formats, styles)


def _xlsb_sheet(percent: Collection[int], data: bytes) -> bytes:
    if not percent:
        return data
    records, numbers = bytearray(), (_SHORT_NUMBER, _NUMBER, _FORMULA_NUMBER)
    for kind, body, whole in _xlsb_records(data):
        if kind in numbers and int.from_bytes(body[4:7], "little") in percent:
            text = as_percent(_xlsb_number(kind, body[8:]))
            cell = body[:8] + struct.pack("<I", len(text)) + text.encode("utf-16-le")
            records += bytes([_TEXT, len(cell)]) + cell
        else:
            records += whole
    return bytes(records)


def _xlsb_number(kind: int, data: bytes) -> float:
    if kind != _SHORT_NUMBER:
        return float(struct.unpack_from("<d", data)[0])
    (bits,) = struct.unpack_from("<i", data)
    in_hundredths, is_whole = bits & 1, bits & 2
    number = bits >> 2 if is_whole else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return float(number / 100 if in_hundredths else number)
