"""How strong an unmeasured confounder would have to be to erase the headline difference.

The bound is that of Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, "Long Story Short:
Omitted Variable Bias in Causal Machine Learning". A confounder that explains a share y of the
outcome's residual variance, and a share d of the weights' second moment, moves the difference by
at most `sqrt(y d / (1 - d) * residual variance * second moment)`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from statsmodels.regression.linear_model import OLS

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.diagnostics.e_value import EValue, assess_e_value
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.effects.single_treatments import single_pairs
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.evaluation.values import paired
from mlitr_core.models.propensity import clip_floor, fit_propensity, with_closures

MOST_BENCHMARKS = 12


@dataclass(frozen=True)
class Benchmark:
    """A measured covariate, judged by what it adds to the others. Both shares lie in [0, 1]."""

    covariate: str
    label: str
    outcome_share: float
    treatment_share: float

    @property
    def strength(self) -> float:
        """The single share, of both outcome and treatment, that could do as much harm."""
        if self.treatment_share == 1:  # the bound is infinite
            return float(self.outcome_share > 0)
        return robustness_value(
            np.sqrt(self.outcome_share * self.treatment_share / (1 - self.treatment_share))
        )


@dataclass(frozen=True, eq=False)
class Confounding:
    """Sensitivity of the headline's contrast: the value of `rule` less that of `over`.

    Attributes
    ----------
    value : the share of both outcome and treatment that a confounder needs to erase it.
    interval_value : the share needed to bring zero inside its 95% interval.
    benchmarks : measured covariates, strongest first.
    together : all that was measured, as one factor. Covariates can stand in for each other, and
        eligibility for them, so that each alone looks weak.
    """

    rule: str
    over: str
    value: float
    interval_value: float
    benchmarks: tuple[Benchmark, ...]
    together: Benchmark
    e_value: EValue


def robustness_value(scaled_difference: float) -> float:
    """The share r at which r / sqrt(1 - r) equals a difference divided by the bound's scale."""
    squared = scaled_difference**2
    return float((np.sqrt(squared**2 + 4 * squared) - squared) / 2)


def bias_scale(residual: Floats, propensity: Floats, first: Ints, second: Ints) -> float:
    """The bound's scale for the difference in value between two rules.

    `residual` and the rules' choices are (repeats, n); `propensity` is (repeats, n, k).
    """
    return float(np.sqrt(np.mean(residual**2) * _second_moment(propensity, first, second)))


def assess_confounding(cohort: Cohort, comparison: Comparison) -> Confounding | None:
    """Of the rule's gain if the verdict is `individualise`, and else of the leading arm's over the
    runner-up. None where that has no interval, or the two give every patient the same."""
    if comparison.settings.protocol == "paper":
        return None
    rule, over = comparison.primary, BEST_SINGLE
    if comparison.verdict.finding == "individualise":
        gain: Estimate | None = paired(cohort, comparison, rule, over)
    else:
        singles = comparison.verdict.singles
        lead, *_ = singles.pairs if singles else single_pairs(cohort, comparison, comparison.values)
        rule, over, gain = treat_all(lead.arm), treat_all(lead.over), lead.interval
    first, second = comparison.choices(rule), comparison.choices(over)
    response = comparison.stacked("response")
    residual = response - comparison.stacked("predicted")[:, np.arange(len(cohort)), cohort.arm]
    floor = clip_floor(cohort.arm, len(cohort.arms))
    scale = bias_scale(residual, np.maximum(comparison.stacked("propensity"), floor), first, second)
    if gain is None or scale == 0 or not np.ptp(response):
        return None
    return Confounding(
        rule,
        over,
        robustness_value(gain.value / scale),
        robustness_value(max(gain.low, -gain.high, 0) / scale),
        benchmark_covariates(cohort, response.mean(axis=0), first, second),
        benchmark_together(cohort, response.mean(axis=0), first, second),
        assess_e_value(cohort, comparison, rule, over, gain),
    )


def benchmark_covariates(
    cohort: Cohort, response: Floats, first: Ints, second: Ints
) -> tuple[Benchmark, ...]:
    """What each covariate adds to a linear outcome model and to the weights of a logit model.

    Only the covariates that say most about `response` (n,) are tried, since each needs a refit.
    """
    encoder = Encoder.fit(cohort.covariates, cohort.study.log)
    x, sources = encoder.transform(cohort.covariates), np.array(encoder.sources)
    full, shares = _propensity(cohort, x), outcome_shares(x, sources, cohort.arm, response)
    benchmarks = [
        Benchmark(
            name,
            cohort.label(name),
            shares[name],
            treatment_share(full, _propensity(cohort, x * (sources != name)), first, second),
        )
        for name in sorted(shares, key=lambda name: -shares[name])[:MOST_BENCHMARKS]
    ]
    return tuple(sorted(benchmarks, key=lambda benchmark: -benchmark.strength))


