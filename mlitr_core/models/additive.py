"""A Bayesian additive model of the outcome under each arm.

A patient's predictor under arm a is

    eta_a(x) = level_a + (1 + gain_a) * shared . t(x) + own_a . t(x)

where `t(x)` are the lines, curves, steps and products of `terms`. `shared` is the prognosis.
`own_a` changes an arm's effect covariate by covariate, and `gain_a` changes it with the prognosis
as a whole, as when a harsh treatment pays only for those at high risk. The outcome is

- a measurement: normal with mean `eta`;
- yes or no: Bernoulli with log odds `eta`;
- a censored time: piecewise exponential, with the log hazard in interval j

      base_j + base_aj - (1 - fading * lateness_j) * eta_a(x)

  Both baselines are random walks over the intervals, so the arms' hazards may cross. `lateness`
  runs from -1 to 1 with the share of events that have passed, so effects may fade or grow.

Competing causes have such a hazard each. Every coefficient is then a part that the causes have in
common plus one of the cause's own, so they share strength as far as they are alike.

Each coefficient has the spike-and-slab mixture prior of `priors`. The predictor is the posterior
mean, which averages over which terms matter: nothing is selected or dropped. The noise of a
measurement and `fading` are point estimates. `chain` says how the posterior is found.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.chain import Chain
from mlitr_core.models.likelihoods import (
    Likelihood,
    Normal,
    PiecewiseExponential,
    end_to_end,
    likelihood_of,
    likelihoods_by_cause,
)
from mlitr_core.models.links import Hazards, Link
from mlitr_core.models.terms import Terms, choose_terms
from mlitr_core.observed import Competing, Outcome, Survival

_MOST_COEFFICIENTS = 1200
_DRAWS = 300
_ROWS_AT_ONCE = 2000
_OUTLIER_SDS = 3.5


@dataclass(frozen=True, eq=False)
class AdditiveModel:
    """The predictor `levels + terms(x) @ coefficients`, with `levels` (k,) and the rest (q, k).

    `deviations`, (J + q, k, draws), are posterior draws less their mean: of each interval's level,
    then of the coefficients.
    """

    terms: Terms
    link: Link
    levels: Floats
    coefficients: Floats
    deviations: Floats

    def predictor(self, x: Floats) -> Floats:
        """(n, k) the posterior mean."""
        return self.levels + np.vstack([self.terms(part) @ self.coefficients for part in _parts(x)])

    def errors(self, x: Floats, at: float | None = None) -> Floats:
        """(n, k, draws) posterior draws of the predictor, less their mean.

        For survival they include the baselines' error as that bears on the chance `at` a time, or
        else on the mean.
        """
        intervals = len(self.deviations) - len(self.coefficients)
        by_interval, by_term = np.split(self.deviations, [intervals])
        shares = np.ones((len(self.levels), 1))
        if isinstance(self.link, Hazards):
            shares = self.link.interval_shares(at)
        level = np.einsum("kj,jkd->kd", shares, by_interval)
        return np.asarray(level + np.tensordot(self.terms(x), by_term, axes=1))


@dataclass(frozen=True, eq=False)
class AdditiveFit:
    """A model with its patients.

    Attributes
    ----------
    baselines, strengths : what each interval adds to a predictor, (n, J), and scales it by, (J,).
    held_out : (n, k) the patients' predictors without their own outcomes.
    """

    model: AdditiveModel
    likelihood: Likelihood
    arm: Ints
    baselines: Floats
    strengths: Floats
    held_out: Floats

    def by_interval(self, predictor: Floats) -> Floats:
        """(n, J) the likelihood's argument, from a `predictor`, (n, k), for these patients."""
        return self.baselines + self.strengths * predictor[np.arange(len(self.arm)), self.arm, None]

    def log_likelihood(self, predictor: Floats) -> float:
        """That of the patients' outcomes, under a `predictor`, (n, k)."""
        return float(self.likelihood.log(self.by_interval(predictor)).sum())

    def residuals(self, predictor: Floats) -> tuple[Floats, Floats]:
        """Its slope and minus its curvature in each patient's own predictor, each (n,).

        For a yes/no or censored outcome they are the events expected less those seen, and their
        variance.
        """
        slope, weight = self.likelihood.derivatives(self.by_interval(predictor))
        return slope @ self.strengths, weight @ self.strengths**2


