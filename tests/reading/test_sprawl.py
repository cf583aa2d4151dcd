"""Stray cells and padding are read past. What is truly too large is refused."""

import gzip
import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest
import xlwt

from mlitr_core.errors import InputError
from mlitr_core.study.source import read_table
from tests.reading import sprawl
from tests.reading.samples import as_csv, as_rows, as_statistical, as_zip, clean_frame
from tests.reading.sprawl import ods, placed, xls, xlsx

ROWS = as_rows(clean_frame(30))
CLEAN = read_table(as_csv(ROWS)).frame


def csv(sheets):
    (cells,) = sheets.values()
    rows = [[] for _ in range(max(cells)[0] + 1)]
    for (i, j), value in sorted(cells.items()):
        rows[i] += [""] * (max(j + 1, len(ROWS[0])) - len(rows[i]))
        rows[i][j] = value
    return as_csv(rows)


def with_sheet_xml(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return as_zip(members | {sheet: change(members[sheet])})


@pytest.mark.parametrize(
    ("save", "row", "column"),
    [(xlsx, 200_000, 250), (xlsx, 9_000, 16_384), (ods, 1_048_576, 1_024), (xls, 65_536, 256)],
)
def test_sheets_with_a_far_stray_cell_are_read_and_it_is_noted(save, row, column):
    table = read_table(sprawl.six_sheets_with_strays(ROWS, save, (row - 1, column - 1)))
    pd.testing.assert_frame_equal(table.frame, CLEAN)
    assert table.notes == (
        'Of 6 sheets, "Patients & arms" was read.',
        f'Skipped 1 stray cell far from the table: "x" in row {row}, column {column}.',
    )


@pytest.mark.parametrize("save", [xlsx, ods, xls, csv])
def test_patients_far_below_the_others_are_kept_and_strays_among_them_are_not(save):
    far = {(i + 60_000, j): value for (i, j), value in placed(ROWS[21:]).items()}
    strays = {(4, 200): "beside", (30_000, 2): "7", (65_000, 0): "end"}
    table = read_table(save({"Patients": placed(ROWS[:21]) | far | strays}))
    pd.testing.assert_frame_equal(table.frame, CLEAN)
    assert table.lines.tolist() == [*range(2, 22), *range(60_001, 60_011)]
    assert table.notes == (
        'Skipped 3 stray cells far from the table: "beside" in row 5, column 201; '
        '"7" in row 30001, column 3; "end" in row 65001, column 1.',
    )


def test_a_far_column_with_a_name_or_with_several_values_is_data():
    named, unnamed = {(0, 100): "relapse", (3, 100): "yes"}, {(i, 200): i for i in range(1, 5)}
    table = read_table(xlsx({"Patients": placed(ROWS) | named | unnamed | {(90_000, 0): "x"}}))
    assert table.columns[-2:] == ["relapse", "Column 15"]
    assert table.frame.iloc[2, -2:].tolist() == ["yes", "3"]


def test_merged_cells_keep_their_place_when_gaps_are_closed():
    cells = {(i + 5, j + 2): v for (i, j), v in placed([["arm", "age"], ["A", 5], ["", 6]]).items()}
    merge = b'</sheetData><mergeCells><mergeCell ref="C7:C8"/></mergeCells>'
    data = xlsx({"Patients": cells | {(90_000, 900): "x"}})
    table = read_table(with_sheet_xml(data, lambda xml: xml.replace(b"</sheetData>", merge)))
    assert table.frame.to_dict("list") == {"arm": ["A", "A"], "age": ["5", "6"]}


@pytest.mark.long
def test_a_formula_that_gives_nothing_is_padding_and_one_that_gives_a_value_is_not():
    row = b'<row><c r="N%d" t="str"><f>IF(A1&gt;0,"","")</f><v></v></c></row>'
    padding = b"".join(row % number for number in range(40, 202_000))
    data = xlsx({"Patients": placed(ROWS) | {(1, 2): "=60+1"}})
    data = with_sheet_xml(
        data,
        lambda xml: xml.replace(b"</f><v>0<", b"</f><v>61<").replace(
            b"</sheetData>", padding + b"</sheetData>"
        ),
    )
    table = read_table(data)
    assert (table.frame.shape, table.frame["age"][0], table.notes) == (CLEAN.shape, "61", ())


def test_cells_without_addresses_are_not_moved():
    data = xlsx({"Patients": placed([["", "a", "b"], ["", 1, 2], ["", 3, 4]]) | {(9_000, 200): 9}})
    table = read_table(with_sheet_xml(data, lambda xml: re.sub(rb' r="C[23]"', b"", xml)))
    assert table.frame.to_dict("list") == {"a": ["1", "3"], "b": ["2", "4"]}


def test_xls_cells_read_as_they_are_shown():
    cells = {
        "1": (1, ""),
        "True": (True, ""),
        "2021-03-25": (date(2021, 3, 25), "D/M/YY"),
        "2021-03-25 08:30:00": (datetime(2021, 3, 25, 8, 30), "D/M/YY h:mm"),
        "08:30:00": (time(8, 30), "h:mm"),
        str(timedelta(hours=36)): (1.5, "[h]:mm"),
    }
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Patients")
    for j, (value, shown) in enumerate(cells.values()):
        sheet.write(0, j, "abcdef"[j])
        sheet.write(1, j, value, xlwt.easyxf(num_format_str=shown or "General"))
    book.save(file)
    assert read_table(file.getvalue()).frame.iloc[0].tolist() == list(cells)


PAD = [""] * 3_000
PADDED = {
    "the header": [ROWS[0] + PAD, *ROWS[1:]],
    "one row": [*ROWS[:5], ROWS[5] + PAD, *ROWS[6:]],
    "every row": [row + PAD for row in ROWS],
    "every row, with spaces": [row + ["  "] * 3_000 for row in ROWS],
    "the end": [*ROWS, *[[""] * 3] * 250_000],
    "the middle": [*ROWS[:5], *[[]] * 250_000, *ROWS[5:]],
}


@pytest.mark.parametrize("where", PADDED)
def test_padding_is_ignored(where):
    table = read_table(as_csv(PADDED[where]))
    pd.testing.assert_frame_equal(table.frame, CLEAN)
    assert table.notes == ()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: as_zip({"a.csv": data})])
