from dataclasses import replace

import numpy as np
import pytest

from mlitr_core import InputError, Survival
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.comparison import compare_cohort, summarise
from mlitr_core.evaluation.folds import run_fold
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.values import paired
from mlitr_core.findings import Term
from mlitr_core.learners.policy import SingleArm
from mlitr_core.learners.registry import METHODS, Method
from mlitr_core.simulation.catalogue import SCENARIOS, scenario_cohort
from mlitr_core.study.definition import make_study
from tests.codes import codes, having, told


def cohort_of(name, patients=300, seed=0):
    return build_cohort(*scenario_cohort(name, seed, patients))


def compare(cohort, *methods, jobs=1, **settings):
    return compare_cohort(cohort, Settings(methods, **{"repeats": 1, "folds": 3} | settings), jobs)


def values(comparison):
    return {value.rule: value for value in comparison.values}


def with_study(cohort, **changes):
    return replace(
        cohort, study=make_study(cohort.study.model_dump(exclude_defaults=True) | changes)
    )


@pytest.mark.parametrize("name", ["smooth", "binary", "censored"])
def test_a_test_folds_outcomes_do_not_reach_its_recommendations(name):
    cohort = cohort_of(name)
    methods = (
        "match-adaptive",
        "match-gw1-gps",
        "multi-ol",
        "multi-aol",
        "q-learning",
        "ad-learning",
    )
    plan = prepare(cohort, Settings(methods, folds=3))
    before = run_fold(plan, 0, 1)
    rows = np.arange(len(cohort))
    rows[before.rows] = before.rows[::-1]
    after = run_fold(prepare(replace(cohort, outcome=cohort.outcome[rows]), plan.settings), 0, 1)
    np.testing.assert_array_equal(after.rows, before.rows)
    np.testing.assert_equal(after.choices, before.choices)
    np.testing.assert_array_equal(after.scored.predicted, before.scored.predicted)
    assert not before.failures
    assert not np.allclose(after.scored.scores, before.scored.scores)


@pytest.mark.parametrize("protocol", ["cross-fitted", "paper"])
@pytest.mark.long
def test_any_number_of_workers_gives_the_same_result(protocol):
    cohort, methods = cohort_of("censored", 150), ("match-adaptive", "match-gw1-cov", "cox")
    one, two = (compare(cohort, *methods, jobs=j, repeats=2, protocol=protocol) for j in (1, 2))
    assert one.to_json() == two.to_json()


def test_row_order_does_not_change_the_values():
    cohort, rows = cohort_of("smooth", 150), np.random.default_rng(0).permutation(150)
    categories = (cohort.covariates.iloc[:, :3] > 0) * 1.0
    cohort = replace(cohort, covariates=categories)
    shuffled = replace(
        cohort, covariates=categories.iloc[rows], arm=cohort.arm[rows], outcome=cohort.outcome[rows]
    )
    first, second = (compare(c, "match-adaptive", "match-gw1-cov") for c in (cohort, shuffled))
    assert [v.value for v in first.values] == pytest.approx([v.value for v in second.values])


def test_a_lower_is_better_outcome_mirrors_the_values_and_keeps_the_finding():
    cohort = cohort_of("dense", 1200)
    outcome = cohort.study.outcome.model_dump(exclude_defaults=True) | {"better": "lower"}
    mirrored = replace(with_study(cohort, outcome=outcome), outcome=-cohort.outcome)
    high, low = (compare(c, "q-learning", folds=2) for c in (cohort, mirrored))
    assert [v.low for v in low.values] == pytest.approx([-v.high for v in high.values])
    assert high.verdict.finding == low.verdict.finding == "individualise"
    assert (": +" in high.verdict.on_rule, "lower is better" in high.verdict.text) == (True, False)
    assert (": −" in low.verdict.on_rule, "lower is better" in low.verdict.on_rule) == (True, True)


def test_known_probabilities_replace_the_propensity_model():
    known = {"Arm 1": 0.2, "Arm 2": 0.5, "Arm 3": 0.3}
    comparison = compare(with_study(cohort_of("smooth", 150), probabilities=known), "q-learning")
    np.testing.assert_allclose(comparison.stacked("propensity"), [[[0.2, 0.5, 0.3]] * 150])


