import pandas as pd
import pyreadstat
import pytest

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.building import build_cohort
from mlitr_core.study.definition import make_study
from mlitr_core.study.file_labels import code_labels, column_labels

FRAME = pd.DataFrame({"q1": [1, 2, 1], "q2": [0, 5, 10], "q3": 1, "q4": 2, "age": 50})
TITLES = ["Sex at birth", "Pain at rest", "Other", "Other", "AGE"]


@pytest.mark.parametrize(
    "write", [pyreadstat.write_sav, pyreadstat.write_dta, pyreadstat.write_xport]
)
def test_a_files_column_labels_are_offered_where_they_tell_columns_apart(write, tmp_path):
    write(FRAME, tmp_path / "cohort", column_labels=TITLES)
    mlitr.save(Analysis("x", mlitr.read_table(tmp_path / "cohort")), tmp_path / "x.mlitr")
    table = mlitr.load(tmp_path / "x.mlitr").table
    assert column_labels(table) == {"q1": "Sex at birth", "q2": "Pain at rest"}


def test_labels_are_offered_for_the_codes_that_reading_left_in_place(tmp_path):
    codes = {"q1": {1: "Male", 2: "Female"}, "q2": {0: "None at all", 10: "Worst", 11: "Unused"}}
    pyreadstat.write_sav(FRAME, tmp_path / "cohort.sav", variable_value_labels=codes)
    table = mlitr.read_table(tmp_path / "cohort.sav")
    assert code_labels(table) == {"q2": {"0": "None at all", "10": "Worst"}}


def test_a_labelled_scale_is_read_by_its_codes_as_a_further_outcome(tmp_path):
    grades = [0, 1, 2, 2] * 5
    frame = pd.DataFrame({"arm": ["A", "B"] * 10, "age": range(20), "y": range(20), "mrs": grades})
    labels = {"mrs": {0: "None at all", 1: "Slight", 2: "Severe"}}
    pyreadstat.write_sav(frame, tmp_path / "cohort.sav", variable_value_labels=labels)
    main, further = ({"kind": "continuous", "column": c, "better": "lower"} for c in ("y", "mrs"))
    keys = {"treatment": "arm", "covariates": ["age"], "outcome": main, "also": {"mRS": further}}
    cohort = build_cohort(mlitr.read_table(tmp_path / "cohort.sav"), make_study(keys))
    assert cohort.also["mRS"].outcome.tolist() == grades
