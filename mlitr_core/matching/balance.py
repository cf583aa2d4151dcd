"""Covariate balance between arms, in the convention of the R package cobalt."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from statsmodels.stats.weightstats import DescrStatsW

from mlitr_core.arrays import Bools, Floats, Ints

SMALL_DIFFERENCE = 0.1
LARGE_DIFFERENCE = 0.25


@dataclass(frozen=True, eq=False)
class Balance:
    """How far apart each of m pairs of arms is on each of p columns.

    Attributes
    ----------
    pairs : (m, 2) arm codes.
    smd : (m, p) absolute standardised mean difference. Infinite where the two arms differ and
        no arm varies.
    variance_ratio : (m, p) larger variance over smaller; NaN for a two-valued column.
    ks : (m, p) Kolmogorov-Smirnov distance.
    effective_size : (k,) patients that each arm's weights are worth.
    """

    pairs: Ints
    smd: Floats
    variance_ratio: Floats
    ks: Floats
    effective_size: Floats


def effective_size(weights: Floats) -> float:
    """Number of equally weighted patients that would give as precise a mean."""
    return float(weights.sum() ** 2 / (weights**2).sum()) if weights.any() else 0.0


def measure_balance(x: Floats, arm: Ints, n_arms: int, weights: Floats | None = None) -> Balance:
    """Balance of `x` (n, p) between arms, with patients weighted by `weights` (n,).

    Differences are divided by the root of the mean of all arms' unweighted variances, so the
    denominator is the same before and after matching.
    """
    weights = np.ones(len(x)) if weights is None else weights
    members = [arm == code for code in range(n_arms)]
    binary = ((x == x.min(axis=0)) | (x == x.max(axis=0))).all(axis=0)
    unweighted = [_moments(x[rows], np.ones(rows.sum()), binary)[1] for rows in members]
    spread = np.sqrt(np.mean(unweighted, axis=0))
    means, variances = np.stack(
        [_moments(x[rows], weights[rows], binary) for rows in members], axis=1
    )
    pairs = np.array(list(combinations(range(n_arms), 2)))
    first, second = pairs.T
    gap = np.abs(means[first] - means[second])
    rounding = 1e-12 * np.abs(x).max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        smd = np.where(gap <= rounding, 0.0, gap / spread)
        ratio = variances[first] / variances[second]
        ratio = np.where(binary, np.nan, np.maximum(ratio, 1 / ratio))
    shares = np.column_stack([rows * weights / weights[rows].sum() for rows in members])
    ks = np.column_stack([_ks_distances(column, shares, pairs) for column in x.T])
    sizes = np.array([effective_size(weights[rows]) for rows in members])
    return Balance(pairs, smd, ratio, ks, sizes)


def _moments(x: Floats, weights: Floats, binary: Bools) -> Floats:
    """Weighted mean and variance (2, p): p(1 - p) for two-valued columns, otherwise unbiased."""
    described = DescrStatsW(x, weights)
    size = effective_size(weights)
    correction = size / (size - 1) if size > 1 else 1.0
    return np.array([described.mean, described.var * np.where(binary, 1.0, correction)])


def _ks_distances(column: Floats, shares: Floats, pairs: Ints) -> Floats:
    order = np.argsort(column)
    last_of_ties = np.append(np.diff(column[order]) > 0, True)
    cumulative = shares[order].cumsum(axis=0)[last_of_ties]
    return np.array([np.abs(cumulative[:, a] - cumulative[:, b]).max() for a, b in pairs])
