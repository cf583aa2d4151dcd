"""Rows whose status and times disagree."""

from datetime import timedelta

import numpy as np
import pytest

from mlitr_core.findings import (
    CATALOGUE,
    Term,
)
from tests.checks.findings import FRAME, changed, column, found_in, only
from tests.codes import told
from tests.reading.samples import DATES, TIMES

DEAD, ALIVE = (FRAME.index[FRAME["status"] == status] for status in ("Dead", "Alive"))
STATUS_AND_DATE = DATES | {"event": "status", "event_values": ["Dead"]}
LATER = timedelta(40)


def later(column, rows):
    return rows, [day + LATER for day in FRAME[column][rows]]


RECURRENCE = {"event_date": ["recurred", "died"]}
SPLIT = FRAME.assign(days=FRAME["days"].where(FRAME.index.isin(DEAD)), seen=FRAME["days"])
TWO_TIMES = TIMES | {"time": ["relapse_days", "days"], "event": ["relapse", "status"]}
TWO_TIMES |= {"event_values": [[1], ["Dead"]]}
RELAPSES = FRAME.assign(relapse=FRAME.index.isin(DEAD) * 1, relapse_days=FRAME["days"])
UNRECURRED = FRAME.assign(recurred=FRAME["operated"].where(FRAME.index % 2 == 0))


@pytest.mark.parametrize(
    ("frame", "outcome", "code", "columns"),
    [
        (
            changed(died=later("operated", ALIVE[:3])),
            STATUS_AND_DATE,
            "time-without-event",
            {"status": "status"},
        ),
        (
            changed(died=(DEAD[:3], None)),
            STATUS_AND_DATE,
            "event-without-date",
            {"status": "status"},
        ),
        (
            changed(SPLIT, days=(ALIVE[:3], 5)),
            TIMES | {"last_contact": "seen"},
            "time-without-event",
            {"status": "status"},
        ),
        (changed(status=(DEAD[:3], "Alive")), DATES, "alive-elsewhere", {"column": "status"}),
        (
            changed(died=later("died", DEAD[:3])),
            DATES,
            "event-after-last-contact",
            {"column": "died", "contact": "last seen"},
        ),
        (
            changed(**{"last seen": later("died", DEAD[:3])}),
            DATES,
            "after-death",
            {"column": "last seen", "death": "died"},
        ),
        (
            changed(UNRECURRED, recurred=later("died", DEAD[:3])),
            DATES | RECURRENCE,
            "after-death",
            {"column": "recurred", "death": "died"},
        ),
        (
            changed(UNRECURRED, recurred=later("died", DEAD[:3])),
            DATES,
            "after-death",
            {"column": "recurred", "death": "died"},
        ),
        (
            changed(RELAPSES, relapse_days=(DEAD[:3], 1600)),
            TWO_TIMES,
            "after-death",
            {"column": "relapse_days", "death": "days"},
        ),
        (
            changed(RELAPSES, relapse_days=(DEAD[:3], 1600)),
            TIMES,
            "after-death",
            {"column": "relapse_days", "death": "days"},
        ),
    ],
)
def test_rows_that_contradict_themselves_are_named_once(frame, outcome, code, columns):
    rows, noun, *named = only(found_in(frame, outcome), code, "rows", "noun", *columns)
    assert (rows.count, named) == (3, [column(name) for name in columns.values()])
    assert noun == (Term("death") if "{noun}" in CATALOGUE[code]["text"] else None)


@pytest.mark.parametrize(
    ("frame", "outcome"),
    [
        (FRAME, STATUS_AND_DATE),
        (FRAME.assign(died=FRAME["last seen"]), STATUS_AND_DATE),
        (FRAME.assign(**{"last seen": FRAME["last seen"].max()}), DATES),
        (RELAPSES, TWO_TIMES),
        (RELAPSES.assign(relapse_days=FRAME["days"] * 30), TIMES),
    ],
)
def test_a_columns_own_meaning_is_no_contradiction(frame, outcome):
    assert found_in(frame, outcome).findings == ()


def test_the_dates_can_be_believed_over_the_status():
    found = found_in(changed(died=(ALIVE[:3], FRAME["last seen"][ALIVE[:3]])), STATUS_AND_DATE)
    assert found.press("Count every date in died").cohort.outcome.event.sum() == len(DEAD) + 3


def test_a_time_of_death_beside_a_status_of_alive_is_named():
    dead = np.arange(len(FRAME)) % 2
    timed = (dead == 1) | (np.arange(len(FRAME)) < 6)
    frame = FRAME[["id", "arm", "age"]].assign(t=50, dead=dead, days_to_death=np.nan)
    frame.loc[timed, "days_to_death"] = frame.loc[timed, "t"] = np.arange(timed.sum()) + 1
    outcome = {"kind": "survival", "time": "t", "event": "dead", "event_values": [1], "horizon": 40}
    found = found_in(frame, outcome, covariates=["age"])
    assert told(found, "censored-competing-event", "deaths", "column") == [
        3,
        column("days_to_death"),
    ]
