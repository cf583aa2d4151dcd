"""Patients who are left out unevenly."""

import numpy as np
import pytest

from mlitr_core.findings import Arm, Audience, Term, phrase
from tests.checks.findings import FRAME, case, changed, found_in, only
from tests.codes import codes, told
from tests.reading.samples import DATES, SCORE, TIMES

DEAD, ALIVE = (FRAME.index[FRAME["status"] == status] for status in ("Dead", "Alive"))
IN_LT = FRAME.index[FRAME["arm"] == "LT"]
UNEVEN = "uneven-exclusions"
BINARY = {"kind": "binary", "column": "status", "event_values": ["Dead"], "better": "lower"}


def share_of(arm, part, whole):
    return phrase("share-in-arm", part=part, whole=whole, arm=Arm(arm))


def test_deaths_dropped_in_one_arm_are_named_and_can_be_placed_at_the_last_contact():
    found = case("deaths-dropped-in-one-arm")
    assert only(found, UNEVEN, "first_arm", "other_arms", "with_event", "had", "bias") == [
        (share_of("B", 12, 60),),
        (share_of("A", 0, 60),),
        phrase("share", part=12, whole=84),
        Term("deaths"),
        Term("better"),
    ]
    sentence = found.findings[0].text(Audience.SCREEN)
    assert '12 of the 60 in the arm "B", against 0 of the 60 in the arm "A"' in sentence
    assert "12 of the 84 deaths" in sentence
    assert "look better" in sentence
    mended = found.press("Place those deaths at the last contact")
    complete = case("deaths-dropped-in-one-arm", "complete.csv")
    assert mended.findings == complete.findings == ()
    np.testing.assert_array_equal(mended.cohort.outcome.time, complete.cohort.outcome.time)


@pytest.mark.parametrize(
    ("name", "value", "outcome", "keys", "reason"),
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
def test_a_loss_from_one_arm_is_named_whatever_the_reason(name, value, outcome, keys, reason):
    found = found_in(changed(**{name: (IN_LT[:7], value)}), outcome, **keys)
    assert codes(found)[0] == UNEVEN
    patients, [given], first_arm = told(found, UNEVEN, "patients", "reasons", "first_arm")
    assert (patients, first_arm) == (7, (share_of("LT", 7, 40),))
    assert given.text.startswith(reason)


def test_reasons_that_are_each_too_rare_are_judged_together():
    frame = changed(days=(IN_LT.intersection(ALIVE)[:3], None), status=(IN_LT[-3:], None))
    found = found_in(frame)
    assert codes(found)[0] == UNEVEN
    assert told(found, UNEVEN, "first_arm") == [(share_of("LT", 6, 40),)]


@pytest.mark.parametrize(("rows", "look"), [(DEAD[:12], "better"), (ALIVE[:6], "worse")])
def test_a_loss_that_follows_the_outcome_is_named_with_its_direction(rows, look):
    keys = {"covariates": ["age"], "missing": "complete-cases"}
    found = found_in(changed(age=(rows, None)), BINARY, **keys)
    assert (codes(found)[0], told(found, UNEVEN, "bias")) == (UNEVEN, [Term(look)])
    assert len(found.press("Keep the patients who lack a covariate").cohort) == 120


def test_even_losses_and_chosen_ones_draw_no_warning():
    one_each = FRAME.groupby(["arm", "status"]).head(1).index
    assert found_in(changed(score=(one_each, None)), SCORE).findings == ()
    frame = FRAME.assign(chosen=~FRAME.index.isin(IN_LT[:15]))
    assert found_in(frame, include=["chosen"]).findings == ()
