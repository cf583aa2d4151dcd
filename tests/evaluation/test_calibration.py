import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import expit, logit
from sklearn.calibration import calibration_curve
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.metrics import brier_score_loss, mean_squared_error, roc_auc_score
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import brier_score, concordance_index_censored
from sksurv.util import Surv
from statsmodels.api import OLS, add_constant
from statsmodels.stats.proportion import proportion_confint

from mlitr_core.advice.rule.expectation import Expectation
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.calibration.findings import findings
from mlitr_core.evaluation.calibration.held_out import held_out
from mlitr_core.evaluation.calibration.measures import calibrate, calibration_json
from mlitr_core.evaluation.calibration.predictions import Predictions
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.folds import learn_fold, run_fold, treat_all
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.models.scores import doubly_robust_scores
from mlitr_core.outcomes import Survival, kind_named
from mlitr_core.simulation.catalogue import SCENARIOS, scenario_cohort
from mlitr_core.study.outcome_keys import StudyOutcome

ARMS = ("Drug", "Surgery")
OUTCOMES = {
    "continuous": StudyOutcome(kind="continuous", column="score", better="higher"),
    "binary": StudyOutcome(kind="binary", column="cured", event_values=[1], better="higher"),
    "survival": StudyOutcome(kind="survival", time="t", event="died", event_values=[1], horizon=1),
}
DESIGNS = {"continuous": "smooth", "binary": "b_linear", "survival": "s_linear"}
each_kind = pytest.mark.parametrize("kind", OUTCOMES)


def trial(kind, n=1000, seed=0, level=0.0):
    """The true model of a randomised trial in which nobody is censored."""
    rng = np.random.default_rng(seed)
    x, arm = rng.normal(size=(n, 2)), np.arange(n) % 2
    line = level + x[:, :1] + x[:, 1:] * [-0.5, 0.5]
    predicted = line if kind == "continuous" else expit(line)
    own = predicted[np.arange(n), arm]
    if kind == "survival":
        outcome = Survival(rng.exponential(size=n) / -np.log(own), np.ones(n), 1)
        observed = 1.0 * (outcome.time > 1)
    else:
        outcome = observed = 1.0 * (rng.random(n) < own) if kind == "binary" else rng.normal(own)
    weight, everyone = np.full(n, 2.0), np.full((n, 2), True)
    return Predictions(
        arm,
        outcome,
        everyone,
        predicted=predicted[None],
        reference=own[None],
        observed=observed[None],
        weight=weight[None],
        means=predicted[None],
        scores=doubly_robust_scores(predicted, weight, arm, observed)[None],
        supported=everyone[None],
        single=np.zeros((1, n), dtype=int),
    )


def of_rows(found, rows):
    by_repeat = (
        "predicted",
        "reference",
        "observed",
        "weight",
        "means",
        "scores",
        "supported",
        "single",
    )
    return replace(
        found,
        **{name: getattr(found, name)[rows] for name in ("arm", "outcome", "eligible")},
        **{name: getattr(found, name)[:, rows] for name in by_repeat},
    )


def judged(found, kind, arms=ARMS):
    result = calibrate(found, arms, OUTCOMES[kind])
    json.dumps(calibration_json(result), allow_nan=False)
    return result, findings(result, OUTCOMES[kind])


def stretched(figures, factor, is_chance):
    line = logit(figures) if is_chance else figures
    line = line.mean(axis=1) + factor * (line - line.mean(axis=1))
    return expit(line) if is_chance else line


def numbers(result):
    checks = [c for each in result.arms for c in (each.average, each.slope, *each.groups)]
    checks += [result.slope, result.benefit.average, result.benefit.slope, *result.benefit.groups]
    return np.array([(c.expected, c.observed, c.low, c.high, c.p, c.patients) for c in checks])


