"""The weighted Kaplan-Meier curve and its restricted mean."""

import numpy as np

from mlitr_core.arrays import Bools, Floats


def kaplan_meier(time: Floats, event: Bools, weight: Floats | None = None) -> tuple[Floats, Floats]:
    """The distinct event times, and the probability of surviving beyond each."""
    weight = np.ones(len(time)) if weight is None else weight
    times, position = np.unique(time, return_inverse=True)
    at_risk = np.bincount(position, weight)[::-1].cumsum()[::-1]
    events = np.bincount(position, weight * event)
    steps = events > 0
    return times[steps], np.cumprod(np.maximum(1 - events[steps] / at_risk[steps], 0))


def restricted_mean(times: Floats, survival: Floats, horizon: float) -> float:
    """The area up to `horizon` under a step curve that starts at one."""
    edges = np.concatenate([[0], np.minimum(times, horizon), [horizon]])
    return float(np.diff(edges) @ np.concatenate([[1], survival]))
