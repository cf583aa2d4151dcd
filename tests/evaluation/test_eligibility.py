"""Eligibility and guidelines in a comparison."""

from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.checks.obstacles import guarded
from mlitr_core.diagnostics.disagreement import disagreements
from mlitr_core.errors import InputError
from mlitr_core.learners.eligibility import Fallback
from mlitr_core.learners.policy import SingleArm
from mlitr_core.learners.registry import METHODS, Method
from mlitr_core.matching.weights import score_weights
from mlitr_core.models.propensity import trial_propensity, with_closures
from tests.codes import told
from tests.eligible_cohorts import draw, fitted, means, study

TRANSPLANT = 2
QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


def values_of(comparison):
    return {value.rule: value for value in comparison.values}


@pytest.mark.parametrize("protocol", ["cross-fitted", "paper"])
def test_no_rule_gives_a_closed_arm_not_even_the_stand_in_for_a_failed_method(
    protocol, monkeypatch
):
    monkeypatch.setitem(METHODS, "broken", Method("Broken", "", lambda training: 1 / 0))
    monkeypatch.setitem(METHODS, "one", Method("One", "", lambda training: SingleArm(TRANSPLANT)))
    frame, methods = draw(200), ["q-learning", "one", "broken"]
    comparison = mlitr.compare(frame, study(), methods=methods, protocol=protocol, **QUICK)
    small = frame["size"].to_numpy() <= 5
    for rule in (*methods, "best-single", "all:Transplant"):
        assert np.array_equal(comparison.choices(rule)[0] == TRANSPLANT, small), rule
    assert set(comparison.choices("one")[0, ~small]) == {0, 1}
    assert set(comparison.choices("all:Transplant")[0, ~small]) == {1}
    given = comparison.choices("guideline:Local")[0] == TRANSPLANT
    assert np.array_equal(given, small & (frame["age"] < 50))
    values = values_of(comparison)
    assert values["random"].shares[TRANSPLANT] == pytest.approx(small.mean() / 3)
    assert values["all:Transplant"].value > values["random"].value > values["all:Drug"].value


def test_each_value_is_that_of_the_rule_as_eligibility_leaves_it():
    analysis = fitted()
    true, may = means(analysis.cohort.covariates), analysis.cohort.eligible
    values, young = values_of(analysis.comparison), analysis.cohort.covariates["age"] < 50
    if_eligible = np.where(may[:, TRANSPLANT], true[:, TRANSPLANT], true[:, 1])
    expected = {
        "all:Transplant": if_eligible,
        "best-single": if_eligible,
        "guideline:Local": np.where(young, if_eligible, true[:, 0]),
        "random": (true * may).sum(axis=1) / may.sum(axis=1),
        "q-learning": np.where(may, true, -np.inf).max(axis=1),
    }
    for rule, outcomes in expected.items():
        assert values[rule].value == pytest.approx(outcomes.mean(), abs=0.3), rule


def test_choosing_among_the_ineligible_counts_as_a_gain_over_the_treat_all_rule():
    comparison = fitted().comparison
    assert comparison.verdict.finding == "individualise"
    assert "“Transplant” to all who may have it and the best open" in comparison.verdict.text
    labels = {row["rule"]: row["label"] for row in comparison.to_json()["values"]}
    assert labels["all:Transplant"] == "Transplant if eligible, else the best open treatment"
    assert labels["all:Drug"] == "Drug for everyone"


def test_a_rule_that_only_follows_eligibility_shows_no_gain():
    frame = draw(200).query("arm != 'Drug'")
    comparison = mlitr.compare(frame, study(guidelines={}), methods="q-learning", **QUICK)
    assert comparison.verdict.on_rule.startswith("No clear gain from choosing per patient")
    assert "guidelines" not in comparison.to_json()


def test_a_treat_all_rule_whose_fallback_differs_between_folds_is_unstable():
    comparison = fitted().comparison
    first, second = comparison.folds
    handed_on = first.scored.next_choices["all:Transplant"]
    other = {"all:Transplant": np.where(handed_on == TRANSPLANT, TRANSPLANT, 0)}
    scored = replace(first.scored, next_choices=first.scored.next_choices | other)
    changed = replace(comparison, folds=(replace(first, scored=scored), second))
    assert not comparison.instability("all:Transplant").any()
    assert changed.between_folds(changed.instability("all:Transplant")) > 0