@cache
def confounded(kind):
    """A cohort, its comparison, and the true model on that comparison's weights and scores."""
    cohort = build_cohort(*scenario_cohort(DESIGNS[kind], patients=2000))
    comparison = compare_cohort(cohort, Settings(("outcome-model",), folds=2, repeats=1), jobs=1)
    scenario, x = SCENARIOS[DESIGNS[kind]], cohort.covariates.to_numpy(float)
    predicted, means = (scenario.chances or scenario.means)(x)[None], scenario.means(x)[None]
    found = replace(held_out(cohort, comparison), fold=None, other_means=None)
    return cohort, comparison, replace(found, predicted=predicted, means=means)


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_without_censoring_or_confounding_chances_are_judged_as_by_scikit_learn(kind):
    found = trial(kind)
    result, _ = judged(found, kind)
    for code, each in enumerate(result.arms):
        predicted, observed = (
            part[0, found.arm == code] for part in (found.reference, found.observed)
        )
        shares, expected = calibration_curve(observed, predicted, n_bins=5, strategy="quantile")
        assert [group.observed for group in each.groups] == pytest.approx(shares)
        assert [group.expected for group in each.groups] == pytest.approx(expected)
        line = LogisticRegression(C=np.inf, tol=1e-10).fit(logit(predicted)[:, None], observed)
        assert each.slope.observed == pytest.approx(line.coef_[0, 0], rel=1e-5)
        exact = proportion_confint(100 * shares, 100, method="beta")
        ends = [(group.low, group.high) for group in each.groups]
        assert np.transpose(ends) == pytest.approx(np.array(exact), abs=0.002)
    assert result.accuracy.brier == pytest.approx(
        brier_score_loss(found.observed[0], found.reference[0])
    )
    if kind == "binary":
        area = roc_auc_score(found.observed[0], found.reference[0])
        assert result.accuracy.concordance == pytest.approx(area)


def test_without_censoring_survival_is_judged_as_by_scikit_survival():
    found = trial("survival")
    (result, _), times, predicted = judged(found, "survival"), found.outcome, found.reference[0]
    ends = Surv.from_arrays(times.event, times.time)
    assert result.accuracy.brier == pytest.approx(brier_score(ends, ends, predicted, 1)[1][0])
    harrell = concordance_index_censored(times.event_by_horizon, times.capped, -predicted)[0]
    assert result.accuracy.concordance == pytest.approx(harrell)


def test_a_large_cohorts_concordance_is_found_in_parts_and_hardly_differs():
    found = trial("survival", 6000)
    times = found.outcome
    whole = concordance_index_censored(times.event_by_horizon, times.capped, -found.reference[0])[0]
    assert judged(found, "survival")[0].reference.concordance == pytest.approx(whole, abs=0.001)


def test_without_confounding_measurements_and_gains_are_judged_as_by_least_squares():
    found = trial("continuous")
    (result, _), predicted, observed = (
        judged(found, "continuous"),
        found.reference[0],
        found.observed[0],
    )
    for code, each in enumerate(result.arms):
        own = found.arm == code
        line = LinearRegression().fit(predicted[own, None], observed[own])
        assert each.slope.observed == pytest.approx(line.coef_[0])
    assert result.accuracy.brier == pytest.approx(mean_squared_error(observed, predicted))
    harrell = concordance_index_censored(np.full(len(observed), True), observed, -predicted)[0]
    assert result.accuracy.concordance == pytest.approx(harrell)
    gains, scores = (np.diff(part[0])[:, 0] for part in (found.means, found.scores))
    line, slope = OLS(scores, add_constant(gains)).fit(cov_type="HC3"), result.benefit.slope
    assert slope.observed == pytest.approx(line.params[1])
    assert (slope.low, slope.high) == pytest.approx(line.conf_int()[1], abs=0.003)


@each_kind
def test_the_plain_model_is_the_libraries_own(kind):
    found, x = trial(kind, 300), np.random.default_rng(0).normal(size=(300, 2))
    design, outcome = np.hstack([x, np.eye(2)[found.arm]]), found.outcome
    if kind == "survival":
        ends = Surv.from_arrays(outcome.event_by_horizon, outcome.capped)
        cox = CoxPHSurvivalAnalysis(alpha=1).fit(design, ends)
        expected = cox.predict_survival_function(design, return_array=True)[:, -1]
    elif kind == "binary":
        expected = LogisticRegression(tol=1e-8).fit(design, outcome).predict_proba(design)[:, 1]
    else:
        expected = Ridge().fit(design, outcome).predict(design)
    predicted = kind_named(kind).reference(x, found.arm, 2, outcome, x)[np.arange(300), found.arm]
    assert predicted == pytest.approx(expected, abs=1e-4)


@pytest.mark.long
@each_kind
def test_under_confounding_and_censoring_the_true_model_has_a_slope_near_one(kind):
    cohort, _, truth = confounded(kind)
    result, found = judged(truth, kind, cohort.arms)
    assert result.slope.observed == pytest.approx(1, abs=0.25)
    assert not found.is_wrong
    for code, each in enumerate(result.arms):
        error = abs(each.average.observed - truth.predicted[0, :, code].mean())
        assert error < 0.75 * (each.average.high - each.average.low)


