"""How well the figures under the arm received tell patients apart, and how far they miss."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import kendalltau

from mlitr_core.arrays import Bools, Floats
from mlitr_core.evaluation.calibration.predictions import Predictions
from mlitr_core.outcomes import Survival

_MOST_PAIRED = 5000
"""Pairing times takes quadratic work, so more patients are dealt into like parts of this size."""


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Of the patients as they were treated.

    Attributes
    ----------
    concordance : the share of pairs of patients put in the right order; None if no pair has one.
    brier : the mean squared error; None if follow-up was too short for it.
    """

    concordance: float | None
    brier: float | None


def accuracy(found: Predictions, predicted: Floats, is_chance: bool, followed: Bools) -> Accuracy:
    """That of the figures `predicted`, (R, n). The error is of the patients in `followed`, (n,)."""
    models, outcome = found.model, found.outcome
    orders = []
    for model in np.unique(models):
        repeat, rows = np.nonzero(models == model)
        own, ends = predicted[repeat, rows], outcome[rows]
        if isinstance(ends, Survival):
            order, parts = np.lexsort([ends.event, ends.time, own]), -(-len(own) // _MOST_PAIRED)
            orders += [_uno(own[order[i::parts]], ends[order[i::parts]]) for i in range(parts)]
        else:
            orders.append(_somers(own, ends))
    shares, pairs = np.transpose(orders)
    # A yes or a no is its own square. Written so, the error is linear in a censored stand-in.
    errors = (
        found.observed * (1 - 2 * predicted) + predicted**2
        if is_chance
        else (found.observed - predicted) ** 2
    )
    return Accuracy(
        float(np.average(shares, weights=pairs)) if pairs.any() else None,
        max(float(np.average(errors, weights=found.share * followed)), 0.0)
        if followed.any()
        else None,
    )


def _somers(predicted: Floats, observed: Floats) -> tuple[float, float]:
    """Concordance, which for yes or no is the area under the ROC curve, and its pairs."""
    by_predicted, by_observed = _unequal_pairs(predicted), _unequal_pairs(observed)
    if not (by_predicted and by_observed):
        return 0.5, by_observed
    tau = kendalltau(predicted, observed).statistic
    return float(1 + tau * np.sqrt(by_predicted / by_observed)) / 2, by_observed


def _unequal_pairs(values: Floats) -> float:
    return float(len(values) ** 2 - np.sum(np.unique(values, return_counts=True)[1] ** 2)) / 2


def _uno(chance: Floats, survival: Survival) -> tuple[float, float]:
    """Uno's concordance up to the horizon, and its pairs."""
    from sksurv.metrics import concordance_index_ipcw
    from sksurv.util import Surv

    event = survival.event_by_horizon
    # An event precedes a loss on its day, so that some chance of being followed is always left.
    time = np.where(event, survival.capped, np.nextafter(survival.capped, np.inf))
    if not event.any() or time[event].min() == time.max():
        return 0.5, 0.0
    ends = Surv.from_arrays(event, time)
    share, right, wrong, tied, _ = concordance_index_ipcw(ends, ends, -chance)
    return float(share), float(right + wrong + tied)
