"""Exports that once misled, each with its right answer."""

import json
from pathlib import Path

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.checks.registry import examine_data
from mlitr_core.cli.main import main
from mlitr_core.cohort.new_patients.reading import read_patients
from mlitr_core.study.file_labels import column_labels

CASES = Path(__file__).with_name("cases")


def files(case):
    return next((CASES / case).glob("cohort.*")), CASES / case / "study.toml"


def examined(case):
    data, study = files(case)
    return examine_data(mlitr.read_table(data), mlitr.load_study(study))


def cohort_of(case):
    return examined(case).cohort


@pytest.mark.parametrize(
    ("case", "added", "arms"),
    [
        ("cbioportal-header", "", {"A": 60, "B": 60}),
        ("spss-portable", "", {"A": 60, "B": 60}),
        ("arm-not-done", "", {"Done": 60, "Not done": 60}),
        ("censored-plus-sign", "", {"A": 60, "B": 60}),
        ("redcap-events", '[read]\none_row_per = "record_id"', {"A": 30, "B": 30}),
    ],
)
def test_check_counts_every_patient(case, added, arms, tmp_path, capsys):
    data, study = files(case)
    (tmp_path / "study.toml").write_text(f"{study.read_text()}\n{added}")
    with pytest.raises(SystemExit):
        main(["check", str(data), "--study", str(tmp_path / "study.toml"), "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["patients"], found["arms"]) == (sum(arms.values()), arms)


def test_a_percentage_is_the_same_in_a_workbook_and_in_text():
    cohort = cohort_of("excel-percent")
    for name in ("new.xlsx", "new.csv"):
        patients = read_patients(mlitr.read_table(CASES / "excel-percent" / name), cohort)
        assert patients.covariates["ki67"].tolist() == [70, 85]
        assert (patients.problems, patients.flags) == (("", ""), ({}, {}))


def test_stata_dates_in_two_display_formats_are_on_one_clock():
    outcome = cohort_of("stata-dates").outcome
    assert np.median(outcome.time[~outcome.event]) == pytest.approx(905, abs=0.5)


def test_a_plus_after_a_censored_time_is_no_fault():
    cohort, findings = examined("censored-plus-sign")
    assert cohort.outcome.time[:3].tolist() == [24.8, 50.1, 18.2]
    assert findings == ()


def test_cbioportals_first_row_labels_the_columns():
    table = mlitr.read_table(files("cbioportal-header")[0])
    assert column_labels(table)["OS_MONTHS"] == "Survival (months)"


def test_seers_blanks_are_missing():
    size = cohort_of("seer-blanks").covariates["size_mm"]
    assert (size.dtype, size.isna().sum()) == (float, 68)


def test_a_fully_labelled_scale_is_an_outcome():
    outcome = cohort_of("labelled-scale-outcome").outcome
    assert (len(outcome), outcome.mean().round(2)) == (120, 3.07)
