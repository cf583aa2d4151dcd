"""Multiple imputation that is compatible with the models of treatment and of outcome.

This is Bartlett and colleagues' substantive-model-compatible chained equations. A blank is drawn in
proportion to three things: its chance given the other covariates, the chance of the arm received,
and the likelihood of the outcomes under a regression on (X, A, XA). Each sweep takes one Newton
step in every regression, under fresh Bayesian-bootstrap weights, which carry their uncertainty.

A variable has a finite set of *levels*, each with a row of `scores` by which it enters the
regressions: a number's normal score, or a category's 0/1 columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, log_softmax

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.models.likelihoods import (
    Bernoulli,
    Likelihood,
    Normal,
    PiecewiseExponential,
    likelihood_of,
    likelihoods_by_cause,
)
from mlitr_core.observed import Competing, Further

_SETTLING, _BETWEEN = 8, 2
"""Sweeps before the first imputation, and from one to the next."""
_CANDIDATES = 8
_LEVEL_SD, _SLOPE_SD, _MODIFIER_SD = 5.0, 1.0, 0.35
_MOST_PREDICTORS, _MOST_MODIFIERS = 25, 150
_LONGEST_STEP = 2.0


@dataclass(frozen=True, eq=False)
class Variable:
    """Each patient's `level`, (n,), or -1; and the levels' `scores`, (levels, d).

    The scores of one that `is_graded` are in order, and normal but for ties.
    """

    level: Ints
    scores: Floats
    is_graded: bool


def draw_levels(
    variables: Sequence[Variable],
    arm: Ints,
    outcomes: Sequence[Further],
    patient: Ints,
    count: int,
    rng: np.random.Generator,
) -> Ints:
    """(count, n, variables) so many imputations. `patient`, (n,), is equal for one's rows."""
    sampler = _Sampler(variables, arm, outcomes, rng)
    share, drawn = 1 / np.bincount(patient)[patient], []
    for sweep in range(1, _SETTLING + _BETWEEN * (count - 1) + 1):
        sampler.sweep(share * rng.exponential(size=patient.max() + 1)[patient])
        if sweep >= _SETTLING and (sweep - _SETTLING) % _BETWEEN == 0:
            drawn.append(sampler.levels.copy())
    return np.array(drawn)


def nearest_level(scores: Floats, wanted: Floats) -> Ints:
    """Of a graded variable, whose `scores` are (levels, 1)."""
    return np.searchsorted((scores[1:, 0] + scores[:-1, 0]) / 2, wanted)


def pick(log_chances: Floats, uniform: Floats) -> Ints:
    """(m,) a position in each row of `log_chances`, (m, choices), which need not add up."""
    passed = np.exp(log_chances - log_chances.max(axis=1, keepdims=True)).cumsum(axis=1)
    return np.asarray(np.sum(passed[:, :-1] < uniform[:, None] * passed[:, -1:], axis=1))


def _stepped(
    beta: Floats, design: Floats, slope: Floats, curvature: Floats, prior_sd: Floats
) -> Floats:
    information = (design.T * curvature) @ design + np.diag(prior_sd**-2)
    step = np.linalg.solve(information, slope @ design - beta / prior_sd**2)
    return np.asarray(beta + step / max(1, np.abs(step).max() / _LONGEST_STEP))


class _Logit:
    """A multinomial logit, fitted as each level against the commonest."""

    def __init__(self, level: Ints, levels: int, columns: int) -> None:
        self._base = level[np.bincount(level)[level].argmax()]
        self._beta = np.zeros((levels, 1 + columns))
        self._prior_sd = np.append(_LEVEL_SD, np.full(columns, 2 * _SLOPE_SD))

    def step(self, z: Floats, level: Ints, weight: Floats) -> None:
        for code in np.flatnonzero(np.arange(len(self._beta)) != self._base):
            rows = (level == code) | (level == self._base)
            design, own = np.column_stack([np.ones(rows.sum()), z[rows]]), weight[rows]
            chance = expit(design @ self._beta[code])
            slope, curvature = own * ((level[rows] == code) - chance), own * chance * (1 - chance)
            self._beta[code] = _stepped(self._beta[code], design, slope, curvature, self._prior_sd)

    @property
    def slopes(self) -> Floats:
        """(columns, levels)"""
        return self._beta[:, 1:].T

    def odds(self, z: Floats) -> Floats:
        return np.asarray(self._beta[:, 0] + z @ self.slopes)


