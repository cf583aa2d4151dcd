"""Patients who are left out unevenly, and rows whose status and times disagree."""

from datetime import timedelta

import numpy as np
import pytest

from tests.reading.samples import DATES, SCORE, TIMES
from tests.study.findings import FRAME, case, changed, found_in

DEAD, ALIVE = (FRAME.index[FRAME["status"] == status] for status in ("Dead", "Alive"))
IN_LT = FRAME.index[FRAME["arm"] == "LT"]
BINARY = {"kind": "binary", "column": "status", "event_values": ["Dead"], "better": "lower"}
STATUS_AND_DATE = DATES | {"event": "status", "event_values": ["Dead"]}
LATER = timedelta(40)


def test_deaths_dropped_in_one_arm_are_named_and_can_be_placed_at_the_last_contact():
    found = case("deaths-dropped-in-one-arm")
    [warning] = found.warnings
    assert '12 of the 60 in the arm "B", against 0 of the 60 in the arm "A"' in warning
    assert "12 of the 84 deaths" in warning
    assert "look better" in warning
    mended = found.press("Place those deaths at the last contact")
    complete = case("deaths-dropped-in-one-arm", "complete.csv")
    assert mended.warnings == complete.warnings == ()
    np.testing.assert_array_equal(mended.cohort.outcome.time, complete.cohort.outcome.time)


@pytest.mark.parametrize(
    ("column", "value", "outcome", "keys", "reason"),
    [
        ("score", None, SCORE, {}, '"score" is missing'),
        ("score", "clotted", SCORE, {}, '"score" is not a number'),
        ("status", None, BINARY, {}, '"status" is missing'),
        ("operated", None, DATES, {}, '"operated" is missing'),
        ("days", -30, TIMES | {"negative_times": "exclude"}, {}, "follow-up ends before it starts"),
        ("age", None, SCORE, {"include": ["age > 18"]}, 'not known whether "age is over 18"'),
        ("age", None, SCORE, {"eligible": {"LR": "age > 18"}}, "not known whether they may have"),
    ],
)
def test_a_loss_from_one_arm_is_named_whatever_the_reason(column, value, outcome, keys, reason):
    warning = found_in(changed(**{column: (IN_LT[:7], value)}), outcome, **keys).warnings[0]
    assert warning.startswith(f"7 patients are left out ({reason}")
    assert 'That is 7 of the 40 in the arm "LT"' in warning


def test_reasons_that_are_each_too_rare_are_judged_together():
    frame = changed(days=(IN_LT.intersection(ALIVE)[:3], None), status=(IN_LT[-3:], None))
    assert '6 of the 40 in the arm "LT"' in found_in(frame).warnings[0]


@pytest.mark.parametrize(("rows", "look"), [(DEAD[:12], "better"), (ALIVE[:6], "worse")])
def test_a_loss_that_follows_the_outcome_is_named_with_its_direction(rows, look):
    keys = {"covariates": ["age"], "missing": "complete-cases"}
    found = found_in(changed(age=(rows, None)), BINARY, **keys)
    assert f"look {look} than it is" in found.warnings[0]
    assert len(found.press("Keep the patients who lack a covariate").cohort) == 120


def test_even_losses_and_chosen_ones_draw_no_warning():
    one_each = FRAME.groupby(["arm", "status"]).head(1).index
    assert found_in(changed(score=(one_each, None)), SCORE).warnings == ()
    frame = FRAME.assign(chosen=~FRAME.index.isin(IN_LT[:15]))
    assert found_in(frame, include=["chosen"]).warnings == ()


def later(column, rows):
    return rows, [day + LATER for day in FRAME[column][rows]]


RECURRENCE = {"event_date": ["recurred", "died"]}
SPLIT = FRAME.assign(days=FRAME["days"].where(FRAME.index.isin(DEAD)), seen=FRAME["days"])
TWO_TIMES = TIMES | {"time": ["relapse_days", "days"], "event": ["relapse", "status"]}
TWO_TIMES |= {"event_values": [[1], ["Dead"]]}
RELAPSES = FRAME.assign(relapse=FRAME.index.isin(DEAD) * 1, relapse_days=FRAME["days"])
UNRECURRED = FRAME.assign(recurred=FRAME["operated"].where(FRAME.index % 2 == 0))


@pytest.mark.parametrize(
    ("frame", "outcome", "finding"),
    [
        (changed(died=later("operated", ALIVE[:3])), STATUS_AND_DATE, '"status" shows no death'),
        (changed(died=(DEAD[:3], None)), STATUS_AND_DATE, '"status" shows the death'),
        (
            changed(SPLIT, days=(ALIVE[:3], 5)),
            TIMES | {"last_contact": "seen"},
            '"status" shows no death',
        ),
        (changed(status=(DEAD[:3], "Alive")), DATES, '"status" says alive'),
        (
            changed(died=later("died", DEAD[:3])),
            DATES,
            '"died" is after the last contact, "last seen",',
        ),
        (
            changed(**{"last seen": later("died", DEAD[:3])}),
            DATES,
            '"last seen" is after the death in "died"',
        ),
        (
            changed(UNRECURRED, recurred=later("died", DEAD[:3])),
            DATES | RECURRENCE,
            '"recurred" is after the death in "died"',
        ),
        (
            changed(UNRECURRED, recurred=later("died", DEAD[:3])),
            DATES,
            '"recurred" is after the death in "died"',
        ),
        (
            changed(RELAPSES, relapse_days=(DEAD[:3], 1600)),
            TWO_TIMES,
            '"relapse_days" is after the death in "days"',
        ),
        (
            changed(RELAPSES, relapse_days=(DEAD[:3], 1600)),
            TIMES,
            '"relapse_days" is after the death in "days"',
        ),
    ],
)
def test_rows_that_contradict_themselves_are_named_once(frame, outcome, finding):
    [warning] = found_in(frame, outcome).warnings
    assert warning.startswith(f"{finding} in 3 rows (")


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
    assert found_in(frame, outcome).warnings == ()


def test_the_dates_can_be_believed_over_the_status():
    found = found_in(changed(died=(ALIVE[:3], FRAME["last seen"][ALIVE[:3]])), STATUS_AND_DATE)
    assert found.press("Count every date in died").cohort.outcome.event.sum() == len(DEAD) + 3


def test_a_time_of_death_beside_a_status_of_alive_is_named():
    dead = np.arange(len(FRAME)) % 2
    timed = (dead == 1) | (np.arange(len(FRAME)) < 6)
    frame = FRAME[["id", "arm", "age"]].assign(t=50, dead=dead, days_to_death=np.nan)
    frame.loc[timed, "days_to_death"] = frame.loc[timed, "t"] = np.arange(timed.sum()) + 1
    outcome = {"kind": "survival", "time": "t", "event": "dead", "event_values": [1], "horizon": 40}
    warnings = found_in(frame, outcome, covariates=["age"]).warnings
    assert any(warning.startswith('3 deaths in "days_to_death"') for warning in warnings)
