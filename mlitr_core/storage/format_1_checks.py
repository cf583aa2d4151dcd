"""What stands in for digests in format 1, which has none.

Much of a rule that does not bear on its saved choices follows from its cohort, or has a known
form. These checks restate that, as the release computed it, and so they never change.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mlitr_core.advice.format_1.figures import Expectation, Rarity
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.reach import Reach
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.outcomes import Survival

_LOGIT_SLACK = 0.02
"""The solver aims at a gradient of 1e-5, but may stop short of it."""


def rule_fits_cohort(rule: FittedRule, cohort: Cohort) -> bool:
    x = rule.encoder.transform(cohort.covariates)
    return (
        isinstance(rule.expectation, Expectation)
        and isinstance(rule.support, Rarity)
        and all(_expectation_claims(rule.expectation, cohort, x))
        and all(_reach_claims(rule.reach, cohort, x))
        and _same(rule.support.shares, cohort.arm_sizes / len(cohort))
        and _propensity_fits(rule.support, cohort, x)
        and bool(np.all(rule.relevance >= 0))
    )


def _expectation_claims(expectation: Expectation, cohort: Cohort, x: Floats) -> Iterator[Any]:
    outcome, shapes = cohort.outcome, expectation.shapes
    if isinstance(outcome, Survival):
        yield _same(expectation.limits, [0, outcome.horizon])
        yield (
            shapes is not None
            and _same(shapes.times, np.linspace(0, outcome.horizon, 13))
            and np.all(shapes.cumulative[:, [0, -1]] == [0, 1])
            and np.all(np.diff(shapes.cumulative) > 0)
        )
    else:
        yield _same(expectation.limits, [outcome.min(), outcome.max()])
    yield np.all(expectation.knees > 0)
    yield _same(expectation.inflation.min(), 1)
    noise = expectation.smoothing * np.sqrt(cohort.arm_sizes) / expectation.inflation
    yield noise[0] > 0 and _same(noise, np.full_like(noise, noise[0]))
    yield _same(expectation.model.additive.terms.bounds, [x.min(axis=0), x.max(axis=0)])
    posterior = expectation.model.additive.posterior
    yield _same(posterior, posterior.transpose(2, 3, 0, 1))
    yield np.all(np.einsum("aqaq->aq", posterior) > 0)


def _reach_claims(reach: Reach, cohort: Cohort, x: Floats) -> Iterator[Any]:
    for name, ends in reach.ranges.items():
        yield _same(ends, [cohort.covariates[name].min(), cohort.covariates[name].max()])
    for name, counts in reach.counts.items():
        column = cohort.covariates[name]
        levels = reach.codes[name] if name in reach.ranges else column.cat.categories
        arms = [cohort.arm[(column == level).to_numpy()] for level in levels]
        yield np.array_equal(counts, [np.bincount(a, minlength=len(cohort.arms)) for a in arms])
    centred = x[:, reach.graded] - reach.centre
    yield np.all(np.abs(centred.mean(axis=0)) < 1e-6)
    whitened = centred @ reach.whitening
    spread = whitened.T @ whitened / len(x) + 0.05 * reach.whitening.T @ reach.whitening
    yield _same(spread, np.eye(len(spread)))
    yield _same(reach.radius, 1.25 * np.linalg.norm(whitened, axis=1).max())


def _propensity_fits(rarity: Rarity, cohort: Cohort, x: Floats) -> bool:
    """Whether it gives the study's own probabilities, or solves the ridge logit's equations."""
    chances, k = rarity.propensity.predict(x), len(cohort.arms)
    if stated := cohort.study.probabilities:
        shares = np.array([stated[arm] for arm in cohort.arms])
        return _same(chances, np.tile(shares / shares.sum(), (len(x), 1)))
    residual = np.eye(k)[cohort.arm] - chances
    penalty = rarity.propensity.logits.slopes[: x.shape[1]] * (2 if k == 2 else 1)
    gradient = np.vstack([residual.sum(axis=0), x.T @ residual - penalty]) / len(x)
    return bool(np.all(np.abs(gradient) < _LOGIT_SLACK))


def _same(stored: Any, derived: Any) -> bool:
    return np.shape(stored) == np.shape(derived) and bool(
        np.all(np.abs(np.subtract(stored, derived)) <= 1e-6 * np.abs(derived).max(initial=0))
    )
