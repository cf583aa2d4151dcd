"""The weighted Kaplan-Meier curve."""

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.observed import Survival


def kaplan_meier_at(times: Floats, survival: Survival, weight: Floats) -> Floats:
    """The probability of surviving beyond each of `times`, patients counting by `weight`, (n,)."""
    seen, position = np.unique(survival.time, return_inverse=True)
    at_risk = np.bincount(position, weight)[::-1].cumsum()[::-1]
    hazard = np.bincount(position, weight * survival.event) / np.maximum(at_risk, 1e-300)
    curve = np.append(1.0, np.cumprod(np.maximum(1 - hazard, 0)))
    return curve[np.searchsorted(seen, times, side="right")]
