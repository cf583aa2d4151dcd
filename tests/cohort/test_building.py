"""From a table and a study to a cohort: outcomes, exclusions and refusals."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from mlitr_core.errors import InputError
from tests.checks.findings import found_in
from tests.reading.samples import DATES, SCORE, TIMES, assert_same_cohort, clean_frame, cohort_of

FRAME = clean_frame()
DEAD = FRAME["status"] == "Dead"


def changed(column, values, frame=FRAME):
    """The frame with the first rows of a column replaced."""
    cells = frame[column].astype(object)
    cells.iloc[: len(values)] = values
    return frame.assign(**{column: cells})


def flow(cohort):
    return {exclusion.reason: exclusion.count for exclusion in cohort.excluded}


@pytest.mark.parametrize(
    ("status", "event_values"),
    [
        (DEAD.astype(int), [1]),
        (DEAD.astype(float) + 1, [2]),
        ((~DEAD).astype(int), [0]),
        (DEAD, [1]),
        (DEAD.astype(int), [True]),
        (FRAME["status"].str.upper(), ["dead"]),
        (np.where(DEAD, np.resize(["Liver", "Other"], 120), "Alive"), ["Liver", "Other"]),
    ],
)
def test_any_coding_of_status_gives_the_same_events(status, event_values):
    found = found_in(FRAME.assign(status=status), TIMES | {"event_values": event_values})
    assert_same_cohort(found, found_in(FRAME))


def test_time_may_be_split_over_two_columns():
    split = FRAME.assign(days=FRAME["days"].where(DEAD), seen=FRAME["days"].where(~DEAD, 1))
    assert_same_cohort(found_in(split, TIMES | {"last_contact": "seen"}), found_in(FRAME))
    with pytest.raises(InputError, match=r"without the event.*last_contact"):
        cohort_of(split)


def test_dates_may_come_with_a_status_column_and_another_unit():
    outcome = DATES | {"event_date": None, "event": "status", "event_values": ["Dead"]}
    cohort = cohort_of(FRAME, outcome | {"unit": "weeks", "horizon": 100})
    np.testing.assert_allclose(cohort.outcome.time, FRAME["days"] / 7)
    assert cohort.outcome.event.tolist() == DEAD.tolist()


def test_zero_times_stay_and_negative_ones_go_only_when_asked():
    frame = changed("days", [0, -3])
    with pytest.raises(
        InputError, match=r'"days" is negative for 1 patient.*row 2.*negative_times'
    ):
        cohort_of(frame)
    cohort = cohort_of(frame, TIMES | {"negative_times": "exclude"})
    assert (cohort.outcome.time[0], flow(cohort)) == (0, {"Follow-up ends before it starts": 1})


def test_every_row_is_analysed_or_counted_once():
    frame = changed("arm", ["", "TACE", "TACE"], changed("days", ["", "", "", "", "lost", 5]))
    frame = changed("status", ["Dead"] * 5 + ["?"], frame)
    arms = {"lt": "Transplant", "LR": "Local", "RFA": "Local"}
    cohort = cohort_of(frame, arms=arms, missing="complete-cases")
    assert flow(cohort) == {
        '"arm" is missing': 1,
        "Treatment is not one of the study's arms": 2,
        '"status" is missing': 1,
        '"days" is missing': 1,
        '"days" is not a number': 1,
        "A covariate is missing (complete cases only)": 10,
    }
    kept = FRAME[6:].dropna(subset="albi")
    assert cohort.rows.tolist() == kept.index.tolist()
    assert cohort.ids == tuple(kept["id"])
    assert cohort.arms == ("Transplant", "Local")
    assert cohort.arm.tolist() == (kept["arm"] != "LT").tolist()


def test_leaving_patients_out_keeps_the_rest_aligned():
    cohort = cohort_of(FRAME)
    older = cohort.without((FRAME["age"] < 60).to_numpy(), "Young")
    kept = FRAME[FRAME["age"] >= 60]
    assert older.outcome.time.tolist() == kept["days"].tolist()
    assert older.covariates["afp"].tolist() == kept["afp"].tolist()
    assert (older.ids, flow(older)) == (tuple(kept["id"]), {"Young": 120 - len(kept)})
    assert older.digest != cohort.digest == cohort_of(FRAME).digest


EARLY = FRAME["operated"][0] - timedelta(1)


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (FRAME, {"covariates": ["agee"]}, 'no column "agee".*a covariate.*Did you mean "age"'),
        (FRAME.assign(arm="LT"), {}, '"arm" has only one arm.*at least two'),
        (FRAME.assign(arm=np.arange(120) % 13), {}, "13 different values; the limit is 12"),
        (FRAME, {"arms": {"LT": "A", "TACE": "B"}}, 'lists "TACE", which "arm" never has'),
        (FRAME, {"arms": {"LT": "A", "lt": "B"}}, "gives two names"),
        (FRAME, {"probabilities": {"A": 0.5, "B": 0.5}}, "but the arms are"),
        (FRAME.assign(status="Alive"), {}, 'no events: "status" never has "Dead"'),
        (FRAME.assign(days=1000), {}, "no events by the horizon of 900.*later horizon"),
        (FRAME.assign(score=1), {"outcome": SCORE}, '"score" gives every patient the same'),
        (FRAME, {"outcome": SCORE | {"column": "status"}}, '"status" must hold numbers'),
        (FRAME.assign(days=FRAME["days"].where(FRAME["arm"] != "LT")), {}, 'left in the arm "LT"'),
        (changed("died", [EARLY]), {"outcome": DATES}, '"died" is before "operated"'),
        (changed("died", ["2021-02-30"]), {"outcome": DATES}, "cannot be read as a date"),
        (changed("died", ["2099-12-31"]), {"outcome": DATES}, "decades after"),
        (FRAME.replace("Alive", ""), {}, '"status" is either "Dead" or blank'),
        (FRAME, {"covariates": ["operated"]}, '"operated" holds dates'),
        (FRAME, {"log": ["albi"]}, '"albi" has negative values'),
        (FRAME, {"log": ["site"]}, '"site" holds categories'),
        (FRAME.assign(site="P" + FRAME["id"]), {}, '"site" has 120 different.*an ID'),
        (FRAME.assign(age=pd.factorize(FRAME["arm"])[0]), {}, '"age" is a recoding of the treat'),
        (FRAME, {"read": {"missing": {"agge": [999]}}}, 'no column "agge"'),
    ],
)
def test_bad_input_names_the_column_and_the_finding(frame, keys, message):
    with pytest.raises(InputError, match=message):
        found_in(frame, **keys)


def test_a_missing_code_applies_to_its_own_column_alone():
    frame = changed("age", [999], changed("days", [999]))
    found = found_in(frame, read={"missing": {"age": [999]}})
    cohort = found.cohort
    assert np.isnan(cohort.covariates["age"][0])
    assert (cohort.outcome.time[0], found.findings) == (999, ())
