"""Files that are ambiguous, damaged or too large say so."""

import gzip
import io
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from mlitr_core.errors import InputError
from mlitr_core.reading import limits
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.study.source import read_table
from tests.reading.samples import (
    as_csv,
    as_labelled,
    as_rows,
    as_statistical,
    as_workbook,
    as_zip,
    clean_frame,
    cohort_of,
    study,
    with_footnotes,
    with_titles,
)
from tests.reading.sprawl import ods_cell, ods_of, ods_row, placed, xlsx

ROWS = as_rows(clean_frame(30))
TEXT = as_csv(ROWS)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\n , ,\n", "is empty"),
        (as_csv(ROWS[:1]), "no rows below its header"),
        (as_csv(ROWS[1:]), "Row 1 should hold the column names"),
        (TEXT[:-30], "Row 31 has .* cut short"),
        (b'a,b\n1,2\n3,"open\n5,6\n', "Line 3 has a quotation mark"),
        (b"a,b,c\n1,2,3\n4,5,5,6\n7,8,9\n", "Row 3 has 4 cells, but the header has 3"),
        (b"a,b,c\n1,2,\n4,5,5,\n7,8,\n", "Row 3 has 4 cells"),
        (b"a,b,c\n1,2,3\n4,6\n7,8,9\n", "Row 3 has 2 cells"),
        (b"%PDF-1.7\n", "a PDF document"),
        (b"\x89PNG\r\n", "a picture"),
        (b'[{"a": 1}]', "JSON"),
        (b"<html><table>", "web page"),
        (bytes(range(256)) * 4, "not a table"),
        (as_zip({"word/document.xml": b"<a/>", "rels": b""}), "archive or document"),
        (b"a,b\n" + "é,ü\n".encode() * 9 + b"\xe9,1\n", "line 11 has a character"),
    ],
)
def test_an_unusable_file_names_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv cannot be opened"):
        read_table(tmp_path / "absent.csv")


def test_skipped_rows_are_noted_and_the_rest_keep_their_numbers():
    table = read_table(as_csv(with_titles(with_footnotes(ROWS))))
    assert (len(table), table.lines[0], table.found.header_row) == (30, 5, 4)
    assert table.notes[0].startswith('Skipped 2 rows above the column names: "Liver unit: export"')
    assert table.notes[1].startswith('Skipped 3 rows as a footnote or summary: "Total"')


def test_patients_who_resemble_notes_are_kept():
    rows = "op,age,bmi\nPartial,NA,refused\nTotal,61,22\nPartial,50,31\nPartial,7,2\nTotal,70,25\n"
    assert len(read_table(rows.encode())) == 5
    assert len(read_table(b"id,a,b,c\nP1,1,2,3\nP2,4,5,6\nP3,,,\n")) == 3
    assert len(read_table(b"name,a,b\nAnn,1,2\nBo,3,4\nMax,5,6\n\nEND\n")) == 3


@pytest.mark.parametrize(
    ("rows", "first"),
    [
        ("P1,55 y,1.2 mg,M,,\nP2,61,0.8,F,1,2\nP3,47,1.1,F,0,2", ["P1", "P2", "P3"]),
        (",years,mg/dL,,,\nP1,55,1.2,F,1,2", ["P1"]),
        ("Ann,old,high,M,,\nBo,55,1.2,F,1,2", ["Ann", "Bo"]),
        ("---,---,---,---,---,---\nP1,55,1.2,F,1,2\n\n(1 rows affected)", ["P1"]),
        ("A Li,5,1,F,1,2\nB Ng,6,2,F,0,2\nC de Wit,7,,M,,", ["A Li", "B Ng", "C de Wit"]),
        ("A Li,5,1,F,1,2\nB Ng,6,2,F,0,2\nFrom the registry,,,,,", ["A Li", "B Ng"]),
    ],
)
def test_the_first_and_last_patients_are_told_from_units_and_footnotes(rows, first):
    table = read_table(f"patient,age,bilirubin,sex,ecog,site\n{rows}\n".encode())
    assert table.frame["patient"].tolist() == first


def test_two_exports_joined_end_to_end_read_as_one():
    parts = (ROWS[:11], [ROWS[0], *ROWS[11:]])
    joined = b"".join(as_csv(rows, encoding="utf-8-sig") for rows in parts)
    pd.testing.assert_frame_equal(read_table(joined).frame, read_table(TEXT).frame)


def test_the_header_can_be_stated():
    data = b"First name,Second name\nage,arm\nx,y\n50,A\n60,B\n"
    table = read_table(data, options=ReadOptions(header_row=2, header_rows=2))
    assert table.frame.to_dict("list") == {"age": ["50", "60"], "arm": ["A", "B"]}


def test_a_repeated_name_never_silently_means_one_of_its_columns():
    table = read_table(b"arm,size,size,age,age\nA,1,2,50,50\nB,3,4,60,60\n")
    assert table.columns == ["arm", "size (column 2)", "size (column 3)", "age"]
    with pytest.raises(InputError, match=r'2 columns .* called "size".*size \(column 3\)'):
        table.find("size")