@pytest.mark.long
@pytest.mark.parametrize("protocol", ["cross-fitted", "paper"])
def test_adjusted_curves_recover_each_arms_true_restricted_mean(protocol):
    comparison = compare(cohort_of("null-censored", 2000), "cox", protocol=protocol, folds=2)
    scenario = SCENARIOS["null-censored"]
    truth = scenario.means(scenario.covariates(np.random.default_rng(0), 100_000)).mean(axis=0)
    times, curves = comparison.curves()
    for arm, true in zip(comparison.arms, truth, strict=True):
        curve = curves[f"all:{arm}"]
        assert curve[0] == pytest.approx(1)
        assert np.all(np.diff(curve) <= 0)
        assert np.trapezoid(curve, times) == pytest.approx(true, abs=0.3)  # three standard errors


def test_the_papers_values_follow_its_formula():
    cohort = cohort_of("smooth", 200)
    plan = prepare(cohort, Settings(("q-learning",), protocol="paper", repeats=1))
    folds = [run_fold(plan, *task) for task in plan.tasks]
    found, y, w = values(summarise(plan, folds)), cohort.outcome, plan.pooled.inverse_propensity
    followers = [f.rows[cohort.arm[f.rows] == f.choices["q-learning"]] for f in folds]
    by_fold = [np.average(y[rows], weights=w[rows]) for rows in followers]
    assert found["q-learning"].value == pytest.approx(np.mean(by_fold))
    assert found["all:Arm 2"].value == pytest.approx(np.average(y, weights=w * (cohort.arm == 1)))
    assert found["observed"].value == pytest.approx(y.mean())
    assert found["observed-weighted"].value == pytest.approx(np.average(y, weights=w))

    folds[0].choices["q-learning"] = (cohort.arm[folds[0].rows] + 1) % 3
    comparison = summarise(plan, folds)
    assert values(comparison)["q-learning"].value == pytest.approx(np.mean(by_fold[1:]))
    assert codes(comparison)[0] == "empty-folds"
    assert told(comparison, "empty-folds", "empty", "folds") == [1, 5]
    assert comparison.verdict.finding == "no-clear-gain"


@pytest.mark.long
def test_intervals_allow_for_a_rule_that_changes_from_fold_to_fold(monkeypatch):
    """Whichever of two equal arms led in training: an error that patients' spread alone misses."""

    def leader(training):
        return SingleArm(int(training.outcome @ (2 * training.arm - 1) > 0))

    monkeypatch.setitem(METHODS, "leader", Method("Leader", "", leader))
    plan = prepare(cohort_of("ring", 200), Settings(("leader",), repeats=1))
    folds, arm = [run_fold(plan, *task) for task in plan.tasks], plan.cohort.arm
    rng, naive, reported = np.random.default_rng(0), [], []
    for _ in range(2500):
        y = rng.normal(size=200)
        lead = [y[fold.rows] @ (2 * arm[fold.rows] - 1) for fold in folds]
        for fold, following, own in zip(folds, [*folds[1:], folds[0]], lead, strict=True):
            pick = int(sum(lead) - own > 0)
            fold.choices["leader"] = np.full(len(fold.rows), pick)
            fold.scored.next_choices["leader"] = np.full(len(following.rows), pick)
            fold.scored.scores[:] = 2 * y[fold.rows, None] * np.eye(2)[arm[fold.rows]]
            fold.scored.response[:] = 0
        stack = FoldStack(plan.cohort.arms, tuple(folds))
        value, scores = (
            paired(plan.cohort, stack, "leader", "observed"),
            stack.repeat_scores("leader")[0],
        )
        naive.append(abs(value.value) < 1.97 * scores.std(ddof=1) / np.sqrt(200))
        reported.append(value.low < 0 < value.high)
    assert np.mean(naive) < 0.92 <= np.mean(reported) <= 0.98


def test_only_complete_repeats_are_summarised():
    plan = prepare(cohort_of("smooth", 100), Settings(("q-learning",), folds=2, repeats=2))
    assert summarise(plan, [run_fold(plan, *task) for task in plan.tasks[1:]]).repeats == 1


