"""The words of standard exports, and the same reading for a cohort and for a new patient."""

import numpy as np
import pandas as pd
import pytest

from mlitr_core.checks.registry import examine_data
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.new_patients.reading import patient_from, read_patients
from mlitr_core.errors import InputError
from mlitr_core.findings import Cell
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study, parse_study
from mlitr_core.study.source import read_table
from tests.reading.samples import as_statistical
from tests.reading.test_columns import NAN, column

N = 60
SCORE = {"kind": "continuous", "column": "score", "better": "higher"}
MRS = dict(enumerate(["No symptoms", "Slight", "Moderate", "Severe", "Dead"]))


def frame_of(x, arm=("A", "B")):
    arms = np.random.default_rng(0).permutation(np.resize(arm, N))
    return pd.DataFrame({"arm": arms, "x": np.resize(x, N), "score": np.arange(N) * 7 % 23})


def study(**keys):
    return make_study({"treatment": "arm", "covariates": ["x"], "outcome": SCORE} | keys)


def cohort_of(x, **keys):
    return build_cohort(table_from_frame(frame_of(x)), study(**keys))


def new(cohort, *cells):
    return read_patients(table_from_frame(pd.DataFrame({"x": cells})), cohort)


def mended_by_recoding(table, spec):
    findings = examine_data(table, spec).findings
    return [each for each in findings if any(r.study.read.recode for r in each.remedies)]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["67 years", "01 year", "52 years", "85+ years", "Unknown"], [67, 1, 52, 85, NAN]),
        (["012", "0240", "Blank(s)", "Unknown or size unreasonable"], [12, 240, NAN, NAN]),
        (
            ["4.1", "6", "7", "98.0 or greater", "Not documented; not assessed"],
            [4.1, 6, 7, 98, NAN],
        ),
        (["3", "9", "20", "731+ days", "Unable to calculate"], [3, 9, 20, 731, NAN]),
        (["61", "45", "70", ">89", "90 or older", "[Discrepancy]"], [61, 45, 70, 89, 90, NAN]),
        (["308.0", "'--", "not reported", "Not Allowed To Collect"], [308, NAN, NAN, NAN]),
        (["5", "NI", "NASK", "MSK", "Masked (MSK)"], [5, NAN, NAN, NAN, NAN]),
        (["3.5", "8", "9", "5+", "20.2+"], [3.5, 8, 9, 5, 20.2]),
    ],
)
def test_an_exports_limits_and_words_for_missing(cells, values):
    np.testing.assert_array_equal(column(*cells).numbers(), values)


@pytest.mark.parametrize(
    "cells",
    [
        ["MSK", "Mayo", "INV"],
        ["Beam radiation", "None/Unknown", "No/Unknown"],
        ["Evaluated", "Not evaluated"],
        ["Memorial Sloan Kettering (MSK)", "Mayo"],
        ["250.1", "250.10", "250", "250.0", "250.00"],
        ["60-64 years", "65-69 years", "85+ years"],
    ],
)
def test_real_categories_are_neither_missing_nor_merged(cells):
    assert column(*cells).counts == dict.fromkeys(cells, 1)


def test_a_status_with_its_code_can_be_named_by_either():
    status = column("0:LIVING", "1:DECEASED")
    for name in ("1:DECEASED", "deceased", 1):
        assert status.equals([name]).tolist() == [False, True]


def test_a_header_that_starts_with_a_hash_is_still_the_header():
    assert read_table(b"#,arm,age\n#1,A,50\n#2,B,60\n").columns == ["#", "arm", "age"]
    assert len(read_table(b"#id,arm,age\nP1,A,NA\nP2,B,60\nP3,A,70\n")) == 3
    assert read_table(b"#Code,Arm,Age\nID,ARM,AGE\nP1,A,5\nP2,B,6\n").columns == [
        "ID",
        "ARM",
        "AGE",
    ]


def test_codes_that_differ_by_a_zero_stay_apart_in_formulas_and_for_new_patients():
    codes = ["250.1", "250.10", "V10", "E80.1"]
    cohort = cohort_of(codes, categorical=["x"])
    for code in codes:
        assert new(cohort, code).covariates["x"].tolist() == [code]
    assert len(cohort_of(codes, include=["x != '250.10'"])) == N * 3 / 4


