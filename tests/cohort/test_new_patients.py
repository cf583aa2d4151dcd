import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.new_patients.reading import near_columns, read_patients
from mlitr_core.errors import InputError
from mlitr_core.study.source import read_table
from tests.reading.samples import FORMS, clean_frame, cohort_of

FRAME = clean_frame()
COHORT = cohort_of(FRAME, log=["afp"], read={"missing": {"age": [999]}, "decimal": "."})
HEADER = "Invasion;SITE;albi;afp;age\n"


@pytest.mark.parametrize("form", ["german", "stata"])
@pytest.mark.parametrize("rows", [1, 120])
def test_patients_read_as_they_did_in_the_cohort_alone_or_together(form, rows):
    patients = read_patients(read_table(FORMS[form](FRAME[:rows])), COHORT)
    pd.testing.assert_frame_equal(patients.covariates, COHORT.covariates[:rows])
    assert set(patients.problems) == {""}


def test_a_bad_cell_marks_its_own_row_and_names_the_value():
    rows = ["none;north ;;<5;999", "None;East;1;2;50", "None;West;1;2;old", "None;West;1;-2;50"]
    rows += ["None;West;1;2 g;50", "None;West;1,234;2;50"]
    patients = read_patients(read_table((HEADER + "\n".join(rows)).encode()), COHORT)
    assert (patients.problems[0], patients.filled[0]) == ("", ("age", "albi"))
    assert patients.covariates.loc[0, ["afp", "site", "invasion"]].tolist() == [5, "North", "None"]
    assert [problem.split(",")[0] for problem in patients.problems[1:5]] == [
        'site is "East"',
        'age is "old"',
        'afp is "-2"',
        'afp is "2 g"',
    ]
    assert "more than one number" in patients.problems[5]
    assert np.isnan(patients.covariates["albi"][5])


def test_a_first_patient_with_text_for_numbers_is_not_taken_for_a_header():
    rows = ["None;West;;high;old", "None;North;1;2;50", "Micro;South;1;2;50"]
    patients = read_patients(read_table((HEADER + "\n".join(rows)).encode()), COHORT)
    assert [bool(problem) for problem in patients.problems] == [True, False, False]


@pytest.mark.parametrize(
    ("header", "near"),
    [
        ("Age (years),site,invasion,albi,afp", {"age": "Age (years)"}),
        ("age,site,invasoin,ALBI score,afp", {"albi": "ALBI score", "invasion": "invasoin"}),
        ("weight,site,invasion,albi,alp", {}),
    ],
)
def test_a_spare_column_that_nearly_matches_is_named_and_not_used(header, near):
    table = read_table(f"{header}\n50,North,None,1,2\n".encode())
    absent = [name for name in COHORT.inputs if table.find(name) is None]
    assert near_columns(absent, table, COHORT) == near
    with pytest.raises(InputError) as refusal:
        read_patients(table, COHORT)
    assert all(f'"{column}"' in str(refusal.value) for column in near.values())


def test_absent_columns_are_all_named():
    with pytest.raises(InputError, match='lacks the columns "afp", "albi"'):
        read_patients(read_table(b"age,site,invasion\n50,North,None\n"), COHORT)


@pytest.mark.parametrize(
    ("levels", "read", "filled"), [(["+", "-"], "-", ()), (["Yes", "No"], "", ("invasion",))]
)
def test_a_lone_dash_is_a_negative_test_if_it_was_one_in_the_cohort(levels, read, filled):
    cohort = cohort_of(FRAME.assign(invasion=np.resize(levels, len(FRAME))))
    patients = read_patients(read_table(f"{HEADER}-;North;1;2;50".encode()), cohort)
    assert patients.covariates["invasion"].astype("str").fillna("").tolist() == [read]
    assert (patients.filled, patients.problems) == ((filled,), ("",))


@pytest.mark.parametrize("others", [["8 months"], ["40", "41", "42"]])
def test_a_value_in_the_cohorts_unit_is_read_whatever_the_other_rows_have(others):
    cohort = cohort_of(FRAME.assign(age=[f"{40 + row % 30} years" for row in range(len(FRAME))]))
    rows = [f"None;North;1;2;{age}" for age in ("50 years", *others)]
    patients = read_patients(read_table((HEADER + "\n".join(rows)).encode()), cohort)
    assert patients.covariates["age"][0] == 50
    assert [bool(problem) for problem in patients.problems] == [False, *("m" in o for o in others)]
