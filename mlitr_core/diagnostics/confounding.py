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
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.folds import BEST_SINGLE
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
        return robustness_value(
            np.sqrt(self.outcome_share * self.treatment_share / (1 - self.treatment_share))
        )


@dataclass(frozen=True, eq=False)
class Robustness:
    """Sensitivity of the primary method's difference from the best single arm.

    Attributes
    ----------
    value : the share of both outcome and treatment that a confounder needs to erase it.
    interval_value : the share needed to bring zero inside its 95% interval.
    benchmarks : measured covariates, strongest first.
    together : all that was measured, as one factor. Covariates can stand in for each other, and
        eligibility for them, so that each alone looks weak.
    """

    value: float
    interval_value: float
    benchmarks: tuple[Benchmark, ...]
    text: str
    together: Benchmark


def robustness_value(scaled_difference: float) -> float:
    """The share r at which r / sqrt(1 - r) equals a difference divided by the bound's scale."""
    squared = scaled_difference**2
    return float((np.sqrt(squared**2 + 4 * squared) - squared) / 2)


def bias_scale(residual: Floats, propensity: Floats, first: Ints, second: Ints) -> float:
    """The bound's scale for the difference in value between two rules.

    `residual` and the rules' choices are (repeats, n); `propensity` is (repeats, n, k).
    """
    return float(np.sqrt(np.mean(residual**2) * _second_moment(propensity, first, second)))


def assess_robustness(cohort: Cohort, comparison: Comparison) -> Robustness | None:
    """None under the paper protocol, and where the rule is the best single arm throughout."""
    if comparison.settings.protocol == "paper":
        return None
    rule, single = comparison.choices(comparison.primary), comparison.choices(BEST_SINGLE)
    if (rule == single).all():
        return None
    response = comparison.stacked("response")
    residual = response - comparison.stacked("predicted")[:, np.arange(len(cohort)), cohort.arm]
    floor = clip_floor(cohort.arm, len(cohort.arms))
    scale = bias_scale(residual, np.maximum(comparison.stacked("propensity"), floor), rule, single)
    if scale == 0:
        return None
    first, second = (comparison.primary, BEST_SINGLE)[:: cohort.sign]
    gain = paired(cohort, comparison, first, second)
    value = robustness_value(gain.value / scale)
    benchmarks = benchmark_covariates(cohort, response.mean(axis=0), rule, single)
    together = benchmark_together(cohort, response.mean(axis=0), rule, single)
    clear = comparison.verdict.finding == "individualise" or gain.high < 0
    return Robustness(
        value=value,
        interval_value=robustness_value(clear * max(gain.low, -gain.high, 0) / scale),
        benchmarks=benchmarks,
        text=_reading(cohort, gain.value, clear, value, benchmarks[0], together),
        together=together,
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

    d / (1 - d) is the mean square of the change in the weights, over that of the `short` weights.
    The rise in their mean square is the same only if the rules ignore the factor. Rules use
    measured covariates, and then it can be negative for a strong confounder.
    """
    change = _over_both_rules((full * (1 / full - 1 / short) ** 2)[None], first, second)
    return change / (change + _second_moment(short[None], first, second))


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


def _reading(
    cohort: Cohort,
    gain: float,
    clear: bool,
    value: float,
    strongest: Benchmark,
    together: Benchmark,
) -> str:
    if cohort.study.probabilities is not None:
        return "Treatment was randomised, so no unmeasured factor can have steered it."
    scale = (
        f"On that scale the strongest measured covariate, {strongest.label}, adds "
        f"{_percent(strongest.strength)} to the others, and all together are worth "
        f"{_percent(together.strength)}."
    )
    if not clear:
        return (
            "Chance alone could explain the rule's difference from the best single treatment, and "
            f"so could an unmeasured factor that explained {_percent(value)} of the remaining "
            f"variation in both treatment and outcome. {scale}"
        )
    if strongest.strength >= value:
        reading = "A hidden factor as strong as that one could erase it."
    elif together.strength >= value:
        reading = "Hidden factors as strong as all of them together could erase it."
    else:
        reading = "Hidden factors would have to be stronger than all of them together."
    difference = "the rule's gain over" if gain > 0 else "the rule's shortfall from"
    return (
        f"To erase {difference} the best single treatment, an unmeasured factor would have to "
        f"explain {_percent(value)} of the remaining variation in both treatment and outcome. "
        f"{scale} {reading}"
    )


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}" if share < 0.1 else f"{share:.0%}"
