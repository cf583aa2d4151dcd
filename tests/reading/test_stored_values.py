"""A value that a format stores as a bare number is read as what the user sees."""

import io
import struct
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from pyarrow import parquet

from mlitr_core.errors import InputError
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reading.text import OUT_OF_RANGE
from mlitr_core.study.source import read_table
from tests.reading.samples import as_rows, as_statistical, as_zip, clean_frame, study
from tests.reading.sprawl import ods_cell, ods_of, ods_row

FORMATS = ["0%", "0.00%", "0.0 %;[Red]-0.0 %", '0"%"', "0.0\\%", "General"]
STORED, SHOWN = [0.7, 0.07, -1.255, 70, 7.5, 0.7], ["70%", "7%", "-125.5%", "70", "7.5", "0.7"]
NAMES = list("abcdef")


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def styled_xlsx():
    book = openpyxl.Workbook()
    book.active.append(NAMES)
    book.active.append(STORED)
    for cell, number_format in zip(book.active[2], FORMATS, strict=True):
        cell.number_format = number_format
    return saved(book)


def styled_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Patients")
    for j, number_format in enumerate(FORMATS):
        sheet.write(0, j, NAMES[j])
        sheet.write(1, j, STORED[j], xlwt.easyxf(num_format_str=number_format))
    return saved(book)


def styled_ods():
    cell = '<table:table-cell office:value-type="{}" office:value="{}"/>'
    kinds = ["percentage"] * 3 + ["float"] * 3
    rows = ("".join(map(ods_cell, NAMES)), "".join(map(cell.format, kinds, STORED)))
    return ods_of({"Patients": "".join(map(ods_row, rows))})


