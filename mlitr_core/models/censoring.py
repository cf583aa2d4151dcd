"""The chance of still being followed, and outcomes corrected for it."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.cox import fit_cox, time_ranks
from mlitr_core.models.survival import curves_at, expected_time
from mlitr_core.observed import Competing, Survival

FOLLOW_UP_FLOOR = 0.05
"""The smallest chance of being followed that enters a weight."""
_STEP_LIMIT = 200
_RIDGE = 4.0


@dataclass(frozen=True, eq=False)
class CensoringModel:
    """A Cox model of loss to follow-up before the horizon, with a baseline per arm.

    `hazards`, (k, J), are the baselines' jumps at `times`, (J,).
    """

    coefficients: Floats
    times: Floats
    hazards: Floats

    def inverse_follow_up(self, x: Floats, arm: Ints) -> Floats:
        """(n, J + 1) one over the chance of being followed: at the start, then after each jump."""
        predictor = np.minimum(x @ self.coefficients, 500)  # a wild value would overflow
        jumps = self.hazards[arm] * np.exp(predictor)[:, None]
        followed = np.cumprod(np.maximum(1 - jumps, 0), axis=1)
        return np.hstack([np.ones((len(x), 1)), 1 / np.maximum(followed, FOLLOW_UP_FLOOR)])

    def jumps_met(self, survival: Survival) -> Ints:
        """(n,) how many jumps a patient was exposed to. An event precedes a loss on its day."""
        before = np.searchsorted(self.times, survival.capped, side="left")
        through = np.searchsorted(self.times, survival.capped, side="right")
        return np.where(survival.complete, before, through)

    def weights(self, x: Floats, arm: Ints, survival: Survival) -> Floats:
        """(n,) inverse-probability-of-censoring weights; zero where the time is unknown."""
        inverse = self.inverse_follow_up(x, arm)
        return np.asarray(survival.complete * inverse[np.arange(len(x)), self.jumps_met(survival)])


def fit_censoring(x: Floats, arm: Ints, n_arms: int, survival: Survival) -> CensoringModel:
    """Fit the model. With many distinct losses, each jump moves to the nearest of 200 quantiles."""
    lost, time = ~survival.complete, survival.capped
    if not lost.any():
        return CensoringModel(np.zeros(x.shape[1]), np.empty(0), np.empty((n_arms, 0)))
    order = 2 * time_ranks(time) + lost
    coefficients = fit_cox(x, order.astype(float), lost, _RIDGE, strata=arm)
    times = np.unique(time[lost])
    if len(times) > _STEP_LIMIT:
        levels = (np.arange(_STEP_LIMIT) + 0.5) / _STEP_LIMIT
        times = np.unique(np.quantile(time[lost], levels, method="nearest"))
    step = np.searchsorted((times[1:] + times[:-1]) / 2, time)
    risk = np.exp(x @ coefficients)
    hazards = np.zeros((n_arms, len(times)))
    for code in range(n_arms):
        own = arm == code
        at_risk = np.bincount(order[own], risk[own])[::-1].cumsum()[::-1]
        hazards[code] = np.bincount(step[own & lost], 1 / at_risk[order[own & lost]], len(times))
    return CensoringModel(coefficients, times, hazards)


def unbiased_outcomes(
    model: CensoringModel, x: Floats, arm: Ints, survival: Survival, times: Floats, curves: Floats
) -> tuple[Floats, Floats]:
    """Doubly robust stand-ins for `min(T, horizon)`, (n,), and for `T > t` at `times`, (n, T).

    `curves`, (n, T), are the patients' modelled survival at `times`. A stand-in has the mean of
    what it stands for if either the curves or the censoring model is right, and equals it where
    nobody is censored.
    """
    rows, time = np.arange(len(x)), survival.capped
    inverse, met, rises, jumps = _exposure(model, x, arm, survival)

    filled = np.where(survival.complete, time, expected_time(times, curves, time[:, None])[:, 0])
    mean = filled * inverse[rows, met] - np.sum(rises * expected_time(times, curves, jumps), axis=1)

    ended = time[:, None] <= times
    alive_at_end = np.maximum(curves_at(times, curves, time[:, None]), 1e-12)
    alive = np.where(
        survival.complete[:, None],
        ~(ended & survival.event_by_horizon[:, None]),
        np.where(ended, curves / alive_at_end, 1),
    )
    passed = np.minimum(met[:, None], np.searchsorted(model.times, times))
    correction = np.cumsum(rises / np.maximum(curves_at(times, curves, jumps), 1e-12), axis=1)
    correction = np.hstack([np.zeros((len(x), 1)), correction])
    beyond = alive * inverse[rows[:, None], passed] - curves * correction[rows[:, None], passed]
    return mean, beyond


def unbiased_causes(
    model: CensoringModel, x: Floats, arm: Ints, outcome: Competing, times: Floats, risks: Floats
) -> tuple[Floats, Floats]:
    """The same for the time lost to each cause, (n, causes), and for having had it by the `times`,
    (n, causes, T). `risks`, shaped like the last, are the modelled cumulative incidences.

    With the stand-ins of `unbiased_outcomes` they add up to the horizon, and to one.
    """
    rows, time = np.arange(len(x))[:, None], outcome.capped[:, None]
    inverse, met, rises, jumps = _exposure(model, x, arm, outcome)
    # What is expected of a patient who is still free of events: at each jump, and when last seen.
    since, is_known = np.hstack([jumps, time]), outcome.complete[:, None]
    free = np.maximum(curves_at(times, 1 - risks.sum(axis=1), since), 1e-12)
    passed = np.minimum(met[:, None], np.searchsorted(model.times, times))

    def until_each_time(by_jump: Floats) -> Floats:
        return np.asarray(np.pad((rises * by_jump).cumsum(axis=1), ((0, 0), (1, 0)))[rows, passed])

    lost, had = [], []
    for own, seen in zip(risks.swapaxes(0, 1), outcome.by_cause.T[..., None], strict=True):
        so_far = curves_at(times, own, since)
        ahead = (times[-1] - expected_time(times, 1 - own, since)) * (1 - so_far) / free
        ahead = np.clip(ahead, 0, times[-1] - since)
        filled = np.where(is_known, seen * (times[-1] - time), ahead[:, -1:])[:, 0]
        lost.append(filled * inverse[rows[:, 0], met] - np.sum(rises * ahead[:, :-1], axis=1))

        by_then = np.where(is_known, seen, (own - so_far[:, -1:]) / free[:, -1:]) * (time <= times)
        correction = own * until_each_time(1 / free[:, :-1])
        correction -= until_each_time((so_far / free)[:, :-1])
        had.append(by_then * inverse[rows, passed] - correction)
    return np.column_stack(lost), np.stack(had, axis=1)


def _exposure(
    model: CensoringModel, x: Floats, arm: Ints, survival: Survival
) -> tuple[Floats, Ints, Floats, Floats]:
    """`inverse_follow_up` and `jumps_met`; then the former's rise at each jump that was met, and
    the jumps' times, each (n, J)."""
    inverse, met = model.inverse_follow_up(x, arm), model.jumps_met(survival)
    rises = np.diff(inverse, axis=1) * (np.arange(len(model.times)) < met[:, None])
    return inverse, met, rises, np.broadcast_to(model.times, rises.shape)