@dataclass(eq=False)
class _Regression:
    """An outcome on (X, A, XA), among those for whom it is `known`, (n,).

    A hazard's baseline is profiled out, which leaves a Poisson count with an `exposure`.
    """

    likelihood: Likelihood
    known: Bools
    beta: Floats
    exposure: Floats = field(default_factory=lambda: np.ones(0))

    def step(self, design: Floats, weight: Floats, prior_sd: Floats) -> None:
        own, design, weight = self.likelihood, design[self.known], weight[self.known]
        predictor = design @ self.beta
        if isinstance(own, PiecewiseExponential):
            at_risk = weight * np.exp(-predictor) @ own.exposure
            self.exposure = own.exposure @ (weight @ own.events / np.maximum(at_risk, 1e-300))
            curvature = self.exposure * np.exp(-predictor)
            slope = curvature - own.events.sum(axis=1)
        else:
            slope, curvature = (each[:, 0] for each in own.derivatives(predictor[:, None]))
        self.beta = _stepped(self.beta, design, weight * slope, weight * curvature, prior_sd)
        if isinstance(own, Normal):
            self.likelihood = own.with_noise_about(
                (design @ self.beta)[:, None], len(self.beta) / 2
            )

    def log(self, rows: Ints, predictor: Floats) -> Floats:
        """(m, candidates) the log likelihood of the `rows`, (m,), at such a `predictor`."""
        own, places = self.likelihood, np.maximum(self.known.cumsum()[rows] - 1, 0)[:, None]
        if isinstance(own, Normal):
            found = -((own.z[places] - predictor) ** 2) / (2 * own.noise)
        elif isinstance(own, Bernoulli):
            found = own.good[places] * predictor - np.logaddexp(0, predictor)
        else:
            events = own.events[places].sum(axis=-1)
            found = -events * predictor - self.exposure[places] * np.exp(-predictor)
        return np.asarray(found * self.known[rows, None])