def test_a_method_that_fails_is_reported_and_the_others_go_on(monkeypatch):
    calls = []

    def flaky(training):
        calls.append(1)
        return SingleArm(1 // (len(calls) - 2))

    monkeypatch.setitem(METHODS, "flaky", Method("Flaky", "", lambda t: flaky(t) and SingleArm(0)))
    monkeypatch.setitem(METHODS, "broken", Method("Broken", "", lambda training: 1 / 0))
    cohort = cohort_of("smooth", 100)
    comparison = compare(cohort, "broken", "flaky", "q-learning")
    assert codes(comparison)[:2] == ["method-failed"] * 2
    assert [
        [each.values.get(name) for name in ("method", "failed", "folds", "has_value")]
        for each in comparison.findings[:2]
    ] == [[Term("Broken"), 3, 3, None], [Term("Flaky"), 1, 3, True]]
    assert comparison.verdict.text.startswith("No verdict")
    assert values(comparison)["q-learning"].value == compare(cohort, "q-learning").values[0].value


def test_a_rule_of_one_arm_is_said_to_be_one(monkeypatch):
    method = Method("Plain", "", lambda training: SingleArm(training.best_single))
    monkeypatch.setitem(METHODS, "plain", method)
    cohort = cohort_of("null", 900)
    in_turn = np.arange(900) % 3
    trial = replace(cohort, arm=in_turn, outcome=cohort.outcome + 2 * (in_turn == 1))
    verdict = compare(trial, "plain", "q-learning").verdict
    assert verdict.on_rule.endswith(": in every test the method gave everyone “Arm 2”.")
    assert (verdict.finding, verdict.low, verdict.high) == ("no-clear-gain", None, None)


def test_beating_a_badly_picked_single_arm_is_no_reason_to_individualise():
    plan = prepare(cohort_of("null", 1500), Settings(("q-learning",), folds=2, repeats=1))
    folds = [run_fold(plan, *task) for task in plan.tasks]
    for fold in folds:
        fold.choices["best-single"] = np.zeros(len(fold.rows), dtype=int)
        fold.choices["q-learning"] = (np.arange(len(fold.rows)) % 20 > 0).astype(int)
    comparison = summarise(plan, folds)
    assert comparison.values[0].over_best_single.low > 0
    assert comparison.verdict.finding == "no-clear-gain"
    assert "no clear gain over giving everyone “Arm 2”" in comparison.verdict.on_rule
    assert comparison.verdict.low < 0


def test_the_verdict_rests_on_the_first_method_not_the_best():
    cohort = cohort_of("ring", 600)
    assert compare(cohort, "q-learning", "match-adaptive").verdict.finding == "no-clear-gain"
    assert compare(cohort, "match-adaptive", "q-learning").verdict.finding == "individualise"


def test_an_arm_too_small_for_the_folds_is_named_with_a_remedy():
    cohort = cohort_of("smooth", 90)
    small = cohort.without((cohort.arm == 0) & ((cohort.arm == 0).cumsum() > 6), "test")
    with pytest.raises(InputError, match=r'"Arm 1" of "treatment" has 6 .* at most 6 folds'):
        compare(small, folds=10)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": ("forest",)}, "no method 'forest'"),
        ({"methods": ("cox",)}, "needs a survival outcome"),
        ({"folds": 1}, "2 or more"),
        ({"repeats": 0}, "1 or more"),
        ({"seed": -1}, "seed"),
        ({"protocol": "quick"}, "no protocol"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        prepare(cohort_of("smooth", 60), Settings(**settings))


def test_a_cohort_with_one_event_gives_possible_values_and_a_warning():
    cohort = cohort_of("censored", 60)
    one = Survival(cohort.outcome.time, cohort.outcome.time == cohort.outcome.time.min(), 5)
    comparison = compare(replace(cohort, outcome=one))
    assert comparison.verdict.finding == "no-clear-gain"
    assert all(0 <= value.low <= value.value <= value.high <= 5 for value in comparison.values)
    assert having(comparison, "impossible-value")
