"""The regression that a reviewer would fit: Cox, logistic or linear, on the arm and the covariates.

statsmodels fits it, with no penalty and no interactions. Its *standardised* mean is the mean of its
predictions had everyone been given an arm. That mean's interval comes from each row's influence:
through the slopes, through Breslow's baseline hazard, and as one of those averaged over.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import assert_never

import numpy as np
from scipy.linalg import qr
from scipy.special import expit, ndtri
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS

from mlitr_core.arrays import Floats
from mlitr_core.cohort.blanks.imputing import impute
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.cohort.units.clusters import leverages
from mlitr_core.evaluation.estimates import Clusters, Estimate, estimate, pooled
from mlitr_core.models.propensity import with_closures
from mlitr_core.observed import Survival

_IMPUTATIONS = 10
_LARGEST_SE = 10
"""A log ratio with a larger standard error is one that runs off to infinity."""
_CELLS_AT_ONCE = 2_000_000


class NoFitError(ArithmeticError):
    """The arms' coefficients have no finite estimate."""


@dataclass(frozen=True, eq=False)
class Regressed:
    """One arm against another: the standardised `difference`, and the `coefficient`, which is a
    log hazard ratio, a log odds ratio or a difference in means."""

    difference: Estimate
    coefficient: Estimate


@dataclass(frozen=True, eq=False)
class _Fit:
    """The `slopes`, (p,), their model-based `covariance`, and each row's `influence`, (n, p).

    `predict` takes a design, (m, p), and weights, (m,). It gives the m predicted means, and each
    row's influence on their weighted sum, (n,).
    """

    slopes: Floats
    covariance: Floats
    influence: Floats
    predict: Callable[[Floats, Floats], tuple[Floats, Floats]]


def regress(
    cohort: Cohort, pairs: Sequence[tuple[int, int]], given: Floats, seed: int = 0
) -> list[Regressed]:
    """For each pair of arms. `given`, (k, n, k), is what each arm's treat-all rule gives each row.

    Blanks are handled as the study handles them.
    """
    frames = impute(cohort, np.arange(len(cohort)), _IMPUTATIONS, seed) or [cohort.covariates]
    each = [
        _regress(cohort, Encoder.fit(frame, cohort.study.log).transform(frame), pairs, given)
        for frame in frames
    ]
    return [
        Regressed(pooled([r.difference for r in own]), pooled([r.coefficient for r in own]))
        for own in zip(*each, strict=True)
    ]


def _regress(
    cohort: Cohort, x: Floats, pairs: Sequence[tuple[int, int]], given: Floats
) -> list[Regressed]:
    arms = np.eye(len(cohort.arms))[:, 1:]
    x = _independent(with_closures(x, cohort.eligible))
    design = np.hstack([arms[cohort.arm], x])
    if _independent(design).shape[1] < design.shape[1] or len(design) <= design.shape[1] + 1:
        raise NoFitError
    fit = _fit(cohort, design)

    def standardised(arm: int) -> tuple[float, Floats]:
        rows, codes = np.nonzero(given[arm])
        weight = given[arm, rows, codes] * cohort.share[rows] / cohort.share.sum()
        means, influence = fit.predict(np.hstack([arms[codes], x[rows]]), weight)
        mean = float(weight @ means)
        return mean, influence + np.bincount(rows, weight * (means - mean), len(cohort))

    by_arm, found = {arm: standardised(arm) for pair in pairs for arm in pair}, []
    for first, second in pairs:
        coefficient = _coefficient(cohort, fit, np.pad(arms[first] - arms[second], (0, x.shape[1])))
        (mean, influence), (other, theirs) = by_arm[first], by_arm[second]
        difference = _sandwich(cohort, mean - other, influence - theirs, design.shape[1])
        found.append(Regressed(difference, coefficient))
    return found


def _independent(x: Floats) -> Floats:
    """Centred, and less any column that the others and a constant determine."""
    x = x - x.mean(axis=0)
    triangle, order = qr(x, mode="r", pivoting=True)
    return x[:, np.sort(order[: (np.abs(np.diag(triangle)) > 1e-6).sum()])]


def _coefficient(cohort: Cohort, fit: _Fit, contrast: Floats) -> Estimate:
    """Wald's interval, as any package prints it, unless the rows are not independent."""
    value, variance = float(contrast @ fit.slopes), float(contrast @ fit.covariance @ contrast)
    if not 0 < variance < (_LARGEST_SE**2 if cohort.kind.has_events else np.inf):
        raise NoFitError
    if cohort.patient is not None or cohort.is_clustered:
        return _sandwich(cohort, value, fit.influence @ contrast, len(contrast))
    margin = float(ndtri(0.975)) * variance**0.5
    return Estimate(value, value - margin, value + margin, variance**0.5)