def test_a_header_of_two_rows_names_repeats_by_their_group():
    table = read_table(
        b"id,arm,Before,,After,\n,,size,afp,size,pain\n1,A,1,2,3,4\n2,B,5,6,7,8\n3,A,1,1,1,1\n"
    )
    assert table.columns == ["id", "arm", "Before: size", "afp", "After: size", "pain"]


def test_a_cell_merged_down_belongs_to_each_of_its_rows():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["arm", "age"], ["A", 50], [None, 60], ["B", 70]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(file)
    assert read_table(file.getvalue()).frame["arm"].tolist() == ["A", "A", "B"]


def test_like_sheets_are_asked_about_and_the_study_settles_it():
    data = as_workbook({"2019": ROWS[:21], "2020": ROWS})
    with pytest.raises(AmbiguityError, match=r'set sheet = "2019" .* or sheet = "2020"'):
        read_table(data, study())
    assert len(read_table(data, study(read={"sheet": 2019}))) == 20
    with pytest.raises(InputError, match='no sheet "2021"'):
        read_table(data, study(read={"sheet": "2021"}))


def test_the_sheet_with_the_studys_columns_is_chosen():
    other = [[f"lab {j}" for j in range(20)], *[[1] * 20] * 50]
    assert read_table(as_workbook({"Labs": other, "Cohort": ROWS}), study()).found.sheet == "Cohort"


def test_a_study_may_name_a_labelled_value_by_its_code():
    frame = clean_frame()
    code = 1 if frame["status"][0] == "Dead" else 2
    outcome = {"kind": "binary", "column": "status", "event_values": [code], "better": "lower"}
    cohort = cohort_of(as_labelled(frame, "dta"), outcome)
    assert cohort.outcome.tolist() == (frame["status"] == "Dead").tolist()


def test_a_scale_with_labelled_ends_keeps_its_numbers():
    frame = pd.DataFrame({"pain": [0, 3, 10, 99], "sex": [1, 2, 2, 1]})
    labels = {"pain": {0: "none", 10: "worst", 99: "Unknown"}, "sex": {1: "F", 2: "M"}}
    columns = Columns(read_table(as_statistical(frame, "sav", variable_value_labels=labels)))
    np.testing.assert_array_equal(columns["pain"].numbers(), [0, 3, 10, np.nan])
    assert columns["sex"].counts == {"F": 2, "M": 2}


def test_stata_single_precision_reads_as_it_was_typed():
    file = io.BytesIO()
    pd.DataFrame({"dose": np.float32([0.1, 21.8])}).to_stata(file, write_index=False)
    assert read_table(file.getvalue()).frame["dose"].tolist() == ["0.1", "21.8"]


def test_parquet_columns_of_every_type_keep_their_values_and_blanks():
    columns = {
        "whole": (pa.array([2**60, None, 3]), [str(2**60), "", "3"]),
        "single": (pa.array([0.1, None, 21.8], pa.float32()), ["0.1", "", "21.8"]),
        "flag": (pa.array([True, None, False]), ["True", "", "False"]),
        "text": (pa.array([" a", None, "b"]), ["a", "", "b"]),
        "day": (pa.array([0, None, 0], pa.timestamp("ns")), ["1970-01-01", "", "1970-01-01"]),
        "nothing": (pa.nulls(3), ["", "", ""]),
        "list": (pa.array([[1], None, [2, 3]]), ["[1]", "", "[2, 3]"]),
    }
    table, file = pa.table({name: pair[0] for name, pair in columns.items()}), io.BytesIO()
    parquet.write_table(table, file, row_group_size=2)
    found = read_table(file.getvalue()).frame.to_dict("list")
    assert found == {name: pair[1] for name, pair in columns.items()}


def filled_ods(rows, columns):
    return ods_of({"Patients": ods_row(ods_cell(1, columns), rows)})


@pytest.mark.long
@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: b"a,b\n" + b"1,2\n" * 400_000, "200,000 rows"),
        (lambda: as_csv([[f"c{j}" for j in range(2_001)], [1] * 2_001]), "2,000 columns"),
        (lambda: filled_ods(250_000, 1), "200,000 rows"),
        (lambda: filled_ods(10**12, 1), "200,000 rows"),
        (lambda: xlsx({"Wide": placed([range(2_001)])}), "2,000 columns"),
        (lambda: pd.DataFrame({"a": np.zeros(300_000)}).to_parquet(), "200,000 rows"),
        (lambda: gzip.compress(bytes(2**20)) * 201, "unpacks to more"),
        (lambda: as_zip({"xl/sharedStrings.xml": bytes(201 * 2**20)}), "unpacks to more"),
    ],
)
def test_a_file_past_a_limit_is_refused_in_little_memory(make, limit):
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=limit):
            read_table(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 25 * 2**20


def test_a_large_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_table(tmp_path / "large.csv")


def test_the_row_limit_is_exact():
    assert len(read_table(b"a,b\n" + b"1,2\n" * limits.MAX_ROWS)) == limits.MAX_ROWS
    with pytest.raises(InputError, match="200,000 rows"):
        read_table(b"a,b\n" + b"1,2\n" * (limits.MAX_ROWS + 1))
