"""Deaths that the table records and the outcome takes for the end of follow-up."""

import numpy as np
import pytest

from mlitr_core import load_study, read_table
from mlitr_core.cohort.read_back import read_back
from mlitr_core.findings import Arm
from tests.checks.findings import Found, column, found_in, only
from tests.codes import having, told
from tests.cohort.test_composite_outcomes import (
    DEAD,
    FIRST,
    FRAME,
    RECURRED,
    RECURRENCE,
    about_censoring,
    assert_is_first_event,
)
from tests.reading.samples import DATES

CENSORED, JOIN = "censored-competing-event", "Count death as a competing cause"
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
    found, lost = found_in(frame, outcome), DEAD & ~RECURRED
    assert told(found, CENSORED, "deaths", "early") == [lost.sum(), (lost & (FIRST < 900)).sum()]
    [deaths] = about_censoring(found)
    assert [remedy.label for remedy in deaths.remedies] == [JOIN]
    assert_is_first_event(found.press(JOIN))


def test_other_peoples_deaths_are_not_the_patients():
    frame = FRAME.drop(columns="died").rename(columns={"status": "donor status"})
    assert found_in(frame.assign(father_died=DEAD), RECURRENCE).findings == ()


@pytest.mark.parametrize(
    ("name", "for_the_living"),
    [("Cause of death", None), ("death_reason", "Alive"), ("COD", "0"), ("COD", "Not dead")],
)
def test_a_cause_of_death_beside_a_status_of_alive_is_named(name, for_the_living):
    frame = FRAME.drop(columns="died").assign(**{name: np.where(DEAD, "Tumour", for_the_living)})
    assert found_in(frame).findings == ()
    frame.loc[frame.index[~DEAD & (frame["days"] < 900)][:3], name] = "Liver failure"
    assert only(found_in(frame), CENSORED, "deaths", "column") == [3, column(name)]
    assert found_in(frame.rename(columns={name: f"donor {name}"})).findings == ()


def test_a_date_of_death_that_doubles_as_last_contact_shows_no_deaths():
    frame = FRAME.assign(died=FRAME["last seen"].where(FRAME.index > 0))
    outcome = {"kind": "survival", "start": "operated", "end": "died", "horizon": 900}
    assert found_in(frame, outcome | {"event": "status", "event_values": "Dead"}).findings == ()
    assert found_in(frame.rename(columns={"died": "death_last_fu"})).findings == ()


def test_dates_of_death_are_counted_though_they_cannot_join_a_time():
    found = found_in(FRAME.drop(columns="status"), RECURRENCE)
    assert told(found, CENSORED, "deaths", "column") == [(DEAD & ~RECURRED).sum(), column("died")]
    assert having(found, CENSORED)[0].remedies == ()


def test_death_is_not_offered_as_part_of_a_good_event():
    [deaths] = having(found_in(FRAME, RECURRENCE | {"better": "lower"}), CENSORED)
    assert deaths.remedies == ()


def test_recurrence_or_death_in_the_papers_table(outside_data):
    spec = load_study(outside_data / "hcc-simplified.toml")
    spec = spec.model_copy(update={"outcome": spec.outcome.changed(event_date="Recur_Date")})
    table = read_table(outside_data / "hcc-simplified.csv", spec)
    found = Found(table, spec)
    assert told(found, CENSORED, "deaths", "column", "most", "arm") == [
        13,
        column("Death_Date"),
        12,
        Arm("Transplant"),
    ]
    assert read_back(found.press(JOIN).cohort) == (
        "244 events (recurrence or death) among 537 patients by day 2000."
    )
