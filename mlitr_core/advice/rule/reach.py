"""Whether the cohort holds patients like a new one at all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort

_FAR_BEYOND = 0.25
"""The share of a covariate's range by which a value must leave it to be unlike anyone's."""
_FEWEST_OF_A_LEVEL = 5
_MOST_CODES = 10


@dataclass(frozen=True, eq=False)
class Reached:
    """What the cohort can say about n patients.

    Attributes
    ----------
    outside : (n, covariates) the value is beyond the cohort's range, or a category few have.
    unlike : (n,) the patient is unlike anyone in the cohort.
    """

    outside: Bools
    unlike: Bools


@dataclass(frozen=True, eq=False)
class Reach:
    """The region that a cohort covers.

    Attributes
    ----------
    ranges : numeric covariate -> (2,) its smallest and largest value.
    codes : numeric covariate with few values, such as a 0/1 flag or a stage -> those values.
    counts : categorical or such a covariate -> (levels, k) patients of each level in each arm.
    graded : the encoded columns with more than two values.
    centre, whitening, radius : a Mahalanobis ball in those columns that holds the whole cohort.
    """

    logged: tuple[str, ...]
    ranges: dict[str, Floats]
    codes: dict[str, Floats]
    counts: dict[str, Ints]
    graded: Ints
    centre: Floats
    whitening: Floats
    radius: float

    def assess(self, covariates: pd.DataFrame, x: Floats) -> Reached:
        """Judge `covariates`, typed like the cohort's, and their encoded form `x`, (n, p)."""
        outside = np.zeros(covariates.shape, dtype=bool)
        distance = np.linalg.norm((x[:, self.graded] - self.centre) @ self.whitening, axis=1)
        unlike = (distance > self.radius) | covariates.isna().all(axis=1).to_numpy()
        for place, (name, column) in enumerate(covariates.items()):
            if name in self.ranges:
                beyond = self._beyond(str(name), column.to_numpy(dtype=float))
                outside[:, place] = beyond > 0
                unlike |= beyond > _FAR_BEYOND
            elif name in self.counts:
                given, counts = self.alike(column)
                outside[given, place] = counts.sum(axis=1) < _FEWEST_OF_A_LEVEL
                unlike[given] |= counts.sum(axis=1) == 0
        return Reached(outside, unlike)

    def alike(self, column: pd.Series) -> tuple[Bools, Ints]:
        """Who has a level of a counted covariate, (n,), and its patients in each arm, (m, k)."""
        level = _levels(column, self.codes.get(str(column.name)))
        return level >= 0, self.counts[str(column.name)][level[level >= 0]]

    def _beyond(self, name: str, values: Floats) -> Floats:
        """(n,) distance outside the range, as a share of it. A blank gives NaN."""
        ends = self.ranges[name]
        impossible = (values < 0) & (ends[0] >= 0)
        if name in self.logged:
            shift = 0.0 if ends[0] > 0 else 1.0
            values, ends = np.log(np.maximum(values + shift, 1e-300)), np.log(ends + shift)
        beyond = np.maximum(ends[0] - values, values - ends[1])
        if ends[0] == ends[1]:
            return np.where(beyond > 0, np.inf, 0)
        return np.where(impossible, np.inf, beyond / (ends[1] - ends[0]))


def fit_reach(cohort: Cohort, x: Floats) -> Reach:
    """Describe the cohort, whose encoded covariates are `x`, (n, p)."""
    ranges, codes, counts = {}, {}, {}
    for name, column in cohort.covariates.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            counts[str(name)] = _counts(cohort, _levels(column, None), len(column.cat.categories))
        elif len(values := np.unique(column.dropna().to_numpy(dtype=float))):
            ranges[str(name)] = values[[0, -1]]
            if len(values) <= _MOST_CODES:
                codes[str(name)] = values
                counts[str(name)] = _counts(cohort, _levels(column, values), len(values))

    graded = np.flatnonzero([len(np.unique(column)) > 2 for column in x.T])
    centre = x[:, graded].mean(axis=0)
    centred = x[:, graded] - centre
    # The ridge lets rounding, or a filled gap, break an exact relation between covariates.
    variances, axes = np.linalg.eigh(centred.T @ centred / len(x))
    whitening = axes / np.sqrt(variances + 0.05)
    radius = 1.25 * float(np.linalg.norm(centred @ whitening, axis=1).max())
    return Reach(cohort.study.log, ranges, codes, counts, graded, centre, whitening, radius)


def _levels(column: pd.Series, codes: Floats | None) -> Ints:
    """(n,) each value's place among the categories, or among `codes`; -1 where it has none."""
    if codes is None:
        return np.asarray(column.cat.codes, dtype=np.int64)
    places = pd.Index(codes).get_indexer(pd.Index(column.to_numpy(dtype=float)))
    return np.asarray(places, dtype=np.int64)


def _counts(cohort: Cohort, level: Ints, levels: int) -> Ints:
    table = np.zeros((levels, len(cohort.arms)), dtype=np.int64)
    np.add.at(table, (level[level >= 0], cohort.arm[level >= 0]), 1)
    return table