def test_the_fallback_is_what_did_best_in_patients_with_the_same_open_arms():
    eligible = np.repeat([[True, True, True], [True, True, False]], [100, 40], axis=0)
    scores = np.repeat([[5.0, 0, 9], [0, 1, 9]], [100, 40], axis=0)
    fallback = Fallback(eligible, lambda rows: scores[rows].mean(axis=0))
    asked = np.array([[1, 1, 1], [1, 1, 0], [0, 1, 0]], dtype=bool)
    assert fallback(np.full(3, TRANSPLANT), asked).tolist() == [2, 1, 1]


def test_an_arm_is_weighted_to_the_patients_who_may_have_it():
    cohort = fitted().cohort
    x, may = cohort.covariates.to_numpy(float), cohort.eligible
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    weight = score_weights(x, cohort.arm, 0 * may, may / may.sum(axis=1, keepdims=True), may)
    had, could = cohort.arm == TRANSPLANT, may[:, TRANSPLANT]
    assert weight[had & ~could].tolist() == [0, 0, 0]
    assert weight[had].sum() == pytest.approx(could.sum())
    assert np.average(x[had, 2], weights=weight[had]) == pytest.approx(x[could, 2].mean(), abs=0.05)
    assert np.average(could[~had], weights=weight[~had]) == pytest.approx(could.mean(), abs=0.03)


@pytest.mark.parametrize(("second_had", "chances"), [(0, [0.5, 0.5, 0]), (2, [0.25, 0.25, 0.5])])
def test_a_trial_drew_among_open_arms_unless_an_ineligible_patient_had_one(second_had, chances):
    may, stated = np.array([[True, True, True], [True, True, False]]), np.array([0.25, 0.25, 0.5])
    model = trial_propensity(stated, 1, np.array([2, second_had]), may)
    found = model.predict(with_closures(np.ones((2, 1)), may))
    assert found == pytest.approx(np.array([stated, chances]))


def test_an_arm_that_few_eligible_patients_had_is_refused():
    with pytest.raises(InputError, match=r'who had "Transplant", \d met the criterion'):
        mlitr.compare(draw(), study(eligible={"Transplant": "size <= 1"}), **QUICK)


def test_a_grave_finding_hedges_a_win_over_the_guideline_for_as_long_as_it_stands():
    plain, cohort = fitted().comparison.verdict, fitted().cohort
    hedged = guarded(guarded(plain, cohort, "A doubt."), cohort, "Another.")
    assert hedged.guidelines[0].text.count("On the figures alone") == 1
    assert guarded(hedged, cohort, "").in_full == plain.in_full


def test_the_rule_is_set_against_the_guideline_and_its_closed_arms_are_counted():
    comparison, patients = fitted().comparison, fitted().cohort.covariates
    [found], values = comparison.to_json()["guidelines"], values_of(comparison)
    assert found["gain"] == pytest.approx(
        values["q-learning"].value - values["guideline:Local"].value
    )
    assert found["finding"] == "rule-better"
    assert found["text"].startswith("The learned rule does better than the guideline “Local”")
    assert found["closed"] == len(patients.query("age < 50 and size > 5"))
    assert told(comparison, "guideline-gives-closed", "patients") == [found["closed"]]
    parts = disagreements(comparison, "Local")
    assert sum(part.patients for part in parts) == pytest.approx(found["differ"] * len(patients))
    assert (parts[0].guideline, parts[0].rule) == ("Drug", "Transplant")
    true = means(patients.query("age >= 50 and size <= 5"))
    assert parts[0].gain.low < np.mean(true[:, TRANSPLANT] - true[:, 0]) < parts[0].gain.high


def test_a_better_guideline_is_called_better_when_a_lower_outcome_is(monkeypatch):
    monkeypatch.setitem(METHODS, "one", Method("One", "", lambda training: SingleArm(0)))
    frame = draw(200).assign(score=lambda frame: -frame["score"])
    outcome = {"kind": "continuous", "column": "score", "better": "lower"}
    lower = study(outcome=outcome, eligible={}, guidelines={"Cut": [{"give": "Surgery"}]})
    analysis = mlitr.fit(frame, lower, "one", **QUICK)
    verdict = analysis.verdict
    [found] = verdict.guidelines
    assert (found.finding, found.low > 0) == ("guideline-better", True)
    assert "does worse than" in found.text
    good = replace(verdict, finding="individualise")
    caution = evidence_for(analysis.rule, analysis.cohort, good).caution
    assert caution == "In the study, the guideline “Cut” did better than this rule."
