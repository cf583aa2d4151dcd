"""Estimates of what patients' outcomes would be under other arms or under a rule."""

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints


def doubly_robust_scores(means: Floats, weight: Floats, arm: Ints, y: Floats) -> Floats:
    """(n, k) `means[i, w] + 1{arm_i = w} weight_i (y_i - means[i, w])`.

    `means` and `y` may have further axes, for several outcomes. `weight`, (n,), is one over the
    chance of the arm received, or a balancing weight in its place.
    """
    own = np.arange(len(y)), arm
    scores = means.copy()
    scores[own] += (y - means[own]) * weight.reshape(-1, *[1] * (y.ndim - 1))
    return scores


def weighted_value(followed: Bools, y: Floats, inverse_propensity: Floats) -> float:
    """The normalised inverse-probability value of a rule; NaN if nobody `followed` it."""
    weight = inverse_propensity[followed]
    return float(weight @ y[followed] / weight.sum()) if len(weight) else np.nan
