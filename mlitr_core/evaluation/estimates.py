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


def estimate(scores: Floats, least_se: float = 0.0) -> Estimate:
    """The mean of one score per patient, (n,), n being at least 2."""
    mean, se = float(scores.mean()), float(scores.std(ddof=1) / np.sqrt(len(scores)))
    se = max(se, least_se)
    margin = float(stdtrit(len(scores) - 1, 0.975)) * se
    return Estimate(mean, mean - margin, mean + margin, se)
