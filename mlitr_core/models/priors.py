"""The additive model's prior.

A coefficient is zero, or normal about zero with one of the other `SCALES` as its standard
deviation. The chances of the scales have a Dirichlet prior for each kind of term, so the data
decide whether effects of that kind are absent, few and large, or many and small. The tables give
each prior's parameters, in the order of `SCALES`: read a row as so many coefficients seen before.

The unit is that of the predictor: a log hazard ratio, a log odds ratio, or a measurement's standard
deviation. The rows were chosen on simulated cohorts of a few hundred patients.
"""

from itertools import product

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.models.terms import Kind

SCALES = np.array([0, 0.06, 0.18, 0.5, 1.5])

SHARED = {
    Kind.LEVEL: (0, 0, 0, 0, 1),
    Kind.TIME: (1, 2, 3, 1.5, 0.3),
    Kind.LINE: (2.5, 0.6, 1.4, 1.4, 0.05),
    Kind.CURVE: (35, 0.3, 0.6, 0.2, 0.02),
    Kind.STEP: (70, 0.2, 0.4, 0.2, 0.03),
    Kind.PRODUCT: (100, 0.1, 0.3, 0.1, 0.02),
    Kind.GAIN: (1, 0, 0, 0, 0),
}
"""What all arms share. Most covariates bear on the prognosis, and mostly in a straight line."""

OWN = {
    Kind.LEVEL: (0.6, 0.3, 0.7, 1.4, 0.05),
    Kind.TIME: (25, 0.3, 0.3, 0.7, 0.2),
    Kind.LINE: (20, 0.2, 0.4, 1.8, 0.03),
    Kind.CURVE: (200, 0.02, 0.05, 0.6, 0.02),
    Kind.STEP: (200, 0.02, 0.05, 1, 0.05),
    Kind.PRODUCT: (300, 0.02, 0.05, 0.2, 0.02),
    Kind.GAIN: (4, 0.3, 0.8, 1.6, 0),
}
"""What one arm adds. Arms often differ in level, and few covariates change that difference."""

MODIFICATION = (0.2, 0.6, 1.5)
"""Equally likely factors on the counts of all non-zero effect modifiers: those of `OWN` from `LINE`
on. So finding one modifier makes others more credible, and finding none shrinks them all."""

SHARING = ((1.0, 0.03), (0.25, 0.25), (0.03, 0.7))
"""With causes, each coefficient is a part that they have in common plus one of the cause's own.
These are equally likely factors on the two parts' non-zero counts: the causes are alike, partly so,
or apart. The prognosis and the arms' effects each draw their own pair."""

FADING_SD, MOST_FADING = 0.25, 0.9
"""The normal prior, and the bound, of the share by which effects on a hazard fade with time."""


def dirichlet_counts(causes: int = 1) -> Floats:
    """(regimes, families, scales): the families of `SHARED`, then those of `OWN`. With several
    `causes`, each of the two has those in common and then the causes' own."""
    counts = np.array([[side[kind] for side in (SHARED, OWN) for kind in Kind]] * len(MODIFICATION))
    counts[:, len(Kind) + Kind.LINE :, 1:] *= np.array(MODIFICATION)[:, None, None]
    if causes == 1:
        return counts
    regimes, sides = [], np.repeat(counts.reshape(len(counts), 2, len(Kind), -1), 2, axis=1)
    for prognosis, effects in product(SHARING, repeat=2):
        regime = sides.copy()
        regime[..., 1:] *= np.array([*prognosis, *effects])[:, None, None]
        regime[:, :2, Kind.LEVEL : Kind.LINE] = sides[:, :2, Kind.LEVEL : Kind.LINE]
        regimes.append(regime.reshape(len(counts), -1, len(SCALES)))
    return np.concatenate(regimes)
