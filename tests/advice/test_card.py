import numpy as np
import pytest

from mlitr_core import InputError
from mlitr_core.advice.overall import overview
from mlitr_core.advice.overall.simplicity import refitted
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.simulation.hcc import AGE, BILIRUBIN, EFFECT_MODIFIERS, HORIZON, SIZE
from tests.advice.cohorts import YOUNG, card_for, liver, no_gain, trial

LEFT = {"x": -0.8, "z": 0.0, "stage": "I"}


def said(card):
    return " ".join(card.cautions)


def test_the_rules_drivers_and_its_tree_name_the_true_effect_modifiers():
    rule, cohort = liver().rule, liver().cohort
    assert set(overview.drivers(rule, cohort).index[:3]) == set(EFFECT_MODIFIERS)
    ends = refitted(rule, cohort, "tree").policy.ends
    asked = {answer.covariate for end in ends for answer in end.answers}
    assert {AGE, SIZE} <= asked <= set(EFFECT_MODIFIERS)


def test_the_map_shows_the_true_boundary():
    found = overview.rule_map(trial().rule, trial().cohort, "x", "stage")
    assert (found.arms[:, found.across_values < -0.2] == 0).all()
    assert (found.arms[:, found.across_values > 0.2] == 1).all()


@pytest.mark.parametrize(
    ("changes", "ruled_out", "arm", "reason"),
    [
        ({}, ["Ablation"], "Transplant", {AGE, BILIRUBIN}),
        ({AGE: 74, SIZE: 2.0}, ["Transplant"], "Ablation", {SIZE, BILIRUBIN}),
        ({AGE: 74, BILIRUBIN: 12}, ["Transplant"], "Resection", {SIZE, BILIRUBIN}),
    ],
)
def test_a_patients_reasons_are_the_true_modifiers_of_that_pair(changes, ruled_out, arm, reason):
    card = card_for(liver(), YOUNG | changes, ruled_out)
    assert card.arm == arm
    assert {each.covariate for each in card.reasons[:2]} == reason
    assert card.reasons[1].push > 0


def test_the_area_under_each_curve_is_the_expected_time_beside_it():
    for option in card_for(liver(), YOUNG).options:
        times = np.linspace(0, HORIZON, len(option.curve))
        assert np.trapezoid(option.curve, times) == pytest.approx(option.mean, abs=0.05)
        assert option.landmarks["3 years"] == pytest.approx(np.interp(36, times, option.curve))
        assert option.low < option.mean < option.high


@pytest.mark.parametrize("outcome", ["score", "harm", "failed"])
def test_arms_are_ranked_best_first_whichever_way_is_better(outcome):
    card = card_for(trial(outcome), LEFT)
    assert [option.arm for option in card.options][:1] == ["A"]
    merits = [trial(outcome).cohort.sign * option.mean for option in card.options]
    assert merits == sorted(merits, reverse=True)
    assert (card.reasons[0].covariate, card.reasons[0].push > 0) == ("x", True)


def test_a_call_is_close_on_the_boundary_and_not_far_from_it():
    assert card_for(trial(), LEFT | {"x": 0.0}).close_call
    assert card_for(trial(), LEFT).cautions == ()


def test_ruling_out_gives_the_best_that_remains():
    card = card_for(trial(), LEFT, ["A"])
    assert (card.arm, card.runner_up) == ("C", "B")
    assert card.options[-1].remarks == ("ruled out",)
    assert "“A” would have been first choice, but is ruled out" in said(card)
    assert card_for(trial(), LEFT, ["A", "C"]).runner_up is None
    with pytest.raises(InputError, match="Every treatment is ruled out"):
        card_for(trial(), LEFT, ["A", "B", "C"])


def test_an_arm_that_such_patients_never_had_is_flagged_and_never_the_only_answer():
    stage_four = LEFT | {"stage": "IV"}
    assert "almost never received “C”" in said(card_for(trial(), stage_four))
    card = card_for(trial(), stage_four, ["A", "B"])
    assert (card.arm, card.options) == (None, ())
    assert "almost never received “C”" in card.sentence


def test_a_value_just_outside_the_range_is_flagged_and_one_far_outside_gets_no_answer():
    near, far = card_for(liver(), YOUNG | {AGE: 87}), card_for(liver(), YOUNG | {AGE: 500})
    assert near.arm is not None
    assert "Age (years) is 87, outside the cohort's range" in said(near)
    assert far.arm is None
    assert "unlike anyone" in far.sentence
    assert card_for(liver(), YOUNG | {BILIRUBIN: -5}).arm is None
    assert card_for(liver(), {}).arm is None


def test_a_blank_is_filled_with_the_median_and_flagged():
    median = liver().cohort.covariates[AGE].median()
    blank, typed = card_for(liver(), YOUNG | {AGE: None}), card_for(liver(), YOUNG | {AGE: median})
    assert [option.mean for option in blank.options] == [option.mean for option in typed.options]
    assert f"Age (years) as {median:g}" in said(blank)


def test_an_unknown_category_is_named():
    card = card_for(trial(), LEFT | {"stage": "V"})
    assert card.arm is None
    assert card.sentence.startswith('stage is "V", a category that the cohort does not have')


def test_similar_patients_are_near_on_what_matters_and_never_the_patient_themself():
    cohort = trial().cohort
    values = cohort.covariates.iloc[7].to_dict() | {"stage": "I"}
    similar = card_for(trial(), values, position=7).similar
    assert [past.arm for past in similar] == ["A", "A", "B", "B", "C", "C"]
    for past in similar:
        assert past.position != 7
        assert cohort.arms[cohort.arm[past.position]] == past.arm
        assert abs(cohort.covariates["x"][past.position] - values["x"]) < 0.25
        assert past.happened == f"{cohort.outcome[past.position]:g} points"


def test_the_card_says_when_the_study_found_no_clear_gain():
    assert "no clear gain" in card_for(no_gain(), LEFT).cautions[0]


def test_a_downloaded_card_has_one_disclaimer_and_no_other_patients_id():
    analysis, card = liver(), card_for(liver(), YOUNG)
    shown, file = (
        render_card(card, analysis.rule, analysis.cohort, "New", "<b>x</b>", whole)
        for whole in (False, True)
    )
    past = analysis.cohort.ids[card.similar[0].position]
    assert past in shown
    assert past not in file
    assert file.count("Research decision support from observational data") == 1
    assert "&lt;b&gt;x&lt;/b&gt;" in file