class _Sampler:
    """`levels`, (n, variables), is the chain's state. It starts from other patients' values."""

    def __init__(
        self,
        variables: Sequence[Variable],
        arm: Ints,
        outcomes: Sequence[Further],
        rng: np.random.Generator,
    ) -> None:
        self._variables, self._arm, self._rng = variables, arm, rng
        self._arms = np.eye(arm.max() + 1)[arm]
        self.levels = np.column_stack([each.level for each in variables])
        self._blank = self.levels < 0
        for level, blank in zip(self.levels.T, self._blank.T, strict=True):
            level[blank] = rng.choice(level[~blank], blank.sum())
        self._z = np.hstack(
            [v.scores[own] for v, own in zip(variables, self.levels.T, strict=True)]
        )
        self._of = np.repeat(np.arange(len(variables)), [v.scores.shape[1] for v in variables])

        (_, p), k = self._z.shape, self._arms.shape[1]
        by_blanks = np.argsort(-self._blank.sum(axis=0)[self._of], kind="stable")
        self._modifiers = by_blanks[: _MOST_MODIFIERS // k]
        # A 0/1 column varies half as much as a normal score, so its coefficient is twice as large.
        scale = np.array([1.0 if each.is_graded else 2.0 for each in variables])[self._of]
        modifiers = np.tile(_MODIFIER_SD * scale[self._modifiers], k)
        self._prior_sd = np.concatenate([np.full(k, _LEVEL_SD), _SLOPE_SD * scale, modifiers])
        self._treatment = _Logit(arm, k, p)
        self._outcomes = [
            _Regression(likelihood, each.known, np.zeros(len(self._prior_sd)))
            for each in outcomes
            if each.known.any()
            for likelihood in _likelihoods(each)
        ]
        self._logits: dict[int, tuple[Ints, _Logit]] = {}

    def sweep(self, weight: Floats) -> None:
        z, (n, k) = self._z, self._arms.shape
        self._treatment.step(z, self._arm, weight)
        by_arm = (self._arms[:, :, None] * z[:, None, self._modifiers]).reshape(n, -1)
        design, fitted = np.hstack([self._arms, z, by_arm]), []
        for outcome in self._outcomes:
            outcome.step(design, weight, self._prior_sd)
            slopes = np.tile(outcome.beta[k : k + z.shape[1]], (k, 1))
            slopes[:, self._modifiers] += outcome.beta[k + z.shape[1] :].reshape(k, -1)
            fitted.append((outcome, outcome.beta[:k], slopes))
        centre = weight @ z / weight.sum()
        covariance = ((z - centre).T * weight @ (z - centre) + np.eye(len(centre))) / weight.sum()
        precision = np.linalg.inv(covariance)

        for place in np.intersect1d(np.flatnonzero(self._blank.any(axis=0)), self._of).tolist():
            variable, rows = self._variables[place], np.flatnonzero(self._blank[:, place])
            own, arm, now = self._of == place, self._arm[rows], self.levels[rows, place]
            if variable.is_graded:  # the present value stays a candidate, which keeps it exact
                [row] = precision[own] / precision[own, own]
                mean = z[rows][:, own] - ((z[rows] - centre) @ row)[:, None]
                noise = self._rng.standard_normal((len(rows), _CANDIDATES))
                tried = nearest_level(variable.scores, mean + noise / np.sqrt(precision[own, own]))
                tried, log = np.column_stack([now, tried]), np.zeros((len(rows), 1))
            else:
                tried = np.tile(np.arange(len(variable.scores)), (len(rows), 1))
                log = self._category_odds(place, covariance, weight)[rows]
            change = variable.scores[tried] - variable.scores[now][:, None]
            odds = self._treatment.odds(z[rows])[:, None] + change @ self._treatment.slopes[own]
            log = log + log_softmax(odds, axis=2)[np.arange(len(rows)), :, arm]
            for outcome, levels, slopes in fitted:
                predictor = levels[arm] + np.sum(z[rows] * slopes[arm], axis=1)
                moved = predictor[:, None] + np.einsum("mcd,md->mc", change, slopes[arm][:, own])
                log = log + outcome.log(rows, moved)
            chosen = tried[np.arange(len(rows)), pick(log, self._rng.random(len(rows)))]
            self.levels[rows, place], z[np.ix_(rows, own)] = chosen, variable.scores[chosen]

    def _category_odds(self, place: int, covariance: Floats, weight: Floats) -> Floats:
        """(n, levels) by a logit on the columns that are most closely related to it."""
        level, own = self.levels[:, place], self._of == place
        if place not in self._logits:
            related = np.abs(covariance[own] / np.sqrt(covariance.diagonal())).max(axis=0)
            ranked = np.argsort(-related, kind="stable")
            columns = ranked[~own[ranked]][:_MOST_PREDICTORS]
            levels = len(self._variables[place].scores)
            self._logits[place] = columns, _Logit(level, levels, len(columns))
        columns, logit = self._logits[place]
        logit.step(self._z[:, columns], level, weight)
        return logit.odds(self._z[:, columns])


def _likelihoods(each: Further) -> Sequence[Likelihood]:
    outcome = each.outcome[each.known]
    if isinstance(outcome, Competing):
        return likelihoods_by_cause(outcome, 1)
    return [likelihood_of(outcome, 1)]
