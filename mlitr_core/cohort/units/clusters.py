"""Whether the centre decides the treatment so far that centres, not patients, are the units."""

import numpy as np
from scipy.stats import chi2

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reading.text import name_key

_LARGELY = 0.15
"""The share of the variance of having an arm that lies between centres, beyond chance."""
_BY_CHANCE = 0.001
_FEWEST_CENTRES = 1.5
"""What an arm's centres must be worth. One centre's differences cannot be told from its arm's."""


def is_treated_by_centre(cohort: Cohort) -> bool:
    """Never where the centre is a covariate: arms are then compared within it."""
    study = cohort.study
    if cohort.centre is None or name_key(study.centre or "") in map(name_key, study.covariates):
        return False
    return largely_decides(cohort.centre, cohort.arm, cohort.share)


def largely_decides(centre: Ints, arm: Ints, share: Floats) -> bool:
    """`centre` (n,) is -1 where it is missing, and every `arm` (n,) from 0 up is someone's."""
    counts = _counts(centre + 1, arm, share)
    counts = counts[counts.any(axis=1)]
    n, centres, shares = counts.sum(), len(counts), counts.sum(axis=0) / counts.sum()
    if np.min(counts.sum(axis=0) ** 2 / (counts**2).sum(axis=0)) < _FEWEST_CENTRES or centres >= n:
        return False
    expected = counts.sum(axis=1, keepdims=True) * shares
    between = np.sum((counts - expected) ** 2 / (expected * (1 - shares)), axis=0)
    is_beyond_chance = between > chi2.isf(_BY_CHANCE / len(shares), centres - 1)
    return bool(np.any(is_beyond_chance & (between - centres + 1 > _LARGELY * (n - centres))))


def leverages(cluster: Ints, arm: Ints, share: Floats) -> Floats:
    """(n,) the part that each patient's cluster has in the means of the arms that it gave."""
    counts = _counts(cluster, arm, share)
    own = np.sum(counts**2 / np.maximum(counts.sum(axis=0), 1e-300), axis=1)
    return np.asarray(own[cluster] / counts.sum(axis=1)[cluster])


def _counts(cluster: Ints, arm: Ints, share: Floats) -> Floats:
    """(clusters, k) patients."""
    counts = np.zeros((cluster.max() + 1, arm.max() + 1))
    np.add.at(counts, (cluster, arm), share)
    return counts
