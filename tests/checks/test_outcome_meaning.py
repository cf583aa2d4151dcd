"""Studies that run, but not on what their user meant."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from mlitr_core import InputError
from mlitr_core.findings import Arm
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study
from tests.checks.findings import Found, column, only
from tests.codes import codes
from tests.guess.samples import BASE, DAYS, DIED, FREE, RECURRED, ROW, on_day

TIMED = {"kind": "survival", "horizon": 1500}
DATED = TIMED | {"start": "start", "end": "seen", "event": "died", "event_values": [1]}


def found(outcome, covariates=("age",), **columns):
    study = make_study({"treatment": "arm", "covariates": covariates, "outcome": outcome})
    return Found(table_from_frame(BASE.assign(**columns)), study)


def timed(time="days", event="died", value=1):
    return TIMED | {"time": time, "event": event, "event_values": [value]}


@pytest.mark.parametrize("name", ["alive", "Status (0=dead, 1=alive)"])
def test_being_alive_as_the_event_is_named(name):
    wrong = found(timed(event=name), days=DAYS, **{name: 1 - DIED})
    first = wrong.findings[0]
    assert (first.code, first.severity, first.columns) == ("reversed-outcome", "grave", [name])
    right = wrong.press('Count "0" as the event')
    assert (right.findings, right.cohort.outcome.event.sum()) == ((), DIED.sum())


@pytest.mark.parametrize(
    ("name", "better", "is_named"),
    [
        ("died", "higher", True),
        ("survived", "lower", True),
        ("died", "lower", False),
        ("survived", "higher", False),
        ("event", "higher", False),
        ("vital_status", "higher", False),
    ],
)
def test_more_deaths_as_the_better_outcome_is_named(name, better, is_named):
    outcome = {"kind": "binary", "column": name, "event_values": [1], "better": better}
    result = found(outcome, **{name: DIED})
    assert codes(result) == ["reversed-outcome"] * is_named
    assert not is_named or result.press("Reverse which is better").findings == ()


def test_a_short_time_to_leaving_alive_is_sound():
    outcome = timed(event="discharged_alive") | {"better": "lower"}
    assert found(outcome, days=DAYS, discharged_alive=DIED).findings == ()


@pytest.mark.parametrize(
    ("time", "status", "is_named"),
    [
        ("pfs_months", "died", True),
        ("os_days", "recurrence", True),
        ("os_days", "death_from_recurrence", False),
        ("post_progression_survival", "died", False),
        ("pfs_days", "relapse", False),
    ],
)
def test_a_time_with_the_status_of_another_endpoint_is_named(time, status, is_named):
    result = found(timed(time, status), **{time: FREE, status: RECURRED})
    assert codes(result) == ["crossed-endpoints"] * is_named


def test_a_time_of_0_for_all_who_lived_is_refused():
    with pytest.raises(InputError, match="missing or 0"):
        found(timed(), days=DAYS * DIED, died=DIED)
    columns = {"days": DAYS * DIED, "died": DIED, "seen": DAYS}
    result = found(timed() | {"last_contact": "seen"}, **columns)
    assert np.array_equal(result.cohort.outcome.time, DAYS)


@pytest.mark.parametrize(("name", "date"), [("start", "1900-01-01"), ("seen", "2099-12-31")])
def test_a_date_that_stands_for_none_is_named(name, date):
    columns = {"start": on_day(0), "seen": on_day(DAYS), "died": DIED}
    assert found(DATED, **columns).findings == ()
    columns[name] = columns[name].mask(ROW % 40 == 0, date)
    mended = found(DATED, **columns).press(f"Read {date} in {name} as missing")
    assert np.array_equal(mended.cohort.outcome.time, DAYS[ROW % 40 > 0])


def test_a_death_in_1900_is_not_taken_for_a_negative_time():
    outcome = TIMED | {"start": "start", "end": "seen", "event_date": "died"}
    died = on_day(DAYS).where(DIED == 1, "1900-01-01")
    with pytest.raises(InputError, match="stands for no event"):
        found(outcome, start=on_day(0), seen=on_day(DAYS), died=died)


def test_deaths_placed_before_their_date_are_named():
    columns = {"start": on_day(0), "died": DIED, "dod": on_day(DAYS).where(DIED == 1)}
    assert found(DATED, seen=on_day(DAYS), **columns).findings == ()
    early = found(DATED, seen=on_day(DAYS - DIED * (DAYS // 3)), **columns)
    assert only(early, "death-before-its-date", "dated") == [column("dod")]


def test_a_covariate_that_one_arm_lacks_is_named():
    approach = pd.Series(ROW % 2).where(BASE["arm"] == "B")
    result = found(timed(), ("age", "lap"), days=DAYS, died=DIED, lap=approach)
    assert only(result, "blank-for-an-arm", "arms") == [(Arm("A"),)]


def test_hba1c_in_two_units_is_not_divided_by_ten():
    percent = np.random.default_rng(0).normal(7.5, 1, len(ROW))
    values = np.where(ROW % 5, percent, (percent - 2.15) * 10.929).round(1)
    result = found(timed(), ("hba1c",), days=DAYS, died=DIED, hba1c=values)
    [remedy] = result.remedies
    assert remedy.label.endswith("as missing")


def test_a_stored_duration_is_its_days():
    days = [str(timedelta(each)) for each in DAYS]
    assert np.array_equal(found(timed(), days=days, died=DIED).cohort.outcome.time, DAYS)
