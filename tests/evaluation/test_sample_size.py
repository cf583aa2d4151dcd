"""The patients that a gain needs. `benchmarks/sample_size.py` measures their power."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import mlitr_core as mlitr
from mlitr_core.evaluation.sample_size import CAPTURED, Pilot
from mlitr_core.evaluation.sample_size_words import needed_text
from mlitr_core.reporting.documents.report import render_report
from tests.advice.cohorts import fit_trial, no_gain, trial, trial_frame


def two_arms(lead, eligible=1.0):
    """A trial with unit noise, so that a score's variance is 2."""
    may = np.column_stack([np.arange(4096) < eligible * 4096, np.full(4096, True)])
    return Pilot(600, np.array([0, lead]), np.array([2.0, 2.0]), may, None, False)


def test_with_equal_arms_two_independent_leads_must_both_be_clear():
    """Half change arm against each, so each lead has a variance of 2."""
    z = 1.96 + norm.ppf(0.8**0.5)
    assert two_arms(0).patients_needed(0.05) == pytest.approx(2 * (z / CAPTURED / 0.05) ** 2, 0.04)


def test_with_a_leading_arm_it_is_the_textbook_size_for_those_who_change():
    spread, lead = 0.2, 0.1
    changed = norm.cdf(-lead / spread)
    gain = spread * norm.pdf(lead / spread) - lead * changed
    textbook = 4 * changed * (2.8 / (CAPTURED * gain)) ** 2
    assert two_arms(lead).patients_needed(gain) == pytest.approx(textbook, 0.04)


def test_patients_without_a_choice_only_dilute_the_study():
    whole, half = two_arms(0).patients_needed(0.05), two_arms(0, 0.5).patients_needed(0.025)
    assert half == pytest.approx(2 * whole, 0.06)


def test_a_pilot_whose_rule_gave_everyone_one_arm_does_not_make_the_number_small():
    comparison = no_gain().comparison
    assert comparison.verdict.on_rule.endswith("the method gave everyone “A”.")
    two_arm_trial = 4 * (2.8 / 0.1) ** 2
    assert two_arm_trial / 4 < comparison.patients_needed(0.1) < two_arm_trial
    assert comparison.patients_needed(comparison.detectable_gain) == 450


def test_an_arm_without_events_is_not_taken_to_be_free_of_noise():
    frame = trial_frame(arms=("A", "B"))
    frame["failed"] = (np.random.default_rng(0).random(450) < 0.2) & (frame["arm"] == "A")
    pilot = fit_trial(frame.astype({"failed": int}), "failed").comparison.pilot
    assert pilot.noise.min() > pilot.noise.max() / 3


def test_the_direction_of_the_outcome_changes_nothing():
    higher, lower = (trial(outcome).comparison for outcome in ("score", "harm"))
    assert higher.detectable_gain == pytest.approx(lower.detectable_gain, 0.01)


def test_json_and_the_report_have_it_after_no_clear_gain():
    comparison = no_gain().comparison
    assert json.loads(json.dumps(comparison.to_json(0.1)))["sample_size"] == {
        "power": 0.8,
        "detectable_gain": comparison.detectable_gain,
        "gain": 0.1,
        "patients_needed": comparison.patients_needed(0.1),
    }
    assert "sample_size" in comparison.to_json()
    assert "sample_size" not in trial().comparison.to_json()
    assert f"about {comparison.detectable_gain:.2g} points" in render_report(no_gain())


@pytest.mark.parametrize(
    ("gain", "message"),
    [
        (0, "above zero"),
        (-0.1, "above zero"),
        (np.nan, "above zero"),
        (5, "0.05"),
        (1e-12, "larger"),
    ],
)
def test_an_impossible_gain_is_refused(gain, message):
    with pytest.raises(mlitr.InputError, match=message):
        trial("failed").comparison.patients_needed(gain)


def test_a_gain_for_which_there_is_no_room_is_called_so():
    comparison, outcome = trial("failed").comparison, trial("failed").study.outcome
    [risk] = [value.value for value in comparison.values if value.rule == "best-single"]
    assert "hardly possible" in needed_text(comparison.pilot, risk + 0.01, outcome)
    assert "hardly possible" not in needed_text(comparison.pilot, risk - 0.01, outcome)


def test_the_papers_protocol_cannot_say():
    comparison = no_gain().comparison
    paper = replace(comparison, folds=tuple(replace(f, scored=None) for f in comparison.folds))
    assert paper.detectable_gain is None
    with pytest.raises(mlitr.InputError, match="cross-fitted"):
        paper.patients_needed(0.1)
