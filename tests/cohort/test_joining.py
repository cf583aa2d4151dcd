"""`one_row_per`: a patient's rows are joined, and never in silence where they disagree."""

import numpy as np
import pandas as pd
import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.checks.registry import examine_data
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.new_patients.reading import read_patients
from mlitr_core.errors import InputError
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import make_study
from tests.codes import having

N = 24
AGE, ARM = 40 + np.arange(N) * 7 % 31, np.array(["A", "B"] * (N // 2))
BEFORE, MIDWAY, AFTER = (np.arange(N) * step % 17 + 20.5 for step in (3, 5, 11))


def visits(marker="redcap_event_name", names=("baseline_arm_1", "month_6_arm_1"), **scores):
    columns = [{"arm": ARM, "age": AGE}, *({} for _ in names[1:])]
    for place, values in scores.items():
        columns[int(place[-1])]["score"] = values
    parts = [
        pd.DataFrame({"record_id": np.arange(N), marker: name, **own})
        for name, own in zip(names, columns, strict=True)
    ]
    return pd.concat(parts).sort_values("record_id", kind="stable").reset_index(drop=True)


def study(column="score", **keys):
    outcome = {"kind": "continuous", "column": column, "better": "higher"}
    basics = {"id": "record_id", "treatment": "arm", "covariates": ["age"], "outcome": outcome}
    return make_study(basics | {"read": {"one_row_per": "record_id"}} | keys)


def cohort_of(frame, *args, **keys):
    return build_cohort(table_from_frame(frame), study(*args, **keys))


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_rows_that_fill_different_columns_become_one_patient(order):
    found = examine_data(table_from_frame(visits(at1=AFTER)[order]), study())
    cohort = found.cohort
    assert cohort.outcome[order].tolist() == AFTER.tolist()
    assert cohort.covariates["age"][order].tolist() == AGE.tolist()
    assert [(e.reason, e.count) for e in cohort.excluded] == [
        ('Joined to an earlier row with the same "record_id"', N)
    ]
    for code in ("repeated-rows", "split-rows", "many-left-out", "uneven-exclusions"):
        assert not having(found, code)


def test_joining_is_a_change_to_the_study_alone_and_is_saved_with_it():
    analysis = Analysis("", table_from_frame(visits(at1=AFTER))).with_study(study())
    opened = from_bytes(to_bytes(analysis), "")
    assert opened.study.read.one_row_per == "record_id"
    assert opened.table.lines[opened.cohort.rows].tolist() == list(range(1, 2 * N, 2))


def test_rows_that_disagree_are_refused_with_the_patient_the_column_and_the_remedy():
    said = r'"score".*"record_id" "1" has "23.5" in row 3, "31.5" in row 4.*"month_6: score"'
    with pytest.raises(InputError, match=said):
        cohort_of(visits(at0=BEFORE, at1=AFTER))


def test_a_subgroup_is_not_made_from_whichever_row_comes_first():
    frame = visits(at0=BEFORE, at1=AFTER)
    with pytest.raises(InputError, match='disagree in "score"'):
        cohort_of(frame.assign(y=frame["record_id"]), "y", id=None, subgroups=["score > 25"])


def test_another_spelling_or_a_word_for_missing_is_no_disagreement():
    frame = visits(at1=AFTER).astype(object)
    frame.loc[1, ["arm", "age"]], frame.loc[3, "age"] = ["a", "40.0"], "not done"
    assert cohort_of(frame).covariates["age"].tolist() == AGE.tolist()


@pytest.mark.parametrize(
    ("marker", "names", "kinds"),
    [
        ("redcap_event_name", ("baseline_arm_1", "month_6_arm_1"), ("baseline", "month_6")),
        ("Event Name", ("Start (Arm 1: Drug)", "End (Arm 1: Drug)"), ("Start", "End")),
        ("visit", (0, 6), ("0", "6")),
    ],
)
def test_a_column_that_was_measured_twice_can_be_named_by_its_visit(marker, names, kinds):
    before, after = (f"{kind}: score" for kind in kinds)
    cohort = cohort_of(visits(marker, names, at0=BEFORE, at1=AFTER), after, covariates=[before])
    assert cohort.outcome.tolist() == AFTER.tolist()
    assert cohort.covariates[before].tolist() == BEFORE.tolist()


def test_a_criterion_on_the_kind_of_row_comes_before_the_join_and_any_other_after():
    frame = visits("visit", ("start", "midway", "end"), at1=MIDWAY, at2=AFTER)
    cohort = cohort_of(frame, include=["visit != 'midway'", "age >= 45"])
    assert cohort.outcome.tolist() == AFTER[AGE >= 45].tolist()
    assert [e.count for e in cohort.excluded] == [N, N, (AGE < 45).sum()]
    with pytest.raises(InputError, match='disagree in "age"'):
        cohort_of(frame.assign(age=np.arange(3 * N)), include=["visit != 'midway'", "age > 1"])


def test_a_repeating_instrument_that_the_study_does_not_use_is_no_obstacle():
    main = pd.DataFrame({"record_id": np.arange(N), "arm": ARM, "age": AGE, "score": AFTER})
    drugs = pd.DataFrame(
        {"record_id": [0, 0, 5], "redcap_repeat_instrument": "drugs", "dose": [1, 2, 3]}
    ).assign(redcap_repeat_instance=[1, 2, 1])
    frame = pd.concat([main, drugs])
    assert cohort_of(frame).outcome.tolist() == AFTER.tolist()
    with pytest.raises(InputError, match=r'1 patient disagree in "dose".*"drugs 1: dose"'):
        cohort_of(frame, covariates=["dose"])


def test_rows_without_the_key_are_not_joined_to_each_other():
    frame = pd.DataFrame({"record_id": "", "arm": ARM, "age": AGE, "score": AFTER})
    assert len(cohort_of(frame)) == N


def test_new_patients_rows_are_joined_as_the_cohorts_were():
    frame = visits(at0=BEFORE, at1=AFTER)
    cohort = cohort_of(frame, "month_6: score", covariates=["age", "baseline: score"])
    patients = read_patients(table_from_frame(frame[:1]), cohort)
    assert patients.covariates.to_numpy().tolist() == [[AGE[0], BEFORE[0]]]
    problems = read_patients(table_from_frame(frame[:2].assign(age=[50, 51])), cohort).problems
    assert ("disagree in age" in problems[0], problems[1].startswith("Joined")) == (True, True)