@each_kind
def test_the_patients_who_had_an_arm_are_weighted_to_the_whole_cohort(kind):
    """Treatment follows the prognosis here, and the model says the same of everyone."""
    found, rng = trial(kind, 20_000), np.random.default_rng(1)
    chance = np.where(found.reference[0] > np.median(found.reference), 0.8, 0.2)
    kept = rng.random(20_000) < np.where(found.arm, chance, 1 - chance)
    weight = 1 / np.where(found.arm, chance, 1 - chance)
    blind = replace(found, predicted=np.full_like(found.predicted, 0.5), weight=weight[None])
    result, _ = judged(of_rows(blind, kept), kind)
    for code, each in enumerate(result.arms):
        as_treated = found.observed[0, kept & (found.arm == code)].mean()
        truth = found.predicted[0, :, code].mean()
        assert abs(each.average.observed - truth) < abs(as_treated - truth) / 4


@each_kind
def test_a_model_that_is_too_extreme_is_exposed(kind):
    cohort, _, truth = confounded(kind)
    predicted, means = (
        stretched(truth.predicted, 2, kind != "continuous"),
        stretched(truth.means, 3, False),
    )
    result, found = judged(replace(truth, predicted=predicted, means=means), kind, cohort.arms)
    assert result.slope.observed == pytest.approx(0.5, abs=0.125)
    assert (found.figures, found.gains) == ("wrong", "wrong")
    assert "too extreme" in found.text
    assert "varied less than predicted" in found.text


@each_kind
def test_what_was_observed_agrees_with_the_comparison_of_single_treatments(kind):
    _, comparison, _ = confounded(kind)
    values = {value.rule: value.value for value in comparison.values}
    for row in comparison.to_json()["calibration"]:
        rule = treat_all(row["arm"])
        compared = comparison.survival[rule][-1] if kind == "survival" else values[rule]
        assert row["observed"] == pytest.approx(compared, abs=0.1 * (row["high"] - row["low"]))
        assert row["low"] < row["observed"] < row["high"]
        assert row.keys() >= {"expected", "slope"}


def test_a_fold_keeps_the_chances_that_its_rule_would_put_on_the_card():
    cohort = build_cohort(*scenario_cohort("s_linear", patients=200))
    plan = prepare(cohort, Settings(("match-adaptive",)))
    fold, rules = run_fold(plan, 0, 0), learn_fold(plan, 0, 0)
    x = rules.encoder.transform(cohort.covariates.iloc[fold.rows])
    card = Expectation(rules.policies["match-adaptive"].model, 1).predict(x)
    assert fold.scored.forecast.predicted == pytest.approx(card.survival)


@each_kind
def test_the_true_model_holds_only_when_there_are_patients_enough_to_tell(kind):
    few, many = (judged(trial(kind, n), kind)[1] for n in (120, 6000))
    assert (few.figures, few.gains) == ("unclear", "unclear")
    assert "came true" not in few.text
    assert (many.figures, many.gains) == ("holds", "holds")


def test_chances_that_are_all_too_high_under_one_arm_are_named():
    found = trial("survival", 2000)
    _, verdict = judged(
        replace(found, predicted=expit(logit(found.predicted) + np.array([0, 0.8]))), "survival"
    )
    assert verdict.figures == "wrong"
    assert "with “Surgery”, the chance of no death by time 1 was " in verdict.text


def test_gains_that_are_the_wrong_way_round_lead_the_sentence():
    found = trial("continuous")
    _, verdict = judged(replace(found, means=found.means[..., ::-1]), "continuous")
    assert verdict.text.startswith(
        "Patients predicted to gain more from another treatment gained l"
    )


def test_a_gain_is_positive_where_the_other_arm_is_better_whichever_way_that_is():
    found = trial("continuous")
    lower = OUTCOMES["continuous"].changed(better="lower")
    turned = calibrate(replace(found, means=-found.means, scores=-found.scores), ARMS, lower)
    assert numbers(turned) == pytest.approx(numbers(judged(found, "continuous")[0]))