def _sandwich(cohort: Cohort, value: float, influence: Floats, slopes: int) -> Estimate:
    """In the comparison's units, patients or centres, and widened for the slopes fitted."""
    influence = (influence - influence.mean()) * np.sqrt(len(cohort) / (len(cohort) - slopes))
    if not np.isfinite(influence).all():
        raise NoFitError
    scores = value + influence * cohort.share.sum() / cohort.share
    found = estimate(scores, patient=cohort.patient)
    if (cluster := cohort.cluster) is None:
        return found
    return Clusters(cluster, leverages(cluster, cohort.arm, cohort.share)).widened(found, influence)


def _fit(cohort: Cohort, design: Floats) -> _Fit:
    """A rare category with no events has an infinite slope, which leaves the arms' alone. So
    statsmodels' warnings are set aside, and the arms' own standard errors are judged."""
    kind, outcome = cohort.study.outcome.kind, cohort.outcome
    with warnings.catch_warnings(action="ignore"):
        try:
            match kind:
                case "survival":
                    assert isinstance(outcome, Survival)
                    return _cox(design, outcome)
                case "binary" | "continuous":
                    return _of_mean(design, np.asarray(outcome), is_logistic=kind == "binary")
                case _:
                    assert_never(kind)
        except (np.linalg.LinAlgError, ValueError) as error:
            raise NoFitError from error


def _of_mean(design: Floats, y: Floats, is_logistic: bool) -> _Fit:
    def with_constant(rows: Floats) -> Floats:
        return np.column_stack([rows, np.ones(len(rows))])

    whole = with_constant(design)
    fit = (GLM(y, whole, Binomial()) if is_logistic else OLS(y, whole)).fit()
    influence = (whole * (y - fit.fittedvalues)[:, None]) @ fit.normalized_cov_params

    def predict(rows: Floats, weight: Floats) -> tuple[Floats, Floats]:
        means = with_constant(rows) @ fit.params
        if is_logistic:
            means = expit(means)
            weight = weight * means * (1 - means)
        return means, influence @ (weight @ with_constant(rows))

    return _Fit(fit.params[:-1], fit.cov_params()[:-1, :-1], influence[:, :-1], predict)


def _cox(design: Floats, survival: Survival) -> _Fit:
    """On follow-up to the horizon, with Breslow's ties. It predicts restricted means."""
    time, event = survival.capped, survival.event_by_horizon
    if not event.any():
        raise NoFitError
    fit = PHReg(time, design, status=event).fit()
    slopes, covariance = fit.params, fit.cov_params()
    risk, (times, events) = np.exp(design @ slopes), np.unique(time[event], return_counts=True)
    met = np.searchsorted(times, time, side="right")  # how many of those times each row reached

    def over_risk_sets(values: Floats) -> Floats:
        sums = np.zeros((len(times) + 1, *values.shape[1:]))
        np.add.at(sums, met, values)
        return np.asarray(sums[::-1].cumsum(axis=0)[::-1][1:])

    at_risk = over_risk_sets(risk)
    steps, typical = events / at_risk, over_risk_sets(risk[:, None] * design) / at_risk[:, None]

    def martingale(values: Floats) -> Floats:
        """(n, q) the integral of `values`, (times, q), against each row's residual process."""
        start = np.zeros((1, values.shape[1]))
        expected = np.vstack([start, np.cumsum(values * steps[:, None], axis=0)])
        return event[:, None] * np.vstack([start, values])[met] - risk[:, None] * expected[met]

    influence = (design * martingale(np.ones((len(times), 1))) - martingale(typical)) @ covariance
    hazard, widths = steps.cumsum(), np.diff(times, append=survival.horizon)

    def predict(rows: Floats, weight: Floats) -> tuple[Floats, Floats]:
        means, by_hazard, by_slopes = np.empty(len(rows)), np.zeros(len(times)), 0 * slopes
        parts = 1 + len(rows) * len(times) // _CELLS_AT_ONCE
        for part in np.array_split(np.arange(len(rows)), parts):
            own = np.exp(rows[part] @ slopes)
            areas = np.exp(-np.outer(own, hazard)) * widths
            means[part] = times[0] + areas.sum(axis=1)
            by_hazard -= (weight[part] * own) @ areas
            by_slopes -= (weight[part] * own * (areas @ hazard)) @ rows[part]
        by_step = by_hazard[::-1].cumsum()[::-1]
        through_slopes = influence @ (by_slopes - (by_step * steps) @ typical)
        return means, through_slopes + martingale((by_step / at_risk)[:, None])[:, 0]

    return _Fit(slopes, covariance, influence, predict)