def styled_xlsb():
    def record(kind, *parts):
        body = b"".join(parts)
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def style(number):
        return record(47, struct.pack("<HH12x", 0, number))

    custom = [record(44, struct.pack("<H", 164 + j), text(f)) for j, f in enumerate(FORMATS[2:5])]
    styles = [record(615, struct.pack("<I", 3)), *custom, record(616), record(626), style(9)]
    styles += [record(617, struct.pack("<I", 6)), *map(style, [9, 10, 164, 165, 166, 0])]
    cells = [record(0, struct.pack("<I13x", 0))]
    cells += [record(6, struct.pack("<II", j, 5), text(name)) for j, name in enumerate(NAMES)]
    cells += [record(0, struct.pack("<I13x", 1)), record(2, struct.pack("<IIi", 0, 0, 70 << 2 | 3))]
    cells += [record(5, struct.pack("<IId", j, j, STORED[j])) for j in range(1, 6)]
    extent = record(148, struct.pack("<4I", 0, 1, 0, 5))
    sheet = record(156, struct.pack("<II", 0, 1), text("rId1"), text("Patients"))
    link = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return as_zip(
        {
            "_rels/.rels": link.format("rId1", kind + "officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": link.format(
                "rId1", kind + "worksheet", "worksheets/1.bin"
            ),
            "xl/workbook.bin": sheet + record(144) + record(157) + record(132),
            "xl/styles.bin": b"".join(styles),
            "xl/worksheets/1.bin": b"".join(
                [record(129), extent, record(145), *cells, record(146)]
            ),
        }
    )


@pytest.mark.parametrize("make", [styled_xlsx, styled_xls, styled_ods, styled_xlsb])
def test_a_percentage_is_the_number_shown(make):
    assert read_table(make()).frame.iloc[0].tolist() == SHOWN


DAY = date(2021, 7, 1)
DAYS = (DAY - date(1960, 1, 1)).days
SPSS_SECONDS = (DAY - date(1582, 10, 14)).days * 86_400
DATES = {
    "dta": dict.fromkeys(["%td", "%tdDD/NN/CCYY", "%-tdMon_dd,_CCYY", "%d", "%dD_m_Y"], DAYS)
    | dict.fromkeys(["%tc", "%tC", "%tcDDmonCCYY_HH:MM"], DAYS * 86_400_000)
    | {"%tm": 61 * 12 + 6, "%tqCCYY-q": 61 * 4 + 2, "%th": 61 * 2 + 1},
    "xport": dict.fromkeys(["DATE9.", "DATE11.", "DDMMYYP10.", "E8601DA.", "WORDDATE18."], DAYS)
    | dict.fromkeys(["DATETIME16.", "DTDATE9.", "E8601DT19."], DAYS * 86_400),
}
DATES["sav"] = DATES["por"] = dict.fromkeys(
    ["DATE11", "ADATE10", "EDATE8", "SDATE10", "JDATE7", "MOYR8", "QYR8", "DATETIME23.2"],
    SPSS_SECONDS,
)


@pytest.mark.parametrize("kind", DATES)
def test_a_date_is_a_date_whatever_its_display_format(kind):
    formats = {f"D{j}": display for j, display in enumerate(DATES[kind])}
    frame = pd.DataFrame({name: [DATES[kind][f], np.nan, 9e15] for name, f in formats.items()})
    table = read_table(as_statistical(frame.assign(N=DAYS), kind, variable_format=formats))
    expected = {name: ["2021-07-01", "", OUT_OF_RANGE] for name in formats}
    assert table.frame.to_dict("list") == expected | {"N": [str(DAYS)] * 3}


def test_statas_weeks_and_years_agree_with_pandas():
    when = pd.to_datetime(["1959-12-24", "2021-07-02"])
    frame, file = pd.DataFrame({"week": when, "year": when}), io.BytesIO()
    frame.to_stata(file, convert_dates={"week": "tw", "year": "ty"}, write_index=False)
    found = read_table(file.getvalue()).frame.to_dict("list")
    assert found == {"week": ["1959-12-24", "2021-07-02"], "year": ["1959", "2021"]}


def test_a_portable_file_keeps_its_numbers_and_labels_and_is_refused_if_cut_short():
    frame = pd.DataFrame({"X": np.arange(1, 200) / 10, "SEX": np.resize([1.0, 2.0], 199)})
    data = as_statistical(frame, "por")
    assert read_table(data).frame["X"].tolist() == [f"{x:g}" for x in frame["X"]]
    with pytest.raises(InputError, match="cut short"):
        read_table(data[:-400])


def test_lists_and_dates_out_of_range_are_cells_like_any_other():
    columns = {
        "words": pa.array([["a", "b"], None]),
        "record": pa.array([{"x": 1}, None]),
        "day": pa.array([3_000_000, 0], pa.date32()),
        "moment": pa.array([4 * 10**14, 0], pa.timestamp("ms")),
    }
    parquet.write_table(table := pa.table(columns), file := io.BytesIO())
    far = [OUT_OF_RANGE, "1970-01-01"]
    expected = {"words": ["['a', 'b']", ""], "record": ["{'x': 1}", ""], "day": far, "moment": far}
    assert read_table(file.getvalue()).frame.to_dict("list") == expected
    for frame in (table.drop(["day"]).to_pandas(), table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert table_from_frame(frame).frame.to_dict("list") == {c: expected[c] for c in frame}


def test_long_ids_keep_their_digits():
    ids = [123456789012345678, 123456789012345679]
    rows = "".join(f"<row><c><v>{i}</v></c><c><v>1</v></c></row>" for i in ids)
    book = openpyxl.Workbook()
    book.active.append(["id", "x"])
    with zipfile.ZipFile(io.BytesIO(saved(book))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"</sheetData>", f"{rows}</sheetData>".encode())
    assert read_table(as_zip(parts)).frame["id"].tolist() == [*map(str, ids)]
    frame = pd.DataFrame({"single": np.float32([123456792]), "wide": [2.0**60]})
    frame.to_stata(file := io.BytesIO(), write_index=False)
    for table in (read_table(file.getvalue()), table_from_frame(frame)):
        assert table.frame.iloc[0].tolist() == ["123456792", str(2**60)]


def test_a_hidden_sheet_is_read_only_if_no_visible_one_will_do():
    def book(visible):
        book = openpyxl.Workbook()
        book.active.title, book.active.sheet_state = "Old", "hidden"
        book.create_sheet("Now")
        for name, rows in {"Old": as_rows(clean_frame(30)), "Now": visible}.items():
            for row in rows:
                book[name].append(row)
        book.active = 1
        return saved(book)

    fewer = book([row[:-5] for row in as_rows(clean_frame(20))])
    assert read_table(fewer).found.sheet == read_table(fewer, study()).found.sheet == "Now"
    table = read_table(book([["code", "meaning"], [1, "yes"]]), study())
    assert table.notes == ('Of 2 sheets, "Old", which is hidden, was read.',)
