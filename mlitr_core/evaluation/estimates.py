"""A mean over patients, with its 95% interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtridf, stdtrit

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.sampling import patient_means


@dataclass(frozen=True, eq=False)
class Estimate:
    value: float
    low: float
    high: float
    se: float


def estimate(
    scores: Floats, added_variance: float = 0.0, least_se: float = 0.0, *, patient: Ints | None
) -> Estimate:
    """The mean of the rows' `scores`, (n,), in which each of two or more patients counts once.

    The variance is per patient.
    """
    scores = patient_means(scores, patient)
    mean = float(scores.mean())
    se = max(float(np.sqrt((scores.var(ddof=1) + added_variance) / len(scores))), least_se)
    margin = t_quantile(scores - mean, added_variance * len(scores), len(scores)) * se
    return Estimate(mean, mean - margin, mean + margin, se)


def group_mean(
    values: Floats,
    members: Bools,
    added_variance: float = 0.0,
    least_se: float = 0.0,
    *,
    patient: Ints | None,
) -> Estimate:
    """Mean of `values` over `members`, both (repeats, n), with the patient as the sampling unit.

    Membership may differ between repeats, so this is a ratio of two per-patient means.
    `added_variance` is for each member.
    """
    totals, counts = (patient_means(v.mean(axis=0), patient) for v in (values * members, members))
    size = counts.sum()
    mean = totals.sum() / size
    se = np.sqrt(
        ((totals - mean * counts) ** 2).sum() / (size * (size - 1)) + added_variance / size
    )
    se = max(se, least_se)
    margin = t_quantile(totals - mean * counts, added_variance * size, size) * se
    return Estimate(float(mean), float(mean - margin), float(mean + margin), float(se))


@dataclass(frozen=True, eq=False)
class Clusters:
    """Each of m rows' cluster, by its `code`, and that cluster's `leverage` in the arms' means."""

    code: Ints
    leverage: Floats

    def widened(self, found: Estimate, influence: Floats) -> Estimate:
        """With clusters as the units, if that makes it wider. Each row moved it by its `influence`.

        This is Bell and McCaffrey's correction. For the degrees of freedom a cluster's variance is
        taken to be that of rows which all move together.
        """
        sizes = np.bincount(self.code)
        free = 1 - np.minimum(np.bincount(self.code, self.leverage) / np.maximum(sizes, 1), 0.9)
        se = float(np.sqrt(np.sum(np.bincount(self.code, influence) ** 2 / free)))
        if not se:
            return found
        variances = np.bincount(self.code, np.abs(influence)) ** 2
        freedom = max(variances.sum() ** 2 / np.sum(variances**2 / free), 1)
        margin = max(float(stdtrit(freedom, 0.975)) * se, found.high - found.value)
        return Estimate(found.value, found.value - margin, found.value + margin, max(se, found.se))


def pooled(each: Sequence[Estimate]) -> Estimate:
    """Rubin's rules for the estimates under several imputations. Their own degrees of freedom and
    the imputations' are combined by Satterthwaite's formula."""
    if len(each) == 1:
        return each[0]
    values, variances = np.array([[own.value, own.se**2] for own in each]).T
    mean, within = float(values.mean()), float(variances.mean())
    between = float(values.var(ddof=1)) * (1 + 1 / len(each))
    if not within:
        return each[0]
    quantile = np.mean([(own.high - own.value) / own.se for own in each if own.se])
    unsteady = within**2 / stdtridf(0.975, quantile) + between**2 / (len(each) - 1)
    se = float(np.sqrt(within + between))
    margin = float(stdtrit(se**4 / unsteady, 0.975)) * se
    return Estimate(mean, mean - margin, mean + margin, se)


def t_quantile(errors: Floats, added: float, patients: float) -> float:
    """The 97.5% point of t, for a variance that is the sum of the squared `errors` and of `added`.

    Where a few patients make most of that sum, it is itself uncertain, and has Satterthwaite's
    degrees of freedom in place of one less than the number of `patients`.
    """
    squares = errors**2
    unsteady = float(np.sum((squares - squares.mean()) ** 2))
    freedom = 2 * (squares.sum() + added) ** 2 / unsteady if unsteady else np.inf
    return float(stdtrit(min(freedom, patients - 1), 0.975))


def is_clear(gain: Estimate, sign: int) -> bool:
    """Whether the whole interval is on the better side of zero."""
    return min(sign * gain.low, sign * gain.high) > 0