def fit_additive(
    x: Floats,
    arm: Ints,
    k: int,
    outcome: Outcome,
    sign: int,
    seed: int,
    order: Ints,
    others: Sequence[Floats] = (),
) -> AdditiveFit:
    """Fit the model. `sign` is 1 if a higher outcome is better, else -1.

    Random choices see the patients in their canonical `order`, so that row order changes nothing.
    `others` are further imputations of `x`, over which the posterior is pooled.

    A measurement's heavy-tailed noise is pulled in, and the model fitted again; the outliers still
    count in full towards each arm's level.
    """
    [fit] = _fit(x, arm, k, [likelihood_of(outcome, sign)], seed, order, others)
    if isinstance(outcome, Survival) or not isinstance(fit.likelihood, Normal):
        return fit
    scale, reward = fit.likelihood.scale, sign * outcome
    tamed = without_outliers(reward, scale.merit(fit.by_interval(fit.held_out)[:, 0]))
    if tamed is reward:
        return fit
    tamed = tamed + (np.bincount(arm, reward - tamed) / np.bincount(arm))[arm]
    return _fit(x, arm, k, [likelihood_of(tamed, 1)], seed, order, others)[0]


def fit_causes(
    x: Floats,
    arm: Ints,
    k: int,
    outcome: Competing,
    sign: int,
    seed: int,
    order: Ints,
    others: Sequence[Floats] = (),
) -> list[AdditiveFit]:
    """Fit each cause's hazard, all at once. Their `deviations` are the same posterior's draws."""
    return _fit(x, arm, k, likelihoods_by_cause(outcome, sign), seed, order, others)


def without_outliers(y: Floats, expected: Floats) -> Floats:
    """`y` with errors cut at 3.5 SDs if they are heavy-tailed noise; else `y` itself.

    They are if outliers hold a tenth of their variance and lie on both sides. Outliers on one side
    are rare harms or benefits that belong in the mean.
    """
    error = tamed = y - expected
    for _ in range(4):
        tamed = np.clip(error, -_OUTLIER_SDS * tamed.std(), _OUTLIER_SDS * tamed.std())
    fewer, more = sorted([np.sum(error < tamed), np.sum(error > tamed)])
    heavy = tamed.var() < 0.9 * error.var() and fewer >= max(more / 4, 2)
    return expected + tamed if heavy else y


def _fit(
    x: Floats,
    arm: Ints,
    k: int,
    causes: Sequence[Likelihood],
    seed: int,
    order: Ints,
    others: Sequence[Floats],
) -> list[AdditiveFit]:
    """One fit for each likelihood. If there are several, they are those of competing causes."""
    n, count, intervals = len(x), len(causes), causes[0].intervals
    hazards = [each for each in causes if isinstance(each, PiecewiseExponential)]
    likelihood = causes[0] if count == 1 else end_to_end(hazards)
    tiled, firsts = np.tile(x, (count, 1)), k * np.arange(count)[:, None]
    slope, _ = likelihood.derivatives(np.full((len(tiled), intervals), likelihood.start))
    cell = (firsts + arm).ravel()
    terms = choose_terms(tiled, cell, slope.sum(axis=1), _MOST_COEFFICIENTS // (k + 1))

    def columns_of(x: Floats) -> Floats:
        return np.tile(np.vstack([terms(part) for part in _parts(x)]), (count, 1))

    columns = columns_of(x)
    # Arms are sampled in order of first appearance, so that their names change nothing.
    turns = firsts + np.argsort(np.argsort(np.unique(arm[order], return_index=True)[1]))
    chain = Chain(columns, terms.kinds, turns.ravel()[cell], turns.size, likelihood, seed, count)
    chain.settle()
    if others:
        chain.pool(map(columns_of, others), _DRAWS // (1 + len(others)))
    else:
        chain.advance(_DRAWS // 4)
        chain.advance(_DRAWS)

    held_out, fits = chain.held_out(), []
    if count > 1:  # each of a patient's rows pulls on every cause
        fitted = chain.mean[:, 0] + columns[:n] @ chain.mean[:, intervals:].T
        held_out = fitted + np.sum(held_out.reshape(count, n, -1) - fitted, axis=0)
    for own, turn in zip(causes if count > 1 else [chain.likelihood], turns, strict=True):
        mean, deviations, time = chain.mean[turn], chain.moves[:, turn], chain.time
        deviations[:, :, :intervals] = deviations[:, :, :intervals] @ time.T
        # The link multiplies the whole predictor by the strengths, the arm's level included.
        levels = likelihood.start + mean[:, 0]
        baselines = mean[:, 1:intervals] @ time[:, 1:].T + np.outer(levels, 1 - chain.strengths)
        model = AdditiveModel(
            terms,
            own.link(baselines, chain.strengths),
            levels,
            np.ascontiguousarray(mean[:, intervals:].T),
            np.ascontiguousarray(deviations.T),
        )
        fits.append(
            AdditiveFit(model, own, arm, baselines[arm], chain.strengths, held_out[:, turn])
        )
    return fits


def _parts(x: Floats) -> list[Floats]:
    return np.array_split(x, 1 + len(x) // _ROWS_AT_ONCE)
