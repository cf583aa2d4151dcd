"""From a model's predictor, (n, k), to each arm's merit: its mean outcome, higher being better."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.special import expit, exprel, logit

from mlitr_core.arrays import Floats

_TABLE = np.linspace(-15, 15, 1501)
"""The predictors at which restricted means are tabulated. None is more extreme."""


@dataclass(frozen=True, eq=False)
class Identity:
    """A measurement: `centre + scale * predictor`, within the `limits`, (2,), that were seen."""

    centre: float
    scale: float
    limits: Floats

    def merit(self, predictor: Floats) -> Floats:
        return np.asarray(np.clip(self.centre + self.scale * predictor, *self.limits))

    def predictor(self, merit: Floats) -> Floats:
        return (merit - self.centre) / self.scale


@dataclass(frozen=True, eq=False)
class Logistic:
    """An outcome with two values, `limits`: the predictor is the log odds of the better one."""

    limits: Floats

    def merit(self, predictor: Floats) -> Floats:
        return np.asarray(self.limits[0] + np.ptp(self.limits) * expit(predictor))

    def predictor(self, merit: Floats) -> Floats:
        share = (merit - self.limits[0]) / np.ptp(self.limits)
        return np.asarray(logit(np.clip(share, *expit(_TABLE[[0, -1]]))))


@dataclass(frozen=True, eq=False)
class Hazards:
    """A time: from knot j on, the hazard is `rates[arm, j] * exp(-strengths[j] * predictor)`.

    `knots`, (J + 1,), run from zero to the horizon. The merit is `sign` times the area under the
    survival curve, so a curve and its mean cannot disagree.
    """

    knots: Floats
    rates: Floats
    strengths: Floats
    sign: int

    @property
    def limits(self) -> Floats:
        return np.sort([0, self.sign * self.knots[-1]])

    def survival(self, predictor: Floats, at: Floats) -> Floats:
        """(n, k, m) the chance of no event by the times `at`, (m,)."""
        spent = np.clip(at - self.knots[:-1, None], 0, np.diff(self.knots)[:, None])
        return np.exp(-self.hazards(predictor) @ spent)

    def merit(self, predictor: Floats) -> Floats:
        """`predictor` may have any shape that ends in k."""
        by_arm = zip(np.moveaxis(predictor, -1, 0), self._areas, strict=True)
        return self.sign * np.stack([np.interp(own, _TABLE, area) for own, area in by_arm], axis=-1)

    def predictor(self, merit: Floats) -> Floats:
        by_arm = zip(self.sign * merit.T, self._areas, strict=True)
        return np.column_stack([np.interp(own, area, _TABLE) for own, area in by_arm])

    def interval_shares(self, at: float | None = None) -> Floats:
        """(k, J) how much each interval's hazard counts towards survival `at` a time.

        Without a time it is towards the mean, in which an early hazard costs more than a late one.
        """
        starts, widths = self.knots[:-1], np.diff(self.knots)
        if at is None:
            weight = self.rates * widths * (self.knots[-1] - starts - widths / 2)
        else:
            weight = self.rates * np.clip(at - starts, 0, widths)
        return np.asarray(weight / weight.sum(axis=1, keepdims=True))

    def hazards(self, predictor: Floats) -> Floats:
        """(..., k, J) the hazard in each interval."""
        bounded = np.clip(predictor, _TABLE[0], _TABLE[-1])
        return np.asarray(self.rates * np.exp(-self.strengths * bounded[..., None]))

    @cached_property
    def _areas(self) -> Floats:
        """(k, table) the restricted mean at each tabulated predictor."""
        rises = self.hazards(_TABLE[:, None]) * np.diff(self.knots)
        before = np.pad(rises.cumsum(axis=2)[..., :-1], ((0, 0), (0, 0), (1, 0)))
        return np.asarray((np.exp(-before) * exprel(-rises) @ np.diff(self.knots)).T)


def incidence(hazards: Floats, knots: Floats, at: float) -> tuple[Floats, Floats]:
    """The mean time lost to each cause by the time `at`, and its cumulative incidence then.

    `hazards` are (causes, ..., J), and each result is (causes, ...).
    """
    spent = np.clip(at - knots[:-1], 0, np.diff(knots))
    rises = np.maximum(hazards.sum(axis=0) * spent, 1e-300)
    entering, ending = np.exp(rises - rises.cumsum(axis=-1)), -np.expm1(-rises)
    lost = spent * (1 - ending / rises) + ending * np.maximum(at - knots[1:], 0)
    shares = hazards * (entering * spent / rises)
    return np.einsum("c...j,...j->c...", shares, lost), np.einsum(
        "c...j,...j->c...", shares, ending
    )


Link: TypeAlias = Identity | Logistic | Hazards
