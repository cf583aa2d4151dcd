"""Late entry, unequal follow-up behind a yes or no, and start and stop rows, in like arms."""

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.errors import InputError
from mlitr_core.findings import Audience
from mlitr_core.guess.study_file import guess_file
from mlitr_core.study.definition import load_study
from mlitr_core.validation.mapping import Mapping
from tests.checks.findings import (
    CASES,
    Found,
    case,
    column,
    found_with,
    guessed,
    mended,
    only,
    restricted_means,
)
from tests.codes import codes, told

TIMED = {"kind": "survival", "time": "q", "event": "died", "event_values": [1], "horizon": 20}
YES_NO = {"kind": "binary", "column": "died", "event_values": [1], "better": "lower"}
DATED = {"kind": "survival", "start": "from", "end": "to", "event": "died", "event_values": [1]}


def lives(n=800, seed=0):
    rng = np.random.default_rng(seed)
    death, closing = rng.exponential(25, n), rng.uniform(45, 90, n)
    frame = pd.DataFrame({"arm": rng.choice(["A", "B"], n), "age": rng.integers(40, 80, n)})
    return rng, frame.assign(
        q=np.minimum(death, closing).round(1) + 0.1, died=(death < closing) * 1
    )


def on_day(days):
    return (pd.Timestamp("2015-01-01") + pd.to_timedelta(np.round(days), "D")).astype(str)


def assert_alike(cohort):
    first, second = restricted_means(cohort)
    assert first == pytest.approx(second, rel=0.13)


def entering_late(at_once):
    rng, frame = lives()
    entry = rng.uniform(0, np.where(frame["arm"] == "B", 24, 4)).round(1)
    return frame.assign(z=entry * (rng.random(len(frame)) >= at_once)).query("z < q")


def test_the_late_entry_of_the_case_is_named_and_mended():
    found = case("delayed-entry")
    assert only(found, "late-entry", "column", "late") == [column("entry_months"), 97]
    right = mended(found)
    assert right.cohort.study.include == ("entry_months <= 12",)
    assert "late-entry" not in codes(right)
    assert_alike(right.cohort)


@pytest.mark.parametrize("at_once", [0, 0.3])
def test_late_entry_is_found_under_any_name(at_once):
    found = found_with(entering_late(at_once), TIMED)
    assert only(found, "late-entry", "column") == [column("z")]
    right = mended(found)
    assert right.findings == ()
    assert_alike(right.cohort)


def test_late_entry_is_found_among_dates():
    frame = entering_late(0.3)
    start = np.arange(len(frame))
    dates = {"from": start, "z": start + 30 * frame["z"], "to": start + 30 * frame["q"]}
    frame = frame.drop(columns="q").assign(
        **{k: on_day(pd.Series(v, frame.index)) for k, v in dates.items()}
    )
    found = found_with(frame, DATED | {"horizon": 20, "unit": "months"})
    assert only(found, "late-entry", "column") == [column("z")]
    right = mended(found)
    assert right.findings == ()
    assert_alike(right.cohort)


def test_other_times_within_follow_up_are_no_entries():
    rng, frame = lives()
    n, time = len(frame), frame["q"]
    others = {
        "first": np.minimum(time, rng.exponential(20, n).round(1)),
        "share": (time * rng.uniform(0.2, 0.9, n)).round(2),
        "seen": np.maximum(time - rng.uniform(0, 3, n), 0).round(1),
        "size": rng.uniform(0, 12, n).round(1),
    }
    assert found_with(frame.assign(**others), TIMED).findings == ()


def test_a_yes_or_no_with_follow_up_becomes_survival():
    found = case("yes-no-with-follow-up")
    assert only(found, "unequal-follow-up", "column") == [column("todeath")]
    for right in (mended(found), guessed(found.table)):
        assert (right.findings, right.cohort.study.outcome.time) == ((), "todeath")
        assert_alike(right.cohort)


@pytest.mark.parametrize("name", ["q", "weeks observed", "Beobachtungszeit"])
def test_unequal_follow_up_is_found_under_any_name(name):
    rng, frame = lives()
    closing = rng.uniform(8, np.where(frame["arm"] == "B", 16, 60)).round(1)
    frame = frame.assign(
        died=frame["died"] * (frame["q"] < closing), q=frame["q"].clip(upper=closing)
    )
    found = found_with(frame.rename(columns={"q": name}), YES_NO)
    assert only(found, "unequal-follow-up", "column") == [column(name)]
    assert_alike(mended(found).cohort)
    assert guessed(found.table).cohort.study.outcome.time == name


def test_unequal_follow_up_is_found_between_two_dates():
    rng, frame = lives()
    closing = rng.uniform(8, np.where(frame["arm"] == "B", 16, 60))
    days, start = (30 * frame["q"].clip(upper=closing)).round(), pd.Series(frame.index)
    frame = frame.assign(died=frame["died"] * (frame["q"] < closing), a=on_day(start))
    found = found_with(frame.assign(q=on_day(start + days)), YES_NO)
    assert only(found, "unequal-follow-up", "column") == [column("q")]
    np.testing.assert_array_equal(mended(found).cohort.outcome.time, days)


