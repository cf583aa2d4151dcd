"""Warnings of codes and mixed units, and their remedies."""

from dataclasses import replace

import numpy as np
import pytest

from mlitr_core.cohort.new_patients.reading import patient_from
from mlitr_core.findings import Audience, Cell, Rows, Term, phrase, texts
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.remedies import RemediableError
from tests.checks.findings import FRAME, Found, case, changed, found_in
from tests.codes import codes, having, told
from tests.reading.samples import SCORE, TIMES, study

ROWS = [0, 1, 2, 3, 4, 5]
IN_OUTCOME, IN_COVARIATE = "code-in-outcome", "code-in-covariate"


def coded(found):
    """The finding's code, column, cells and number of rows."""
    values = found.values
    return found.code, values["column"].name, values["codes"].text, values["rows"].count


def all_coded(result):
    return [coded(each) for code in (IN_OUTCOME, IN_COVARIATE) for each in having(result, code)]


def test_labelled_codes_are_named_and_can_be_read_as_missing():
    found = case("labelled-missing-codes", "cohort.sav")
    [code] = found.findings
    assert coded(code) == (IN_OUTCOME, "pain", "97 (Refused) or 98 (Don't know)", 10)
    cohort = found.press("Read 97 or 98 in pain as missing").cohort
    assert (len(cohort), round(cohort.outcome.mean(), 2)) == (110, 5.20)


def test_a_registrys_run_of_codes_and_its_9_are_named():
    found = case("registry-codes")
    assert [coded(each)[:3] for each in found.findings] == [
        (IN_COVARIATE, "size_mm", "989 to 999"),
        (IN_COVARIATE, "ecog", "9"),
    ]
    mended = found.press("Read 989 to 999 in size_mm as missing").press("Read 9 in ecog as missing")
    assert (mended.findings, mended.cohort.covariates.max().tolist()[1:]) == ((), [148, 2])


def test_a_second_code_for_a_column_joins_the_first():
    frame = changed(age=(ROWS, [-7] * 3 + [999] * 3))
    found = found_in(frame, read={"missing": {"AGE": ["-7"]}})
    assert '{ "age" = [-7, 999] }' in found.findings[0].values["key"].text
    mended = found.press("Read 999 in age as missing")
    assert mended.cohort.study.read.missing == {"age": ("-7", "999")}


def test_mixed_units_are_named_with_their_rows_and_rescaled():
    found = case("mixed-units")
    assert codes(found) == ["unit-in-outcome", "skewed-outcome", "unit-in-covariate"]
    [score], [platelets] = (each.values["groups"] for each in found.findings[::2])
    assert score == phrase(
        "other-unit", times=100, larger=True, rows=Rows(1, (5,)), example=Cell("4300")
    )
    assert [platelets.values[name] for name in ("times", "larger", "rows")] == [
        1000,
        True,
        Rows(12, tuple(range(2, 14))),
    ]
    assert score.text(Audience.SCREEN) == 'about 100 times larger in row 5, such as "4300"'
    mended = found.press("Rescale those 12 values of platelets").press(
        "Rescale that value of score"
    )
    assert mended.findings == ()
    assert (mended.cohort.covariates["platelets_rescaled"][0], mended.cohort.outcome[3]) == (
        260,
        43,
    )
    assert len(found.press("Read that value of score as missing").cohort) == 119


def test_rescaling_reaches_every_formula_that_uses_the_column():
    keys = {
        "covariates": ["age", "double"],
        "derived": {"double": "2 * `Score`"},
        "include": ["score < 70"],
        "eligible": {"LT": "score > 30 and age > 0"},
        "subgroups": ["score >= 60"],
    }
    frame = changed(score=(ROWS, FRAME["score"][ROWS] * 100))
    mended, clean = (
        found_in(frame, **keys).press("Rescale those 6 values of score"),
        found_in(FRAME, **keys),
    )
    np.testing.assert_allclose(mended.cohort.covariates, clean.cohort.covariates)
    np.testing.assert_array_equal(mended.cohort.eligible, clean.cohort.eligible)
    [ours], [theirs] = (each.cohort.subgroups.values() for each in (mended, clean))
    np.testing.assert_array_equal(ours.level, theirs.level)
    assert having(mended, "unit-in-covariate") == having(mended, "unit-in-outcome") == []


def test_a_code_behind_a_derived_column_is_named_unless_a_formula_picks_it_out():
    frame = changed(age=(ROWS, 999))
    [code] = found_in(frame, covariates=["old"], derived={"old": "age > 65"}).findings
    assert coded(code) == (IN_COVARIATE, "age", "999", 6)
    derived = {"old": "age > 65 and age != 999"}
    assert found_in(frame, covariates=["old"], derived=derived).findings == ()


def test_a_limit_is_no_code():
    assert codes(found_in(changed(age=(ROWS, ">999")))) == ["limit-for-value"]


def test_a_code_among_the_times_is_named_and_a_short_time_is_not():
    [code] = found_in(changed(days=(ROWS, 9999))).findings
    assert coded(code) == (IN_OUTCOME, "days", "9999", 6)
    assert found_in(FRAME.assign(days=[3, *range(800, 919)])).findings == ()


