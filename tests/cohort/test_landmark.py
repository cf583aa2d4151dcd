"""Starting the clock at a landmark."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.read_back import read_back
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm
from mlitr_core.reporting.documents.report_methods import question
from mlitr_core.study.definition import load_study, parse_study
from mlitr_core.study.source import read_table
from tests.checks.findings import found_in
from tests.codes import having, told
from tests.reading.samples import DATES, SCORE, TIMES, clean_frame, cohort_of

FRAME = clean_frame()
DAYS, DEAD = FRAME["days"].to_numpy(), (FRAME["status"] == "Dead").to_numpy()
WAIT = np.where(FRAME["arm"] == "LT", DAYS // 4, np.nan)
FRAME = FRAME.assign(
    wait=WAIT,
    weeks_to_transplant=WAIT / 7,
    transplanted=[
        None if np.isnan(wait) else start + timedelta(wait)
        for start, wait in zip(FRAME["operated"], WAIT, strict=True)
    ],
    first_day=30,
    last_day=30 + DAYS,
    transplant_day=30 + WAIT,
)
NUMBERED = {"kind": "survival", "start": "first_day", "end": "last_day", "horizon": 900}
NUMBERED |= {"event": "status", "event_values": ["Dead"]}
LANDMARK = {"landmark": 200, "treated_at": "wait"}


def flow(cohort):
    return {step.reason: step.count for step in cohort.excluded}


def test_day_numbers_as_start_and_end():
    folder = Path(__file__).parent / "cases" / "start-as-day-number"
    spec = load_study(folder / "study.toml")
    cohort = build_cohort(read_table(folder / "cohort.csv", spec), spec)
    assert read_back(cohort) == "60 deaths among 120 patients by day 720."


@pytest.mark.parametrize(
    "outcome",
    [
        TIMES,
        TIMES | {"treated_at": "weeks_to_transplant"},
        DATES,
        DATES | {"treated_at": "transplanted"},
        NUMBERED,
        NUMBERED | {"treated_at": "transplant_day"},
    ],
)
def test_the_clock_starts_at_the_landmark_and_each_exclusion_is_counted(outcome):
    found = found_in(FRAME, LANDMARK | outcome)
    cohort = found.cohort
    kept = (DAYS > 200) & ~(WAIT > 200)
    np.testing.assert_array_equal(cohort.rows, np.flatnonzero(kept))
    np.testing.assert_array_equal(cohort.outcome.time, DAYS[kept] - 200)
    assert flow(cohort) == {
        "Had the event by the landmark at day 200": (DEAD & (DAYS <= 200)).sum(),
        "Follow-up ended by the landmark at day 200": (~DEAD & (DAYS <= 200)).sum(),
        "Treated after the landmark at day 200": (WAIT > 200).sum(),
    }
    assert not having(found, "many-left-out")
    assert parse_study(cohort.study.to_toml()) == cohort.study


def test_an_event_on_the_landmark_is_before_it_and_so_is_a_treatment():
    frame = FRAME.copy()
    frame.loc[:1, ["arm", "days", "status", "wait"]] = [
        ["LT", 200, "Dead", 9],
        ["LT", 201, "Dead", 200],
    ]
    assert cohort_of(frame, TIMES | LANDMARK).rows[0] == 1


def test_those_still_waiting_join_the_waiting_arm():
    found = found_in(FRAME, TIMES | LANDMARK | {"waiting_arm": "RFA"})
    cohort = found.cohort
    arms = np.where(WAIT > 200, "RFA", FRAME["arm"])[DAYS > 200]
    assert [cohort.arms[code] for code in cohort.arm] == arms.tolist()
    assert told(found, "treated-after-landmark", "late", "waiting") == [
        (WAIT > 200).sum(),
        Arm("RFA"),
    ]


def test_a_blank_wait_is_unknown_only_in_an_arm_that_waits():
    frame = FRAME.copy()
    frame.loc[np.flatnonzero(WAIT > 60)[:3], "wait"] = np.nan
    assert flow(cohort_of(frame, TIMES | LANDMARK))['"wait" is missing'] == 3


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (TIMES | {"treated_at": "wait"}, "treated_at needs a landmark"),
        (TIMES | {"landmark": 9, "waiting_arm": "LR"}, "waiting_arm needs treated_at"),
        (TIMES | {"landmark": 0}, "greater than 0"),
        (SCORE | {"landmark": 9}, 'no use for "landmark"'),
        (TIMES | {"landmark": 5000}, "Choose an earlier landmark"),
        (TIMES | LANDMARK | {"waiting_arm": "None"}, 'the arms are "LR", "LT", "RFA"'),
        (TIMES | LANDMARK | {"treated_at": "transplanted"}, "no start date to count from"),
        (TIMES | LANDMARK | {"treated_at": "last_day"}, "after the end of follow-up"),
        (TIMES | LANDMARK | {"treated_at": "status"}, "must hold times or dates"),
        (TIMES | LANDMARK | {"treated_at": "age"}, "take it out of the covariates"),
    ],
)
def test_a_landmark_that_cannot_work_is_refused(outcome, message):
    with pytest.raises(InputError, match=message):
        cohort_of(FRAME, outcome)


def test_sentences_count_time_from_the_landmark():
    cohort = cohort_of(FRAME, TIMES | {"landmark": 200})
    deaths, span = (
        (DEAD & (DAYS > 200) & (DAYS <= 1100)).sum(),
        "900 days after the landmark at day 200",
    )
    assert (
        read_back(cohort) == f"{deaths} deaths among {(DAYS > 200).sum()} patients in the {span}."
    )
    assert f"{span}, in patients alive then" in question(cohort)
    assert cohort.phrases.names.heading == "Days alive, of the 900 after day 200"
