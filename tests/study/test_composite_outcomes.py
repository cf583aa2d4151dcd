"""The first of several events, day numbers for dates, and deaths that count as censored."""

from datetime import timedelta

import numpy as np
import pytest

from mlitr_core.checks.censored_deaths import censored_deaths
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.read_back import outcome_meaning, read_back
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import load_study, parse_study
from mlitr_core.study.fingerprint import fingerprint
from mlitr_core.study.source import read_table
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


def assert_is_first_event(cohort):
    np.testing.assert_array_equal(cohort.outcome.time, FIRST)
    np.testing.assert_array_equal(cohort.outcome.event, RECURRED | DEAD)
    assert not [warning for warning in cohort.warnings if "censored" in warning]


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
    cohort = cohort_of(FRAME, outcome)
    assert_is_first_event(cohort)
    assert parse_study(cohort.study.to_toml()) == cohort.study


def test_a_time_may_be_blank_where_its_event_did_not_happen():
    blanks = FRAME.assign(days_to_recurrence=FRAME["days_to_recurrence"].where(RECURRED))
    assert_is_first_event(cohort_of(blanks, BOTH_TIMES))


def test_an_event_without_its_time_or_status_leaves_the_patient_out():
    frame = FRAME.astype({"days_to_recurrence": float, "recurrence": float})
    frame.loc[0, "days_to_recurrence"] = frame.loc[1, "recurrence"] = np.nan
    flow = {step.reason: step.count for step in cohort_of(frame, BOTH_TIMES).excluded}
    assert flow == {'"recurrence" is missing': 1, '"days_to_recurrence" is missing': 1}


def test_follow_up_that_ends_at_different_times_is_cut_at_the_earliest_with_a_warning():
    cohort = cohort_of(FRAME.assign(days_to_recurrence=FRAME["days"] // 2), BOTH_TIMES)
    neither = ~RECURRED & ~DEAD
    np.testing.assert_array_equal(cohort.outcome.time[neither], FRAME["days"][neither] // 2)
    assert any("ends at very different times" in warning for warning in cohort.warnings)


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


ONE_STATUS = np.where(RECURRED, "Relapsed", FRAME["status"])


@pytest.mark.parametrize(
    ("frame", "outcome"),
    [
        (FRAME, DATES | {"event_date": "recurred_on"}),
        (FRAME.drop(columns="died"), DATES | {"event_date": "recurred_on"}),
        (FRAME.rename(columns={"days": "OS days"}), RECURRENCE),
        (FRAME.assign(os_years=FRAME["days"] / 365), RECURRENCE),
        (FRAME.assign(status=1, died=DEAD.astype(int)), RECURRENCE),
        (
            FRAME.assign(recurrence=ONE_STATUS).drop(columns="status"),
            RECURRENCE | {"event_values": ["Relapsed"]},
        ),
    ],
)
def test_censored_deaths_are_counted_once_and_the_remedy_is_the_composite(frame, outcome):
    table = table_from_frame(frame)
    cohort = build_cohort(table, study(outcome))
    ((warning, (remedy,)),) = censored_deaths(Columns(table), cohort).items()
    assert warning.startswith(f"{(DEAD & ~RECURRED).sum()} deaths in")
    assert f"{(DEAD & ~RECURRED & (FIRST < 900)).sum()} before the horizon" in warning
    assert [text for text in cohort.warnings if "censored" in text] == [warning]
    assert_is_first_event(build_cohort(table, remedy.study))


def test_other_peoples_deaths_are_not_the_patients():
    frame = FRAME.drop(columns="died").rename(columns={"status": "donor status"})
    assert cohort_of(frame.assign(father_died=DEAD), RECURRENCE).warnings == ()


@pytest.mark.parametrize("name", ["Cause of death", "death_reason", "COD"])
@pytest.mark.parametrize("for_the_living", [None, "Alive", "0", "Not dead"])
def test_a_cause_of_death_beside_a_status_of_alive_is_named(name, for_the_living):
    frame = FRAME.drop(columns="died").assign(**{name: np.where(DEAD, "Tumour", for_the_living)})
    assert cohort_of(frame).warnings == ()
    frame.loc[frame.index[~DEAD & (frame["days"] < 900)][:3], name] = "Liver failure"
    [warning] = cohort_of(frame).warnings
    assert warning.startswith(f'3 deaths in "{name}"')
    assert cohort_of(frame.rename(columns={name: f"donor {name}"})).warnings == ()


def test_a_date_of_death_that_doubles_as_last_contact_shows_no_deaths():
    frame = FRAME.assign(died=FRAME["last seen"].where(FRAME.index > 0))
    outcome = {"kind": "survival", "start": "operated", "end": "died", "horizon": 900}
    assert cohort_of(frame, outcome | {"event": "status", "event_values": "Dead"}).warnings == ()
    assert cohort_of(frame.rename(columns={"died": "death_last_fu"})).warnings == ()


def test_dates_of_death_are_counted_though_they_cannot_join_a_time():
    table = table_from_frame(FRAME.drop(columns="status"))
    found = censored_deaths(Columns(table), build_cohort(table, study(RECURRENCE)))
    ((warning, remedies),) = found.items()
    assert warning.startswith(f'{(DEAD & ~RECURRED).sum()} deaths in "died"')
    assert remedies == []


def test_naming_the_event_leaves_results_current():
    table = table_from_frame(FRAME)
    assert fingerprint(table, study(TIMES | {"name": "death"})) == fingerprint(table, study())


def test_death_is_not_offered_as_part_of_a_good_event():
    table = table_from_frame(FRAME)
    cohort = build_cohort(table, study(RECURRENCE | {"better": "lower"}))
    assert list(censored_deaths(Columns(table), cohort).values()) == [[]]


def test_recurrence_or_death_in_the_papers_table(outside_data):
    spec = load_study(outside_data / "hcc-simplified.toml")
    spec = spec.model_copy(update={"outcome": spec.outcome.changed(event_date="Recur_Date")})
    table = read_table(outside_data / "hcc-simplified.csv", spec)
    found = censored_deaths(Columns(table), build_cohort(table, spec))
    (warning,) = found  # the worst arm's wait for its first scan is not immortal time
    assert warning.startswith('13 deaths in "Death_Date" (12 in the arm "Transplant")')
    assert read_back(build_cohort(table, found[warning][0].study)) == (
        "244 events (recurrence or death) among 537 patients by day 2000."
    )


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
