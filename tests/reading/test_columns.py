"""What typed cells mean."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.checks.cells import read_as_numbers
from mlitr_core.errors import InputError
from mlitr_core.findings import Cell
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.source import read_table
from tests.reading.samples import as_csv, clean_frame, study

NAN = np.nan


def column(*cells, beside="1", separator=",", **stated):
    data = as_csv([["x", "other"], *([cell, beside] for cell in cells)], separator)
    return Columns(read_table(data, options=ReadOptions(header_rows=1, **stated)))["x"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234", "0,5"], [1234.5, 1234, 0.5]),
        (["0,125", "1,250", "2,5"], [0.125, 1.25, 2.5]),
        (["1,5", "2.5", "+3", ".5"], [1.5, 2.5, 3, 0.5]),
        (["1.234", "2.500"], [1.234, 2.5]),
        (["1 234", "1'234.5", "1e3", "1,5E-1"], [1234, 1234.5, 1000, 0.15]),
        (["\u22122", "(3.5)", "4-", "\uff11\uff12"], [-2, -3.5, -4, 12]),
        (["<5", "> 1210", "≤0.1", "7", "8", "9"], [5, 1210, 0.1, 7, 8, 9]),
        (["90+", "61", "45", "78"], [90, 61, 45, 78]),
        (["45%", "12.5 %", "30"], [45, 12.5, 30]),
        (["12 mg", "7mg", "5 MG"], [12, 7, 5]),
        (["3", "NA", "n/a", ".", "?", "[Not Available]"], [3, NAN, NAN, NAN, NAN, NAN]),
        (["3", "4", "5", "6", "inf", "1-2"], [3, 4, 5, 6, NAN, NAN]),
    ],
)
def test_numbers_read_as_they_were_meant(cells, values):
    assert column(*cells).kind == "number"
    np.testing.assert_array_equal(column(*cells).numbers(), values)


def test_a_mark_that_could_be_either_is_settled_by_the_file_or_asked_about():
    assert column("1,234", "850", beside="0.5").numbers()[0] == 1234
    assert column("1,234", "850", beside="0,5").numbers()[0] == 1.234
    assert column("1,234", "850", decimal=",").numbers()[0] == 1.234
    with pytest.raises(AmbiguityError, match=r'"1,234" in row 2.*decimal = "\." \(it is 1234\)'):
        column("1,234", "850").numbers()
    with pytest.raises(AmbiguityError):
        column("1.234", "850", separator=";").numbers()


def test_one_slip_does_not_turn_a_columns_decimals_into_thousands():
    with pytest.raises(AmbiguityError):
        column("1.234", "2.345", "3.456", "1,5").numbers()


def test_percentages_beside_fractions_are_refused():
    with pytest.raises(InputError, match="mixes percentages with fractions"):
        column("45%", "0.3").numbers()


@pytest.mark.parametrize(
    "cells",
    [
        ["<65", "65-80", ">80"],
        ["<400", ">400"],
        ["1", "2", "3", "4a"] * 9,
        ["1a", "1b", "2a"],
        ["1a", "2a", "3"],
        ["0", "1", "2", "3+"] * 9,
        ["5 mg", "1 g", "7 mg"],
        ["120/80", "130/85"],
    ],
)
def test_groups_and_codes_are_not_numbers(cells):
    assert column(*cells).kind == "category"


@pytest.mark.parametrize(
    ("cells", "counts"),
    [
        (["LT", "lt ", "LT", "L T"], {"L T": 1, "LT": 3}),
        (["1", "1.0", "01", "10", "2"], {"1": 3, "2": 1, "10": 1}),
        (["Zoë", "Zoe\u0308", "Zoë", "\uff21", "A", "A"], {"A": 3, "Zoë": 3}),
        (["None", "Micro", "NA"], {"Micro": 1, "None": 1}),
        (["+", "-", "-", "?"], {"+": 1, "-": 2}),
        (["-", "1+", "2+", "-"], {"-": 2, "1+": 1, "2+": 1}),
        (["\u2013", "++", "+++"], {"++": 1, "+++": 1, "\u2013": 1}),
        (["-", "0", "1+"], {"0": 1, "1+": 1}),
        (["LT\u200b", "\u200eLT", "LT"], {"LT": 3}),
        (["AA", "Aa", "aa"], {"AA": 1, "Aa": 1, "aa": 1}),
    ],
)
def test_spellings_merge_and_real_levels_stay(cells, counts):
    assert column(*cells).counts == counts


@pytest.mark.parametrize(
    "text",
    [
        *("2021-03-25", "2021/3/25", "25/03/2021", "3/25/2021", "25.03.2021", "3/25/21"),
        *("25 March 2021", "25-Mar-21", "25MAR2021", "Mar 25, 2021", "25th March 2021"),
        *("Thu, 25 Mar 2021", "25. März 2021", "2021-03-25T23:10:00+01:00", "3/25/2021 4:05 PM"),
        *("25MAR2021:08:00:00", "2021年3月25日", "20210325", "44280", "44280.75"),
    ],
)
def test_dates_read_in_any_usual_spelling(text):
    assert column(text).dates().tolist() == [date(2021, 3, 25).toordinal()]


def test_day_against_month_is_never_guessed():
    march, april = date(2021, 3, 4).toordinal(), date(2021, 4, 3).toordinal()
    with pytest.raises(AmbiguityError, match=r'dates = "day-first" \(it is 4 March 2021\)'):
        column("04/03/2021", "05/05/2021").dates()
    assert column("04/03/2021", "13/03/2021").dates()[0] == march
    assert column("04/03/2021", beside="12/31/2020").dates()[0] == april
    assert column("04/03/2021", dates="month-first").dates()[0] == april
    with pytest.raises(InputError, match="month first and the day first"):
        column("13/03/2021", "03/14/2021").dates()


def test_a_stated_code_is_missing_however_it_is_spelt():
    assert column("50", "999.0", missing={"X": ("999",)}).missing.tolist() == [False, True]


def test_brackets_are_never_silently_a_minus_sign():
    rows = np.ones(3, bool)
    [found] = read_as_numbers(column("1.4", "(1.2)", "0.9"), rows)
    assert found.code == "bracketed-numbers"
    assert (found.values["count"], found.values["example"]) == (1, Cell("(1.2)"))
    assert list(read_as_numbers(column("1.4", "-1.2", "0.9"), rows)) == []


@pytest.mark.parametrize(
    "limit", ["Less than 0.1", "greater than 0.1", "0.1 or less nanograms/milliliter (ng/ml)"]
)
def test_a_limit_in_words_is_a_limit(limit):
    psa = column(limit, "4.2", "7", "11.5")
    assert (psa.numbers()[0], psa.bounded[0]) == (0.1, True)


def test_a_column_is_typed_once_for_each_way_of_reading_it():
    table = read_table(as_csv([["x", "y"], ["1,234", "a"], ["999", "b"], ["7", "c"]], ";"))
    ways = [
        (ReadOptions(decimal=","), [1.234, 999, 7]),
        (ReadOptions(decimal="."), [1234, 999, 7]),
        (ReadOptions(decimal=".", missing={"x": ("999",)}), [1234, NAN, 7]),
        (ReadOptions(decimal=".", recode={"x": {"7": "8"}}), [1234, 999, 8]),
    ]
    for options, values in ways * 2:
        typed = Columns(table, options)["x"]
        np.testing.assert_array_equal(typed.numbers(), values)
        assert Columns(table, options)["x"] is typed
    assert len(table.typed) < len(ways)


def test_a_table_that_is_edited_between_calls_is_read_as_edited():
    table = table_from_frame(clean_frame())
    assert len(mlitr.check(table, study()).cohort) == 120
    table.frame.loc[:4, "arm"] = ""
    assert len(mlitr.check(table, study()).cohort) == 115


def test_roman_stages_are_in_order():
    table = table_from_frame(pd.DataFrame({"stage": ["III", "II", "IV", "I", "IIa"]}))
    assert list(Columns(table)["stage"].counts) == ["I", "II", "IIa", "III", "IV"]