@pytest.mark.parametrize("events", [[1], [1, 9]])
def test_a_status_of_9_is_named_once_and_its_patients_can_be_left_out(events):
    frame = changed(FRAME.assign(status=(FRAME["status"] == "Dead") * 1), status=(ROWS, 9))
    found = found_in(frame.drop(columns="died"), TIMES | {"event_values": events})
    assert [coded(each) for each in found.findings] == [(IN_OUTCOME, "status", "9", 6)]
    cohort = found.press("Read 9 in status as missing").cohort
    assert (len(cohort), cohort.outcome.event.sum()) == (114, (frame["status"] == 1).sum())


@pytest.mark.parametrize("code", ["99", "Refused"])
def test_a_treatment_that_says_unknown_is_no_arm(code):
    frame = FRAME.assign(arm=["1", "2"] * 54 + [code] * 12)
    found = found_in(frame, SCORE, arms={"1": "A", "2": "B", code: code})
    assert coded(found.findings[0]) == (IN_OUTCOME, "arm", code, 12)
    assert found.press(f"Read {code} in arm as missing").cohort.arms == ("A", "B")


def test_a_negative_code_that_stops_a_logarithm_brings_its_remedy():
    with pytest.raises(RemediableError, match='"afp" is -99 in 6 rows') as caught:
        found_in(changed(afp=(ROWS, -99)), log=["afp"])
    assert [each.study.read.missing for each in caught.value.remedies] == [{"afp": ("-99",)}]


def test_warnings_use_labels_but_for_the_keys_to_type_and_a_report_has_no_cells():
    frame = changed(age=(ROWS, 999), afp=([7], "clotted"))
    found = found_in(frame, labels={"age": "Age at surgery", "afp": "AFP (ng/mL)"})
    code, text = texts(found.findings, Audience.COMMAND)
    assert code.startswith('"Age at surgery" is 999 in 6 rows (1, 2, 3, 4, 5, 6);')
    assert 'missing = { "age" = [999] }' in code
    assert text.startswith('"AFP (ng/mL)" has text')
    assert found.press("Read 999 in Age at surgery as missing").findings == found.findings[1:]
    code, text = texts(found.findings, Audience.DOCUMENT)
    assert code.startswith('"Age at surgery" has an unusual value in 6 rows.')
    assert text == '"AFP (ng/mL)" has text among its numbers in 1 row, read as missing.'


@pytest.mark.parametrize(
    ("keys", "values", "flag"),
    [
        ({"covariates": ["age"]}, {"age": 999}, "code for missing"),
        ({"covariates": ["age"]}, {"age": 650}, "check its unit"),
        ({"covariates": ["age"]}, {"age": 65}, ""),
        ({"covariates": ["high"], "derived": {"high": "score > 50"}}, {"score": -9}, "code for"),
        ({"covariates": ["high"], "derived": {"high": "score > 50"}}, {"score": 0.6}, "its unit"),
        ({"covariates": ["high"], "derived": {"high": "score > 50"}}, {"score": 85}, ""),
    ],
)
def test_a_new_patients_code_or_unit_is_flagged_where_the_range_would_hide_it(keys, values, flag):
    cohort = found_in(changed(age=(ROWS, 999)), **keys).cohort
    said = " ".join(patient_from(values, cohort).flags[0].values())
    assert flag in said if flag else not said


def test_a_scale_whose_every_value_has_a_label_loses_its_refusals_too():
    labels = {"0": "None", "1": "Mild", "2": "Moderate", "3": "Severe", "7": "Refused"}
    table = table_from_frame(FRAME.assign(score=[*labels.values()] * 24))
    found = Found(replace(table, labels={"score": labels}), study(SCORE))
    assert coded(found.findings[0]) == (IN_OUTCOME, "score", "7 (Refused)", 24)
    cohort = found.press("Read 7 in score as missing").cohort
    assert (len(cohort), cohort.outcome.mean()) == (96, 1.5)


@pytest.mark.parametrize(
    ("name", "code", "named"), [("bmi", 0, True), ("weight_loss", 0, False), ("x", 777.7, True)]
)
def test_an_impossible_zero_and_a_decimal_code_are_named(name, code, named):
    values = np.random.default_rng(0).normal(27, 4, len(FRAME)).round(1)
    values[ROWS] = code
    found = found_in(FRAME.assign(**{name: values}), covariates=[name])
    assert all_coded(found) == [(IN_COVARIATE, name, str(code), 6)] * named


@pytest.mark.parametrize("level", ["99", "Recommended, unknown if administered"])
def test_an_unknown_treatment_among_named_arms_is_named(level):
    assert all_coded(found_in(changed(arm=(ROWS, level)))) == [(IN_OUTCOME, "arm", level, 6)]


def test_days_among_months_are_named_where_they_outlast_any_life():
    months = TIMES | {"unit": "months", "horizon": 60}
    days = FRAME["days"] * 2
    assert found_in(FRAME.assign(days=days / 30), months).findings == ()
    mixed = days.where(FRAME.index % 3 == 0, days / 30)
    found = found_in(FRAME.assign(days=mixed), months)
    assert codes(found)[0] == "time-beyond-a-life"
    unit, years, rows = told(found, "time-beyond-a-life", "unit", "years", "rows")
    assert (unit, years, rows.count) == (Term("months"), 120, (mixed > 1440).sum())
