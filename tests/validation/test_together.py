"""Several tests of one rule, pooled."""

import html
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import mlitr_core as mlitr
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.findings import finding
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.validation.together import together
from tests.validation.hospitals import hospital


@pytest.fixture(scope="module")
def one(fitted):
    return mlitr.validate(fitted, hospital(2), jobs=1)


def with_gain(test, value, se=0.1, **others):
    gains = dict.fromkeys(test.gains, value) | others
    return replace(
        test, gains={a: Estimate(g, g - 2 * se, g + 2 * se, se) for a, g in gains.items()}
    )


def test_the_gains_are_the_rules_over_each_arm(one):
    values = {each.rule: each.value for each in one.values}
    assert one.gains[one.best_single].se == one.values[0].over_best_single.se
    for arm, gain in one.gains.items():
        assert gain.value == pytest.approx(values[one.primary] - values[f"all:{arm}"])


def test_the_pooled_gain_is_paule_and_mandels_with_hartung_and_knapps_interval(one):
    gains, sizes = np.array([0.9, 0.3, 0.7, 1.2]), np.array([100, 400, 900, 250])
    variances = 4 / sizes

    def fit(tau2):
        weights = 1 / (variances + tau2)
        mean = weights @ gains / weights.sum()
        return mean, weights @ (gains - mean) ** 2, weights

    mean, q, weights = fit(optimize.brentq(lambda tau2: fit(tau2)[1] - 3, 0, 5))
    margin = stats.t.ppf(0.975, 3) * np.sqrt(q / 3 / weights.sum())
    pairs = zip(gains, variances**0.5, sizes.tolist(), strict=True)
    found = together([replace(with_gain(one, g, se), patients=n) for g, se, n in pairs])
    gain = found.pooled.estimate
    assert (gain.value, gain.low, gain.high) == pytest.approx(
        (mean, mean - margin, mean + margin), 1e-3
    )
    assert (found.direction, found.over, found.pooled.varies) == (1, one.best_single, True)


def test_a_gain_over_a_frozen_arm_that_is_poor_there_is_no_gain(one):
    other = next(arm for arm in one.gains if arm != one.best_single)
    found = together([with_gain(one, 1.0, **{other: 0.01}) for _ in range(4)])
    assert (found.direction, found.over) == (0, other)
    assert together([with_gain(one, -1.0) for _ in range(4)]).direction == -1


def test_only_fair_tests_of_the_same_thing_are_pooled(one):
    other = next(arm for arm in one.gains if arm != one.best_single)
    apart = (
        replace(one, outcome=one.outcome.model_copy(update={"horizon": 5})),
        replace(one, best_single=other),
        replace(one, gains={arm: gain for arm, gain in one.gains.items() if arm != other}),
        replace(one, covers="figures"),
        replace(one, findings=(finding("unfit-rule"),)),
    )
    assert together([one, *apart]) is None
    found = together([one, *apart, again := with_gain(one, 0.5)])
    assert (found.tests, found.apart) == ((one, again), apart)


def test_the_report_has_the_pooled_gain(fitted, one):
    both = fitted.with_validation(one).with_validation(mlitr.validate(fitted, hospital(3), jobs=1))
    assert html.escape(together(both.validations).sentences[0]) in render_report(both)


def test_two_clear_gains_are_not_told_as_none_for_want_of_more_cohorts(one):
    assert one.standing == "better"
    both = [with_gain(one, 0.5), with_gain(one, 1.5)]
    assert (together(both).direction, together(both).is_too_few) == (0, True)
    unclear = replace(both[0], verdict=replace(one.verdict, finding="no-clear-gain", low=-1.0))
    assert not together([unclear, both[1]]).is_too_few


def test_a_table_that_was_only_sorted_is_not_a_second_cohort(fitted, one):
    again = mlitr.validate(fitted, hospital(2).sort_values("age"), jobs=1)
    assert again.digest != one.digest
    assert fitted.with_validation(one).with_validation(again).validations == (again,)
