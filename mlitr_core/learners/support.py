"""Whether enough patients like a given one had an arm for its figures to rest on them.

The count is of patients, never a share of the arm, so a small arm does not lower its own bar. An
arm has support if at least `FEWEST` similar patients had it, in both of two senses of similar.

- Alike in their chances of treatment: the propensity times the number of patients who count as
  similar, which is a fifth of the cohort, from 60 to 200.
- Alike in any one covariate: those who share the patient's category, or their tenth of the cohort
  on a measurement (20 patients an arm, if that is more). A group of under 30 needs one in ten.

Only patients who were eligible for an arm count towards it, or towards what it needs.
"""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.encoding import Encoder, EveryLevel
from mlitr_core.models.propensity import PropensityModel, with_closures

FEWEST = 3
_SIMILAR_SHARE, _LEAST_SIMILAR, _MOST_SIMILAR = 0.2, 60, 200
_MOST_GROUPS = 10
_PER_ARM = 20
"""So many patients for each arm are in a measurement's group, lest chance alone close arms."""
_ONE_IN = 10
_SCANT_SHARE, _NEVER_SCANT = 0.1, 200


@dataclass(frozen=True, eq=False)
class Support:
    """What a training sample holds of each arm.

    Attributes
    ----------
    propensity : a model on `with_closures`.
    similar : (k,) how many patients count as alike in their chances of treatment.
    levels : the c columns by which patients are grouped.
    cuts : (c, groups - 1) divide each column into groups; unused ones are the largest number.
    enough : (c, groups, k) whether enough of the group had the arm.
    """

    propensity: PropensityModel
    similar: Floats
    levels: EveryLevel
    cuts: Floats
    enough: Bools

    def __call__(self, x: Floats, eligible: Bools | None = None) -> Bools:
        """(n, k) whether each arm has support for each patient."""
        supported = self.similar * self.propensity.predict(with_closures(x, eligible)) >= FEWEST
        for column, cuts, enough in zip(self.levels.of(x).T, self.cuts, self.enough, strict=True):
            supported &= enough[np.searchsorted(cuts, column)]
        return np.asarray(supported)


def fit_support(
    encoder: Encoder,
    x: Floats,
    arm: Ints,
    k: int,
    propensity: PropensityModel,
    eligible: Bools | None = None,
) -> Support:
    """Count the patients `x`, (n, p), which `encoder` made."""
    levels = encoder.every_level()
    cuts = np.full((len(levels.names), _MOST_GROUPS - 1), np.finfo(float).max)
    could = np.full((len(x), k), True) if eligible is None else eligible
    had = could & (arm[:, None] == np.arange(k))
    counts, sizes = np.zeros((2, len(cuts), _MOST_GROUPS, k))
    for place, column in enumerate(levels.of(x).T):
        found = _cuts(column, _PER_ARM * k)
        cuts[place, : len(found)] = found
        groups = np.eye(_MOST_GROUPS)[np.searchsorted(found, column)].T
        counts[place], sizes[place] = groups @ had, groups @ could
    needed, patients = np.minimum(sizes // _ONE_IN, FEWEST), could.sum(axis=0)
    similar = np.clip(_SIMILAR_SHARE * patients, _LEAST_SIMILAR, _MOST_SIMILAR)
    return Support(propensity, np.minimum(similar, patients), levels, cuts, counts >= needed)


def is_scant(sizes: Ints | float, patients: Ints | int) -> Bools:
    """Whether arms of these `sizes` are too small to be called best for everyone unremarked."""
    return np.asarray(sizes < np.minimum(_SCANT_SHARE * patients, _NEVER_SCANT))


def _cuts(column: Floats, least: int) -> Floats:
    """Between a column's few values, or else between groups of `least` patients or more."""
    distinct = np.unique(column)
    below = np.arange(len(distinct) - 1)
    if len(distinct) > _MOST_GROUPS:
        groups = min(_MOST_GROUPS, len(column) // least)
        ends = np.quantile(column, np.arange(1, groups) / max(groups, 1), method="lower")
        below = np.intersect1d(below, np.searchsorted(distinct, ends))
    return np.asarray((distinct[below] + distinct[below + 1]) / 2)
