"""Blanks that are an answer, and blanks that are too many to fill."""

import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.blanks.answers import NOT_KNOWN, with_blanks_read
from mlitr_core.cohort.new_patients.reading import read_patients
from mlitr_core.errors import InputError
from mlitr_core.guess.study_file import guess_file
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.tables.blanks import blank_pattern
from mlitr_core.study.definition import parse_study
from mlitr_core.validation.first_columns import first_columns
from mlitr_core.validation.mapping import as_mapping
from mlitr_core.validation.other_cohort import other_cohort
from mlitr_core.validation.translation import Translation
from tests import blank_cohorts
from tests.blank_cohorts import ANSWERS, answering_study, with_answers_left_out
from tests.checks.findings import Found
from tests.codes import codes, having

WARD = with_answers_left_out(300, np.random.default_rng(0))


def ward(frame=WARD, **keys):
    return Found(table_from_frame(frame), answering_study(**keys))


def drawn(design="censored", seed=0, **keys):
    frame = blank_cohorts.draw(design, 800, np.random.default_rng(seed))
    return Found(table_from_frame(frame), blank_cohorts.study_of(frame, "fill", **keys))


def test_blanks_that_seem_an_answer_are_told_once_and_answered_by_buttons():
    found = ward()
    assert [(each.code, *each.columns) for each in found.findings] == [
        ("blank-may-be-answer", name) for name in ANSWERS
    ]
    for name, answer in ANSWERS.items():
        found = found.press(f"Read a blank {name} as {answer}")
    assert not found.findings
    covariates = found.cohort.covariates
    assert list(covariates["pack_years"]) == list(WARD["pack_years"].fillna(0))
    assert list(covariates["second_diagnosis"]) == list(WARD["second_diagnosis"].fillna("None"))


def test_blanks_beside_a_value_for_none_or_after_no_test_are_not_an_answer():
    frame = WARD.replace({"second_diagnosis": {"Asthma": "No other"}})
    frame = frame.assign(
        smoker="x", tested=frame["smoker"], stent=frame["stent"].mask(frame["age"] > 80, "No")
    )
    assert not having(ward(frame), "blank-may-be-answer")


def test_a_measurement_taken_only_in_some_patients_is_not_zero_in_the_rest():
    found = ward(WARD.assign(sodium=130 + WARD["pack_years"] / 4), covariates=["age", "sodium"])
    assert not having(found, "blank-may-be-answer")


def test_a_mostly_blank_list_with_no_word_for_none_can_be_answered_under_any_name():
    found = ward(WARD.rename(columns={"second_diagnosis": "zd"}), covariates=["age", "zd"])
    assert codes(found) == ["mostly-blank"]
    assert not found.press("Read a blank zd as None").findings


def test_formulas_see_the_answer_and_unknowns_and_codes_stay_missing():
    frame = WARD.astype(object)
    frame.loc[:3, "pack_years"] = ["NA", "unknown", 999, None]
    keys = {"derived": {"heavy": "pack_years > 20"}, "read": {"missing": {"pack_years": [999]}}}
    cohort = ward(frame, covariates=["heavy"], blank_means={"Pack years": 0}, **keys).cohort
    assert cohort.covariates["heavy"][:4].fillna(-1).tolist() == [0, -1, -1, 0]
    new = read_patients(table_from_frame(frame[:4]), cohort)
    pd.testing.assert_frame_equal(new.covariates, cohort.covariates[:4])


def test_a_new_patients_blank_is_the_answer_even_if_the_whole_column_is_blank():
    cohort = ward(blank_means=ANSWERS | {"pack_years": 0.5}).cohort
    frame = pd.DataFrame({"age": ["61,5", None]}).reindex(columns=["age", *ANSWERS])
    read = read_patients(table_from_frame(frame), cohort)
    assert read.covariates.iloc[0].tolist() == [61.5, "None", 0.5, "No"]
    assert (read.filled, read.problems) == (((), ("age",)), ("", ""))
    assert with_blanks_read({"stent": NOT_KNOWN}, cohort) == {
        "age": None,
        "second_diagnosis": "None",
        "pack_years": 0.5,
        "stent": None,
    }


def test_another_cohorts_blanks_are_the_answer_but_a_column_that_it_lacks_is_not():
    first, frame = ward(blank_means=ANSWERS), with_answers_left_out(150, np.random.default_rng(1))
    table = table_from_frame(frame.rename(columns={"pack_years": "packs"}).drop(columns="stent"))
    mapping = as_mapping({"columns": {"pack_years": "packs", "stent": ""}})
    translation = Translation(
        first_columns(first.table, first.cohort), first.cohort, table, None, mapping
    )
    other = other_cohort(translation)
    assert translation.new_codes + translation.other_units == ()
    for covariates in (other.read.covariates, other.cohort.covariates):
        assert list(covariates["pack_years"]) == list(frame["pack_years"].fillna(0))
        assert list(covariates["second_diagnosis"]) == list(
            frame["second_diagnosis"].fillna("None")
        )
        assert covariates["stent"].isna().all()


@pytest.mark.parametrize(
    "keys",
    [
        {"blank_means": {"pack_years": "None"}},
        {"blank_means": {"pack_years": " "}},
        {"blank_means": {"pack_years_": 0, "pack_yrs": 0}},
        {"blank_means": {"pack_age": 0}, "derived": {"pack_age": "pack_years / age"}},
    ],
)
def test_an_answer_that_cannot_be_is_refused_by_name(keys):
    with pytest.raises(InputError, match='"pack_'):
        ward(**keys)


@pytest.mark.parametrize("design", ["censored", "yes-no"])
def test_filling_a_confounder_is_warned_of_once_and_the_button_imputes(design):
    found = drawn(design)
    assert codes(found) == ["filled-confounder"]
    assert "x0" in found.findings[0].columns
    mended = found.press("Estimate the blanks")
    assert (mended.cohort.study.missing, codes(mended)) == ("impute", [])


@pytest.mark.long
def test_filling_is_not_warned_of_in_a_trial_or_for_what_bears_on_nothing():
    assert not drawn(probabilities=dict.fromkeys("012", 1 / 3)).findings
    for seed in range(10):
        rng = np.random.default_rng(seed)
        frame = blank_cohorts.draw("censored", 800, rng, with_blanks=False)
        frame["x1"] = np.where(rng.random(800) < 0.4, np.nan, rng.normal(size=800))
        assert not Found(table_from_frame(frame), blank_cohorts.study_of(frame, "fill")).findings


@pytest.mark.parametrize(("share", "missing"), [(0.03, "fill"), (0.3, "impute")])
def test_the_guess_imputes_and_the_pattern_is_shown_only_where_blanks_are_many(share, missing):
    rng = np.random.default_rng(0)
    frame = blank_cohorts.draw("censored", 800, rng, with_blanks=False)
    frame["x0"] = frame["x0"].mask(rng.random(800) < share)
    table = table_from_frame(frame)
    guessed = parse_study(guess_file(table).text)
    assert guessed.missing == missing
    assert blank_pattern(Found(table, guessed).cohort).empty == (missing == "fill")


def test_the_pattern_is_by_arm_and_by_outcome():
    cohort = drawn("yes-no").cohort
    groups = [*(cohort.arm == code for code in range(3)), cohort.outcome == 1, cohort.outcome == 0]
    shares = [f"{cohort.covariates['x0'][group].isna().mean():.0%}" for group in groups]
    assert blank_pattern(cohort)["x0"].tolist() == shares
