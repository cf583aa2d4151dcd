"""Starting the clock at a landmark, and the warnings of immortal time that lead to one."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from mlitr_core.checks.immortal_time import immortal_time, quiet_start
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.read_back import read_back
from mlitr_core.errors import InputError
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.documents.report_text import question
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.study.definition import load_study, parse_study
from mlitr_core.study.source import read_table
from tests.reading.samples import DATES, SCORE, TIMES, clean_frame, cohort_of, study

CASES = Path(__file__).parent / "cases"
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


def case(name):
    spec = load_study(CASES / name / "study.toml")
    return read_table(CASES / name / "cohort.csv", spec), spec


def flow(cohort):
    return {step.reason: step.count for step in cohort.excluded}


def test_day_numbers_as_start_and_end():
    cohort = build_cohort(*case("start-as-day-number"))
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
    cohort = cohort_of(FRAME, LANDMARK | outcome)
    kept = (DAYS > 200) & ~(WAIT > 200)
    np.testing.assert_array_equal(cohort.rows, np.flatnonzero(kept))
    np.testing.assert_array_equal(cohort.outcome.time, DAYS[kept] - 200)
    assert flow(cohort) == {
        "Had the event by the landmark at day 200": (DEAD & (DAYS <= 200)).sum(),
        "Follow-up ended by the landmark at day 200": (~DEAD & (DAYS <= 200)).sum(),
        "Treated after the landmark at day 200": (WAIT > 200).sum(),
    }
    assert not [warning for warning in cohort.warnings if "unusable values" in warning]
    assert parse_study(cohort.study.to_toml()) == cohort.study


def test_an_event_on_the_landmark_is_before_it_and_so_is_a_treatment():
    frame = FRAME.copy()
    frame.loc[:1, ["arm", "days", "status", "wait"]] = [
        ["LT", 200, "Dead", 9],
        ["LT", 201, "Dead", 200],
    ]
    assert cohort_of(frame, TIMES | LANDMARK).rows[0] == 1


def test_those_still_waiting_join_the_waiting_arm():
    cohort = cohort_of(FRAME, TIMES | LANDMARK | {"waiting_arm": "RFA"})
    arms = np.where(WAIT > 200, "RFA", FRAME["arm"])[DAYS > 200]
    assert [cohort.arms[code] for code in cohort.arm] == arms.tolist()
    assert any(text.startswith(f"{(WAIT > 200).sum()} of the") for text in cohort.warnings)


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


def test_a_column_of_waits_is_named_and_its_landmark_answers_the_warning():
    table, spec = case("immortal-time")
    cohort = build_cohort(table, spec)
    ((warning, (remedy,)),) = immortal_time(Columns(table), cohort).items()
    assert cohort.warnings[0] == warning
    assert warning.startswith('"months_to_transplant" looks like the time of treatment')
    outcome = remedy.study.outcome
    assert (outcome.treated_at, outcome.waiting_arm) == ("months_to_transplant", "No transplant")
    assert immortal_time(Columns(table), build_cohort(table, remedy.study)) == {}


@pytest.mark.parametrize(
    ("name", "values", "outcome", "warned"),
    [
        ("days to transplant", WAIT, TIMES, True),
        ("surgery date", FRAME["transplanted"].fillna(FRAME["operated"]), DATES, True),
        ("days to surgery", DAYS // 4, TIMES, False),  # all arms wait alike
        ("operation time", WAIT, TIMES, False),
        ("days on treatment", WAIT, TIMES, False),
        ("days from transplant to recurrence", WAIT, TIMES, False),
        ("transplant year", 2000 + WAIT // 20, TIMES, False),
    ],
)
def test_only_a_wait_that_differs_between_arms_is_warned_of(name, values, outcome, warned):
    cohort = cohort_of(clean_frame().assign(**{name: values}), outcome)
    assert any("looks like the time" in warning for warning in cohort.warnings) == warned


def two_arms(own_times, rng):
    times = np.append(own_times, rng.exponential(20, len(own_times)))
    return Survival(times, np.ones(len(times)), 60), np.arange(len(times)) < len(own_times)


def test_a_quiet_start_is_told_from_an_arm_that_is_better_throughout():
    rng = np.random.default_rng(0)
    assert quiet_start(*two_arms(rng.exponential(100, 2000), rng)) is None
    found = quiet_start(*two_arms(6 + rng.exponential(20, 200), rng))
    assert found.seen <= found.expected / 5
    assert 4 < found.until < 9


def test_operative_deaths_in_another_arm_are_no_quiet_start():
    rng = np.random.default_rng(0)
    own, times = np.arange(3000) < 1500, 24 * rng.weibull(1.5, 3000)
    times[-150:] = rng.random(150)
    assert quiet_start(Survival(times, np.ones(3000), 36), own) is None


def test_a_landmark_in_a_randomised_study_is_warned_of():
    shares = {"LT": 0.33, "LR": 0.33, "RFA": 0.34}
    cohort = cohort_of(FRAME, TIMES | {"landmark": 200}, probabilities=shares)
    assert "no longer randomised" in cohort.warnings[0]


def test_a_quiet_start_is_offered_a_landmark_unless_the_study_was_randomised():
    frame = clean_frame(600)
    table = table_from_frame(frame[(frame["arm"] != "LT") | (frame["days"] > 300)])
    ((warning, (remedy,)),) = immortal_time(Columns(table), build_cohort(table, study())).items()
    assert warning.startswith('The arm "LT" has')
    assert build_cohort(table, remedy.study).warnings == ()
    trial = study(probabilities={"LT": 0.33, "LR": 0.33, "RFA": 0.34})
    assert build_cohort(table, trial).warnings == ()


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_raise_no_warning_about_the_clock(name):
    table, spec = EXAMPLES[name].load()
    assert immortal_time(Columns(table), build_cohort(table, spec)) == {}