def test_y_and_yes_are_offered_as_one():
    table = table_from_frame(frame_of(["Yes", "No", "Y", "N", "Yes"]))
    [found] = mended_by_recoding(table, study())
    assert found.code == "split-answers"
    spellings = [each.values["cells"] for each in found.values["spellings"]]
    assert spellings == [(Cell("Yes"), Cell("Y")), (Cell("No"), Cell("N"))]
    [remedy] = found.remedies
    mended = parse_study(remedy.study.to_toml())
    cohort = build_cohort(table, mended)
    assert cohort.covariates["x"].value_counts().to_dict() == {"Yes": 36, "No": 24}
    assert mended_by_recoding(table, mended) == []
    assert new(cohort, "y", "Unchecked").covariates["x"].tolist() == ["Yes", "No"]


def test_not_done_among_treatments_is_named_and_can_be_made_an_arm():
    table = table_from_frame(frame_of(range(9), ["Open", "Keyhole", "Not done"]))
    [found] = mended_by_recoding(table, study())
    assert (found.code, found.values["cells"]) == ("untreated-as-missing", (Cell("Not done"),))
    [remedy] = found.remedies
    assert build_cohort(table, remedy.study).arms == ("Keyhole", "Not done", "Open")
    with pytest.raises(InputError, match='"n/a" in 30 rows, which is read as missing'):
        build_cohort(table_from_frame(frame_of(range(9), ["Open", "n/a"])), study())


def test_a_labelled_scale_is_categories_until_the_study_takes_it_for_numbers():
    data = as_statistical(frame_of(range(5)), "sav", variable_value_labels={"x": MRS})
    table, codes = read_table(data), np.resize(range(5), N)
    assert build_cohort(table, study()).covariates["x"].tolist() == [MRS[code] for code in codes]
    cohort = build_cohort(table, study(read={"numbers": ["x"], "missing": {"x": ["Dead"]}}))
    np.testing.assert_array_equal(cohort.covariates["x"], np.where(codes == 4, NAN, codes))
    good = build_cohort(table, study(covariates=["good"], derived={"good": "x <= 1"}))
    assert good.covariates["good"].tolist() == (codes <= 1).tolist()
    assert read_patients(table, good).covariates["good"].tolist() == (codes <= 1).tolist()


def test_new_patients_who_are_all_at_a_scales_labelled_ends():
    labels = {"x": {0: "none", 10: "worst"}}
    data = as_statistical(pd.DataFrame({"x": [10, 0]}), "sav", variable_value_labels=labels)
    patients = read_patients(read_table(data), cohort_of(range(11)))
    assert (patients.covariates["x"].tolist(), patients.problems) == ([10, 0], ("", ""))


def test_a_new_patients_limits_and_brackets_are_flagged():
    cohort = cohort_of(range(20))
    patients = new(cohort, "<5", "(1.2)", "7")
    assert patients.covariates["x"].tolist() == [5, -1.2, 7]
    limit, brackets, plain = patients.flags
    assert ("limit itself" in limit["x"], "negative" in brackets["x"], plain) == (True, True, {})
    assert patient_from({"x": "<5"}, cohort).flags == (limit,)


def test_a_new_patient_may_be_written_as_the_cohort_is():
    cohort = cohort_of([f"{age} years" for age in range(50, 70)])
    assert new(cohort, "85+ years").covariates["x"].tolist() == [85]
    assert "bare number" in new(cohort, "9 months").problems[0]
    assert new(cohort_of(["Done", "Not done"]), "not done").covariates["x"].tolist() == ["Not done"]


def test_percentages_and_fractions_are_never_taken_for_each_other():
    percentages = cohort_of([f"{x}%" for x in range(0, 100, 7)])
    assert "may be a fraction" in new(percentages, "0.7").problems[0]
    assert "not as a fraction" in patient_from({"x": 0.7}, percentages).flags[0]["x"]
    assert new(percentages, "0.7%", "70").covariates["x"].tolist() == [0.7, 70]
    assert new(cohort_of(range(0, 100, 7)), "70%").covariates["x"].tolist() == [70]
    fractions = cohort_of(np.arange(14) / 10)
    assert new(fractions, "70%", "1%").covariates["x"].tolist() == [0.7, 0.01]
    assert "may be fractions" in new(fractions, "1%").problems[0]
