"""The signs of immortal time, and the landmarks that answer them."""

import numpy as np
import pytest

from mlitr_core.checks.clock.immortal_time import quiet_start
from mlitr_core.findings import Arm
from mlitr_core.outcomes import Survival
from mlitr_core.reading.table import table_from_frame
from mlitr_core.simulation.examples import EXAMPLES
from tests.checks.findings import Found, case, found_in
from tests.codes import codes, having
from tests.cohort.test_landmark import DAYS, FRAME, WAIT
from tests.reading.samples import DATES, TIMES, clean_frame, study


def about_the_clock(result):
    clock = ("wait-for-treatment", "quiet-start", "landmark-in-trial")
    return [each for code in clock for each in having(result, code)]


def test_a_column_of_waits_is_named_and_its_landmark_answers_the_warning():
    found = case("immortal-time")
    [wait] = about_the_clock(found)
    assert found.findings[0] == wait
    assert (wait.code, wait.columns) == ("wait-for-treatment", ["months_to_transplant"])
    [remedy] = wait.remedies
    outcome = remedy.study.outcome
    assert (outcome.treated_at, outcome.waiting_arm) == ("months_to_transplant", "No transplant")
    assert about_the_clock(found.press(remedy.label)) == []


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
    found = found_in(clean_frame().assign(**{name: values}), outcome)
    assert bool(having(found, "wait-for-treatment")) == warned


def two_arms(own_times, rng):
    times = np.append(own_times, rng.exponential(20, len(own_times)))
    return Survival(times, np.ones(len(times)), 60), np.arange(len(times)) < len(own_times)


def test_a_quiet_start_is_told_from_an_arm_that_is_better_throughout():
    rng = np.random.default_rng(0)
    assert quiet_start(*two_arms(rng.exponential(100, 2000), rng)) is None
    found = quiet_start(*two_arms(6 + rng.exponential(20, 200), rng))
    assert found.observed <= found.expected / 5
    assert 4 < found.until < 9


def test_operative_deaths_in_another_arm_are_no_quiet_start():
    rng = np.random.default_rng(0)
    own, times = np.arange(3000) < 1500, 24 * rng.weibull(1.5, 3000)
    times[-150:] = rng.random(150)
    assert quiet_start(Survival(times, np.ones(3000), 36), own) is None


def test_a_landmark_in_a_randomised_study_is_warned_of():
    shares = {"LT": 0.33, "LR": 0.33, "RFA": 0.34}
    found = found_in(FRAME, TIMES | {"landmark": 200}, probabilities=shares)
    assert codes(found)[0] == "landmark-in-trial"


def test_a_quiet_start_is_offered_a_landmark_unless_the_study_was_randomised():
    frame = clean_frame(600)
    table = table_from_frame(frame[(frame["arm"] != "LT") | (frame["days"] > 300)])
    [quiet] = about_the_clock(Found(table, study()))
    assert (quiet.code, quiet.values["arm"]) == ("quiet-start", Arm("LT"))
    [remedy] = quiet.remedies
    assert Found(table, remedy.study).findings == ()
    trial = study(probabilities={"LT": 0.33, "LR": 0.33, "RFA": 0.34})
    assert Found(table, trial).findings == ()


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_raise_no_warning_about_the_clock(name):
    assert about_the_clock(Found(*EXAMPLES[name].load())) == []