def test_each_folds_own_level_does_not_tilt_slopes_or_groups():
    """A fold's model predicts the other folds' mean, plus a little that means nothing."""
    found, rng = trial("continuous"), np.random.default_rng(1)
    fold, observed = np.arange(1000) // 200, found.observed[0] + np.arange(1000) // 200
    level = np.array([observed[fold != f].mean() for f in range(5)])[fold]
    predicted = (level + 0.1 * rng.normal(size=1000))[None, :, None] + [0, 0]
    pooled = replace(found, predicted=predicted, observed=observed[None])
    assert judged(pooled, "continuous")[0].slope.high < -2
    result, _ = judged(replace(pooled, fold=fold[None]), "continuous")
    assert result.slope.low < 0 < result.slope.high
    assert all(g.low < g.expected < g.high for each in result.arms for g in each.groups)


@pytest.mark.parametrize("kind", ["binary", "continuous"])
def test_repeating_a_patients_rows_or_a_whole_repeat_adds_no_certainty(kind):
    found, rows = trial(kind, 400), np.repeat(np.arange(400), 1 + np.arange(400) % 3)
    once = numbers(judged(found, kind)[0])
    repeated = replace(of_rows(found, rows), patient=rows)
    assert numbers(judged(repeated, kind)[0]) == pytest.approx(once)
    parts = {name: part for name, part in vars(found).items() if np.shape(part)[:1] == (1,)}
    twice = replace(found, **{name: np.repeat(part, 2, axis=0) for name, part in parts.items()})
    assert numbers(judged(twice, kind)[0]) == pytest.approx(once)


@each_kind
def test_an_arm_that_nobody_had_is_left_unchecked_and_said_to_be(kind):
    found = trial(kind)
    result, verdict = judged(of_rows(found, found.arm == 0), kind)
    had, lacking = result.to_json()
    assert had["slope"] > 0
    assert (lacking["observed"], lacking["slope"], result.benefit) == (None, None, None)
    assert verdict.notes[0].startswith("The figures for “Surgery” could not be checked: none")


def test_patients_who_may_not_have_an_arm_say_nothing_about_it():
    found = trial("binary")
    closed = (np.arange(1000) < 300)[:, None] & [False, True]
    found = replace(found, eligible=~closed)
    spoiled = replace(
        found, predicted=np.where(closed, 0.99, found.predicted), means=found.means + closed
    )
    assert numbers(judged(spoiled, "binary")[0]) == pytest.approx(
        numbers(judged(found, "binary")[0])
    )


def test_follow_up_that_ends_before_the_horizon_confirms_nothing():
    """There the censoring-unbiased outcome is only the model's own word."""
    found = trial("survival", 4000)
    short = Survival(np.minimum(found.outcome.time, 0.4), found.outcome.time < 0.4, 1)
    result, verdict = judged(replace(found, outcome=short, observed=found.reference), "survival")
    assert [each.lacks for each in result.arms] == ["follow-up"] * 2
    assert (verdict.figures, result.accuracy.brier, result.benefit) == ("unclear", None, None)
    assert "shorter horizon" in verdict.notes[0]


@pytest.mark.parametrize("kind", ["binary", "survival"])
@pytest.mark.parametrize("level", [5.0, 30.0])
def test_with_few_events_or_none_there_is_an_interval_but_no_slope(kind, level):
    result, verdict = judged(trial(kind, 200, level=level), kind)
    assert [each.slope for each in result.arms] == [None, None]
    assert all(each.average.low < 0.97 for each in result.arms)
    assert verdict.figures == "unclear"


@each_kind
def test_tied_predictions_stay_in_one_group(kind):
    found = trial(kind)
    alike = np.full_like(found.predicted, 0.5)
    result, _ = judged(replace(found, predicted=alike, means=alike), kind)
    assert [(len(each.groups), each.slope) for each in result.arms] == [(1, None)] * 2
    assert (result.accuracy.concordance, result.benefit.slope) == (0.5, None)
    two = np.where(found.predicted > 0.6, 0.7, 0.3)
    for each in judged(replace(found, predicted=two), kind)[0].arms:
        assert [group.expected for group in each.groups] == pytest.approx([0.3, 0.7])


def test_outcomes_that_the_predictions_part_cleanly_have_no_slope():
    found = trial("binary", 100)
    observed = 1.0 * (found.reference > 0.5)
    result, _ = judged(replace(found, observed=observed, outcome=observed[0]), "binary")
    assert (result.slope, result.accuracy.concordance) == (None, pytest.approx(1))