def test_a_padded_header_over_many_rows_is_read(pack):
    assert read_table(pack(sprawl.padded_header_csv(100_000))).frame.shape == (100_000, 3)


@pytest.mark.parametrize("padded_lines", [1, 4])
def test_a_padded_header_does_not_hide_a_slipped_row(padded_lines):
    rows = [["a", "b", "c"], [1, 2, 3], [4, 5, 5, 6], [7, 8, 9]]
    with pytest.raises(InputError, match="Row 3 has"):
        read_table(as_csv([row + PAD * (i < padded_lines) for i, row in enumerate(rows)]))


def long_label():
    frame, labels = pd.DataFrame({"arm": [1] * 10_000}), {"arm": {1: sprawl.LONG_TEXT}}
    return as_statistical(frame, "dta", variable_value_labels=labels)


@pytest.mark.long
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sprawl.repeated_text_xlsx(3_000), "unpacks to more"),
        (lambda: xls({"a": placed([[sprawl.LONG_TEXT] * 3] * 3_000)}), "unpacks to more"),
        (lambda: sprawl.repeated_text_parquet(10_000), "unpacks to more"),
        (long_label, "unpacks to more"),
        (lambda: as_csv([[f"c{j}" for j in range(2_000)], *[[1, 2]] * 40_000]), "000 cells"),
        (lambda: b"a,b" + b"," * 5_000_000 + b"\n1,2\n", "2,000 columns"),
    ],
    ids=["xlsx", "xls", "parquet", "stata label", "short rows", "endless padding"],
)
def test_a_small_file_that_is_vast_when_written_out_is_refused_by_name(make, cause):
    with pytest.raises(InputError, match=f"^export.*{cause}"):
        read_table(make(), name="export")