def test_a_yes_or_no_is_sound_if_all_were_watched_for_long_enough_or_the_time_is_anothers():
    rng, frame = lives()
    by_12 = frame.assign(died=(frame["q"] < 12) * 1).rename(columns={"q": "follow-up months"})
    assert found_with(by_12, YES_NO).findings == ()
    leaks = (rng.random(len(frame)) < 0.15 + 0.2 * (frame["q"] < 8)) * 1
    frame = frame.assign(leak=leaks).rename(columns={"q": "follow-up months"})
    assert found_with(frame, YES_NO | {"column": "leak"}).findings == ()


def in_intervals(frame, step=6):
    """Shuffled rows. Arm B is seen twice as often, and `level` is read afresh each time."""
    rows = []
    for number, (arm, age, time, died) in enumerate(frame[["arm", "age", "q", "died"]].to_numpy()):
        starts = np.arange(0, time - 1e-6, step * (1 + (arm == "A")))
        for start, stop in zip(starts, [*starts[1:], time], strict=True):
            rows.append(
                (number, arm, age, age + start, start, round(stop, 1), died * (stop == time))
            )
    names = ["who", "arm", "age", "level", "a", "q", "died"]
    return pd.DataFrame(rows, columns=names).sample(frac=1, random_state=0)


@pytest.mark.parametrize("file", ["study.toml", "yes-no.toml"])
def test_the_start_and_stop_rows_of_the_case_become_one_row_each(file):
    table = case("start-stop-rows").table
    found = Found(table, load_study(CASES / "start-stop-rows" / file))
    assert only(found, "start-stop-rows", "rows", "patients") == [225, 100]
    for right in (mended(found), guessed(table)):
        study = right.cohort.study
        study = study.model_copy(update={"outcome": study.outcome.changed(horizon=30)})
        assert right.findings == ()
        assert restricted_means(Found(table, study).cohort) == pytest.approx([15.27] * 2, abs=0.005)


@pytest.mark.parametrize("outcome", [TIMED, YES_NO])
def test_joined_intervals_have_the_first_covariates_and_the_last_status(outcome):
    _, frame = lives(200)
    found = found_with(in_intervals(frame), outcome, ["level", "a"], id="who")
    cohort = mended(found).cohort
    own = frame.iloc[list(map(int, cohort.ids))]
    np.testing.assert_array_equal(cohort.covariates, own[["age"]])
    np.testing.assert_allclose(cohort.outcome.time, own["q"])
    np.testing.assert_array_equal(cohort.outcome.event, own["died"])


def test_intervals_of_dates_are_joined():
    _, frame = lives(200)
    rows = in_intervals(frame)
    rows = rows.assign(
        a=on_day(rows["who"] + 10 * rows["a"]), q=on_day(rows["who"] + 10 * rows["q"])
    )
    cohort = mended(found_with(rows, YES_NO, id="who")).cohort
    np.testing.assert_allclose(cohort.outcome.time, 10 * frame["q"][list(map(int, cohort.ids))])


def test_an_event_that_recurs_is_neither_joined_nor_offered_for_joining():
    rows = in_intervals(lives(200)[1])
    rows["died"] |= (rows["a"] == 0) & (rows["who"] % 5 == 0)
    assert found_with(rows, TIMED, id="who").findings[0].remedies == ()
    with pytest.raises(InputError, match="died"):
        found_with(rows, TIMED, id="who", read={"one_row_per": "who"})


def test_a_treatment_that_changes_between_rows_is_a_wait():
    rng, frame = lives(900)
    rows = in_intervals(frame.assign(arm="B"))
    wait = rng.choice([0, 6, 12, 999, 999], len(frame))
    rows["arm"] = np.where(rows["a"] >= wait[rows["who"]], "Graft", "Waiting")
    found = found_with(rows, TIMED, id="who")
    changed = ((wait > 0) & (wait < frame["q"] - 1e-6)).sum()
    assert told(found, "start-stop-rows", "changed") == [changed]
    landmark, began = mended(found), mended(found, 1)
    assert (landmark.cohort.study.outcome.landmark, landmark.findings) == (20, ())
    assert began.cohort.arm_sizes.tolist() == [(wait == 0).sum(), (wait > 0).sum()]
    assert_alike(landmark.cohort)
    assert_alike(began.cohort)
    with pytest.raises(InputError, match="arm at last"):
        found_with(rows, TIMED, id="who", read={"one_row_per": "who"})
    assert "one_row_per" not in guess_file(found.table).text
    assert found.findings[0].text(Audience.BEDSIDE)


def test_another_cohorts_intervals_are_joined_under_its_own_names():
    first, second = (in_intervals(lives(200, seed)[1]) for seed in (0, 1))
    study = mended(found_with(first, TIMED, ["level"], id="who")).cohort.study
    analysis = mlitr.fit(first, study, "cox", folds=2, repeats=1, jobs=1)
    second = second.assign(who=second["who"] + 1000).rename(columns={"level": "x", "q": "until"})
    mapping = Mapping(columns={"level": "x", "q": "until"})
    assert mlitr.validate(analysis, second, mapping=mapping, jobs=1).to_json()["patients"] == 200