def benchmark_together(cohort: Cohort, response: Floats, first: Ints, second: Ints) -> Benchmark:
    """What the covariates and eligibility add to knowing nothing of a patient."""
    x = Encoder.fit(cohort.covariates, cohort.study.log).transform(cohort.covariates)
    blind = np.tile(np.bincount(cohort.arm) / len(cohort), (len(cohort), 1))
    return Benchmark(
        "",
        "All together",
        outcome_shares(x, np.full(x.shape[1], ""), cohort.arm, response)[""],
        treatment_share(_propensity(cohort, x), blind, first, second),
    )


def treatment_share(full: Floats, short: Floats, first: Ints, second: Ints) -> float:
    """The bound's d, from propensities (n, k) with and without a factor.

    As in DoubleML and dml.sensemakr, it is the relative rise in the weights' second moment, up to
    one. The rise is taken as the mean square of the weights' change, which is the same where the
    rules ignore the factor. Where they do not, the plain rise can be negative for a confounder.
    """
    change = _over_both_rules((full * (1 / full - 1 / short) ** 2)[None], first, second)
    return min(change / _second_moment(short[None], first, second), 1.0)


def outcome_shares(x: Floats, sources: NDArray[np.str_], arm: Ints, y: Floats) -> dict[str, float]:
    """By what share of itself the residual variance of `y` rises without each covariate.

    The model is linear in `x` (n, p), with slopes shared by the arms or, where that leaves less
    unexplained, slopes for each arm. Variances are adjusted for degrees of freedom.
    """
    received = np.eye(arm.max() + 1)[arm]
    centred = np.column_stack([y, x])
    centred -= (received.T @ centred / received.sum(axis=0)[:, None])[arm]
    names = list(dict.fromkeys(sources.tolist()))
    models = [_sums_of_squares(centred, sources, names)]
    if received.sum(axis=0).min() > 2 * x.shape[1]:
        by_arm = [_sums_of_squares(centred[own > 0], sources, names) for own in received.T]
        models.append(np.sum(by_arm, axis=0))
    variances = [squares / np.maximum(free - received.shape[1], 1) for squares, free in models]
    full, *without = min(variances, key=lambda variance: variance[0])
    return {
        name: float(np.clip(rest - full, 0, full) / full) if full else 0.0
        for name, rest in zip(names, without, strict=True)
    }


def _sums_of_squares(data: Floats, sources: NDArray[np.str_], names: list[str]) -> Floats:
    """(2, 1 + names) residual sums of squares and degrees of freedom of the first column of `data`
    on the others: with them all, then without each covariate, by Wald's identity."""
    y, x = data[:, 0], data[:, 1:]
    triangle, order = qr(x, mode="r", pivoting=True)
    kept = order[: (np.abs(np.diag(triangle)) > 1e-6).sum()]
    if not len(kept):
        return np.tile([[y @ y], [len(y)]], 1 + len(names))
    fit = OLS(y, x[:, kept], hasconst=False).fit()
    sums = [(fit.ssr, fit.df_resid)]
    for own in sources[kept] == np.array(names)[:, None]:
        slopes, covariance = fit.params[own], fit.normalized_cov_params[np.ix_(own, own)]
        sums.append(
            (fit.ssr + slopes @ np.linalg.solve(covariance, slopes), fit.df_resid + own.sum())
        )
    return np.transpose(sums)


def _second_moment(propensity: Floats, first: Ints, second: Ints) -> float:
    """Mean square of the weight 1{A = first} / pi - 1{A = second} / pi."""
    return _over_both_rules(1 / propensity, first, second)


def _over_both_rules(values: Floats, first: Ints, second: Ints) -> float:
    """The mean of `values`, (repeats, n, k), summed over the rules' arms where they differ."""
    chosen = np.take_along_axis(values, np.stack([first, second], axis=-1), axis=-1)
    return float(np.mean(chosen.sum(axis=-1) * (first != second)))


def _propensity(cohort: Cohort, x: Floats) -> Floats:
    design, k = with_closures(x, cohort.eligible), len(cohort.arms)
    fitted = fit_propensity(design, cohort.arm, k).predict(design)
    return np.maximum(fitted, clip_floor(cohort.arm, k))
