"""The first of several events, and day numbers for dates."""

from datetime import timedelta

import numpy as np
import pytest

from mlitr_core.cohort.read_back import outcome_meaning, read_back
from mlitr_core.errors import InputError
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import parse_study
from mlitr_core.study.fingerprint import fingerprint
from tests.checks.findings import found_in
from tests.codes import having
from tests.reading.samples import DATES, TIMES, clean_frame, cohort_of, study

FRAME = clean_frame()
DEAD = (FRAME["status"] == "Dead").to_numpy()
RECURRED = np.arange(len(FRAME)) % 3 == 0
FIRST = np.where(RECURRED, FRAME["days"] // 2, FRAME["days"])
FRAME = FRAME.assign(
    recurrence=RECURRED.astype(int),
    days_to_recurrence=FIRST,
    recurred_on=[
        start + timedelta(int(day)) if had else None
        for start, day, had in zip(FRAME["operated"], FIRST, RECURRED, strict=True)
    ],
)
BOTH_DATES = DATES | {"event_date": ["recurred_on", "died"]}
RECURRENCE = TIMES | {"time": "days_to_recurrence", "event": "recurrence", "event_values": [1]}
BOTH_TIMES = TIMES | {"time": ["days_to_recurrence", "days"], "event": ["recurrence", "status"]}
BOTH_TIMES |= {"event_values": [[1], ["Dead"]]}


def about_censoring(found):
    censoring = (
        "censored-competing-event",
        "censoring-flag",
        "several-statuses",
        "uneven-follow-up",
    )
    return [each for code in censoring for each in having(found, code)]


def assert_is_first_event(found):
    cohort = found.cohort
    np.testing.assert_array_equal(cohort.outcome.time, FIRST)
    np.testing.assert_array_equal(cohort.outcome.event, RECURRED | DEAD)
    assert about_censoring(found) == []


@pytest.mark.parametrize(
    "outcome",
    [
        BOTH_DATES,
        BOTH_DATES | {"event_date": ["died", "recurred_on"]},
        BOTH_TIMES,
        BOTH_TIMES | {"event_values": [1, "Dead"]},
        DATES
        | {"event_date": ["recurred_on", ""], "event": ["", "status"], "event_values": "Dead"},
    ],
)
def test_every_way_to_state_a_composite_gives_the_first_event(outcome):
    found = found_in(FRAME, outcome)
    assert_is_first_event(found)
    assert parse_study(found.cohort.study.to_toml()) == found.cohort.study


def test_a_time_may_be_blank_where_its_event_did_not_happen():
    blanks = FRAME.assign(days_to_recurrence=FRAME["days_to_recurrence"].where(RECURRED))
    assert_is_first_event(found_in(blanks, BOTH_TIMES))


def test_an_event_without_its_time_or_status_leaves_the_patient_out():
    frame = FRAME.astype({"days_to_recurrence": float, "recurrence": float})
    frame.loc[0, "days_to_recurrence"] = frame.loc[1, "recurrence"] = np.nan
    flow = {step.reason: step.count for step in cohort_of(frame, BOTH_TIMES).excluded}
    assert flow == {'"recurrence" is missing': 1, '"days_to_recurrence" is missing': 1}


def test_follow_up_that_ends_at_different_times_is_cut_at_the_earliest_with_a_warning():
    found = found_in(FRAME.assign(days_to_recurrence=FRAME["days"] // 2), BOTH_TIMES)
    neither = ~RECURRED & ~DEAD
    np.testing.assert_array_equal(found.cohort.outcome.time[neither], FRAME["days"][neither] // 2)
    assert having(found, "uneven-follow-up")


def test_a_date_before_the_start_is_traced_to_its_own_column():
    frame = FRAME.copy()
    frame.loc[4, "recurred_on"] = frame.loc[4, "operated"] - timedelta(3)
    with pytest.raises(InputError, match='"recurred_on" is before "operated" for 1 patient'):
        cohort_of(frame, DATES | {"event_date": ["died", "recurred_on"]})


def test_a_list_of_one_is_the_same_study():
    listed = TIMES | {"time": ["days"], "event": ["status"], "event_values": [["Dead"]]}
    assert study(listed).to_toml() == study(TIMES).to_toml()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"event": "status"}, "time has 2 and event has 1"),
        ({"event_values": [[1], [1], [1]]}, "event_values has 3"),
        ({"event_values": [[1], "Dead"]}, "mixes values and lists"),
        ({"event_values": [[1], []]}, 'no value for "status"'),
        ({"time": ["days", ""]}, "event 2 of the outcome needs a time"),
        ({"time": ["days", "age"]}, '"age" is part of the outcome'),
    ],
)
def test_lists_that_do_not_pair_up_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        study(BOTH_TIMES | keys)


def test_sentences_call_the_event_by_its_name():
    cohort = cohort_of(FRAME, BOTH_DATES | {"name": "recurrence or death"})
    events = ((RECURRED | DEAD) & (FIRST <= 900)).sum()
    assert read_back(cohort).startswith(f"{events} events (recurrence or death) among 120")
    assert "recurred_on or there is a date in died, whichever" in outcome_meaning(cohort)
    phrases = cohort.phrases
    assert (phrases.event, phrases.state) == ("recurrence or death", "event-free")
    assert phrases.state_in_full == "free of recurrence or death"
    assert cohort_of(FRAME, BOTH_DATES).phrases.state_in_full == "event-free"
    assert cohort_of(FRAME, RECURRENCE | {"name": "Death"}).phrases.state_in_full == "alive"


def test_naming_the_event_leaves_results_current():
    table = table_from_frame(FRAME)
    assert fingerprint(table, study(TIMES | {"name": "death"})) == fingerprint(table, study())


def numbered(origin):
    start = origin + np.arange(len(FRAME)) % 50
    end = start + FRAME["days"]
    return FRAME.assign(**{"operated": start, "last seen": end, "died": end.where(DEAD)})


@pytest.mark.parametrize("origin", [-20, 0, 9_000])
def test_day_numbers_serve_as_dates_from_any_origin(origin):
    outcome = cohort_of(numbered(origin), DATES).outcome
    np.testing.assert_array_equal(outcome.time, FRAME["days"])
    np.testing.assert_array_equal(outcome.event, DEAD)


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (numbered(0).assign(died=FRAME["died"]), {}, "day numbers throughout"),
        (numbered(0).fillna({"died": 0}), {}, "if it stands for no event"),
        (numbered(0).assign(**{"operated": 2015, "last seen": 2019}), {}, "read as a date"),
        (numbered(201_500), {}, "read as a date"),
        (numbered(0).rename(columns={"operated": "month"}), {"start": "month"}, "read as a date"),
    ],
)
def test_numbers_that_are_not_days_are_refused(frame, keys, message):
    with pytest.raises(InputError, match=message):
        cohort_of(frame, DATES | keys)
