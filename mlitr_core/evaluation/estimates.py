"""A mean over patients, with its 95% interval."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mlitr_core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    value: float
    low: float
    high: float
    se: float


def estimate(scores: Floats, added_variance: float = 0.0, least_se: float = 0.0) -> Estimate:
    """The mean of one score per patient, (n,), for n of 2 or more. The variance is per patient."""
    mean = float(scores.mean())
    se = max(float(np.sqrt((scores.var(ddof=1) + added_variance) / len(scores))), least_se)
    margin = float(stdtrit(len(scores) - 1, 0.975)) * se
    return Estimate(mean, mean - margin, mean + margin, se)
