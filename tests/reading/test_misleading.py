"""Code pages, filler labels, half-converted dates and units that once misled without a word."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.checks.registry import examine_data
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.population import study_cohort
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.fillers import without_fillers
from mlitr_core.reading.options import AmbiguityError, OptionError, ReadOptions
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.remedies import RemediableError
from mlitr_core.study.source import read_table
from pages.frame.markdown import without_keys
from tests.codes import having
from tests.reading import samples
from tests.reading.samples import DATE_COLUMNS, DATES, as_csv, as_statistical, as_workbook
from tests.reading.test_cases import cohort_of, examined, files

FRAME = samples.clean_frame()
STATISTICAL = [("dta", {"version": 12}), ("dta", {"version": 13}), ("dta", {"version": 15})]
STATISTICAL += [("xport", {}), ("sav", {})]


def test_a_jaundiced_cohort_is_taken_in_the_unit_of_its_heading():
    assert examined("jaundiced-cohort").findings == ()


def test_old_stata_labels_are_read_in_their_code_page():
    assert cohort_of("stata-code-page").arms == ("手术", "消融")


def with_bytes(fields, kind, how):
    """A file whose column `x` holds these bytes, whatever encoding it declares."""
    marks = [(b"QZ%d" % i).ljust(len(field), b"Q")[-len(field) :] for i, field in enumerate(fields)]
    frame = pd.DataFrame({"x": [mark.decode() for mark in marks], "age": 61.0})
    data = as_statistical(frame, kind, **how)
    for mark, field in zip(marks, fields, strict=True):
        data = data.replace(mark, field)
    return data


@pytest.mark.long
@pytest.mark.parametrize(("kind", "how"), STATISTICAL)
@pytest.mark.parametrize(
    ("encoding", "texts", "cut"),
    [
        ("gb18030", ["手术切除", "射频消融"], 0),
        ("gb18030", ["手术切除", "射频消融"], 1),
        ("utf-8", ["手术切除", "射频消融"], 1),
        ("utf-8", ["Zürich", "Opéré"], 1),
        ("cp1251", ["Резекция", "Абляция"], 0),
        ("cp1252", ["Zürich", "Opéré"], 0),
    ],
)
def test_statistical_text_is_read_whatever_its_encoding_and_wherever_it_is_cut(
    kind, how, encoding, texts, cut
):
    first, last = (text.encode(encoding) for text in texts)
    data = with_bytes([first, last[: len(last) - cut]], kind, how)
    for options in (ReadOptions(), ReadOptions(encoding=encoding)):
        table = read_table(data, options=options)
        assert table.frame["x"].tolist() == [texts[0], texts[1][: len(texts[1]) - cut]]
        assert table.found.encoding == encoding


def test_a_stated_encoding_may_have_pythons_name_and_overrules_the_guess():
    data = with_bytes(["Αθήνα".encode("mac-greek")], "dta", {"version": 13})
    table = read_table(data, options=ReadOptions(encoding="mac-greek"))
    assert (table.frame["x"][0], table.notes) == ("Αθήνα", ())


def test_a_scale_with_dashes_between_its_ends_has_no_blank():
    pain = cohort_of("scale-with-filler-labels").covariates["pain"]
    assert (sorted(set(pain)), pain.isna().sum()) == ([0, 1, 2, 3, 4, 5], 0)


@pytest.mark.parametrize(
    ("labels", "fillers"),
    [
        ({0: "none", 1: ".", 2: "..", 3: "worst", 9: "."}, [1, 2]),
        ({1: "low", 2: "", 3: "middle", 4: "", 5: "high", 6: "Unknown"}, [2, 4]),
        ({0: "none", 10: "|", 20: "|", 30: "worst"}, [10, 20]),
        ({0: "none", 1: "-", 2: "-", 3: "-"}, [1, 2, 3]),
        ({1: "Male", 2: "Female", 3: "-", 9: "Other"}, []),
        ({1: "Yes", 2: "No", 3: "-", 4: "Unknown"}, []),
        ({1: "No", 2: "?", 3: "Yes"}, []),
        ({0: "Not tested", 1: "-", 2: "+"}, []),
    ],
)
def test_only_signs_among_a_scales_points_are_fillers(labels, fillers):
    kept = without_fillers({str(code): label for code, label in labels.items()}, [])
    assert [code for code in labels if str(code) not in kept] == fillers


def test_half_converted_dates_are_asked_about_and_swapped_back():
    data, path = files("half-converted-dates")
    table, study = mlitr.read_table(data), mlitr.load_study(path)
    with pytest.raises(AmbiguityError) as asked:
        build_cohort(table, study)
    assert (asked.value.key, [*asked.value.choices]) == ("dates", ["day-first", "month-first"])
    for order, deaths in (("day-first", 69), ("month-first", 67)):
        read = {"read": ReadOptions(dates=order)}
        outcome = {"outcome": study.outcome.model_copy(update={"negative_times": "exclude"})}
        found = examine_data(table, study.model_copy(update=read | outcome))
        assert found.cohort.outcome.event_by_horizon.sum() == deaths
        [swapped] = having(found, "swapped-dates")
        assert swapped.columns[:2] == ["surgery_date", "last_contact_date"]


def half_converted(spelling, stored=lambda day: day, frame=FRAME):
    def cell(day):
        if day is None or day.day > 12:
            return day and day.strftime(spelling)
        return stored(date(day.year, day.day, day.month))

    return frame.assign(**{name: [*map(cell, frame[name])] for name in DATE_COLUMNS})


@pytest.mark.parametrize(
    ("spelling", "order", "stored"),
    [
        ("%m/%d/%Y", "month-first", lambda day: day),
        ("%d-%m-%y", "day-first", lambda day: day),
        ("%d/%m/%Y", "day-first", lambda day: (day - date(1899, 12, 30)).days),
        ("%d.%m.%Y", "day-first", lambda day: day.strftime("%d-%b-%Y")),
    ],
)
def test_swapping_back_gives_the_dates_that_were_typed(spelling, order, stored):
    data = as_workbook({"Patients": samples.native_rows(half_converted(spelling, stored))})
    with pytest.raises(AmbiguityError):
        samples.cohort_of(data, DATES)
    found = samples.cohort_of(data, DATES, read={"dates": order})
    np.testing.assert_array_equal(found.outcome.time, FRAME["days"])


def test_sound_dates_in_two_spellings_are_not_swapped():
    typed = [day.strftime("%d/%m/%Y") if i % 2 else day for i, day in enumerate(FRAME["operated"])]
    found = samples.examined(FRAME.assign(operated=typed), DATES, read={"dates": "day-first"})
    samples.assert_same_cohort(found, samples.examined(FRAME, DATES))


def test_a_sound_column_beside_half_converted_ones_is_left_alone():
    months = [day.replace(day=1) for day in FRAME["operated"]]
    frame = half_converted("%d/%m/%Y").assign(born=FRAME["operated"], month=months)
    columns = Columns(table_from_frame(frame))
    swapped = [column.name for column in columns.all() if column.swapped.any()]
    assert swapped == DATE_COLUMNS


def test_swapped_dates_among_many_sound_ones_are_warned_of():
    frame = pd.concat([half_converted("%d/%m/%Y")[:60], FRAME[60:]])
    found = samples.examined(frame, DATES | {"negative_times": "exclude"})
    [swapped] = having(found, "swapped-dates")
    assert swapped.columns == DATE_COLUMNS


@pytest.mark.parametrize(
    ("rows", "options", "key"),
    [
        ([[1, 2, 3], [4, 5, 6]], {}, "header_row"),
        ([["a", "b"], [1, 2], [1, 2, 3], [1, 2]], {}, "separator"),
        ([["a", "b"], [1, 2]], {"header_row": 9}, "header_row"),
        ([["a", "b"], [1, 2]], {"header_rows": 0}, "header_rows"),
        ([["a", "b"], [1, 2]], {"separator": "ab"}, "separator"),
        ([["a", "b"], [1, 2]], {"encoding": "none"}, "encoding"),
        ([["a", "é"], [1, 2]], {"encoding": "ascii"}, "encoding"),
        (None, {"sheet": "Other"}, "sheet"),
    ],
)
def test_a_refusal_names_its_key_to_commands_and_not_to_screens(rows, options, key):
    data = as_csv(rows) if rows else as_workbook({"Patients": [["a", "b"], [1, 2]]})
    with pytest.raises(OptionError) as refusal:
        read_table(data, name="ward", options=replace(ReadOptions(), **options))
    assert f"set {key} " in str(refusal.value)
    assert "[read]" not in without_keys(str(refusal.value))


@pytest.mark.parametrize("code", ["still alive", "2099-12-31"])
def test_a_code_among_dates_comes_with_the_remedy_of_reading_it_as_missing(code):
    data = as_csv(samples.as_rows(FRAME.assign(died=FRAME["died"].fillna(code))))
    table = read_table(data)
    with pytest.raises(RemediableError) as refusal:
        study_cohort(table, samples.study(DATES))
    (remedy,) = refusal.value.remedies
    assert study_cohort(table, remedy.study).outcome.event.sum() == FRAME["died"].count()
