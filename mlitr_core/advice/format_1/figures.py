"""Format 1's expected outcomes, curves and support."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.advice.format_1.models import OutcomeModel
from mlitr_core.advice.rule.expected import Blanks, Expected
from mlitr_core.advice.rule.reach import Reach
from mlitr_core.arrays import Bools, Floats
from mlitr_core.models.propensity import PropensityModel

_Z = 1.96
_LOG_RATIOS = np.linspace(-12, 12, 481)


@dataclass(frozen=True, eq=False)
class HazardShapes:
    """Each arm's `cumulative` hazard, (k, T), at `times`, (T,), and straight between them."""

    times: Floats
    cumulative: Floats

    def survival(self, means: Floats, at: Floats) -> Floats:
        """(n, k, m) chance of no event by `at`, (m,), given restricted `means`, (n, k)."""
        shapes = np.array([np.interp(at, self.times, shape) for shape in self.cumulative])
        return np.exp(-self.ratios(means)[:, :, None] * shapes)

    def ratios(self, means: Floats) -> Floats:
        """(n, k) hazard ratios that give the restricted `means`, (n, k)."""
        columns = []
        for shape, wanted in zip(self.cumulative, means.T, strict=True):
            hazard = np.exp(_LOG_RATIOS)[:, None] * shape
            rise = np.diff(hazard, axis=1)
            areas = (np.exp(-hazard[:, :-1]) * -np.expm1(-rise) / rise) @ np.diff(self.times)
            columns.append(np.interp(-wanted, -areas, _LOG_RATIOS))
        return np.exp(np.column_stack(columns))


@dataclass(frozen=True, eq=False)
class Expectation:
    """The outcome model as the card uses it.

    Attributes
    ----------
    model : predicts `sign` times the outcome.
    limits : (2,) the lowest and highest possible outcome.
    knees : (2,) how near each limit means start to bend away from it.
    inflation : (k,) how much noisier an arm is than the model's one noise level; at least 1.
    smoothing : (k,) the variance allowed for detail too fine for the data to show.
    """

    model: OutcomeModel
    sign: int
    limits: Floats
    knees: Floats
    inflation: Floats
    smoothing: Floats
    shapes: HazardShapes | None

    def means(self, x: Floats) -> Floats:
        """(n, k) mean outcome under each arm, in its own unit and sign."""
        return _within(self.sign * self.model.predict(x), self.limits, self.knees)

    def predict(
        self, x: Floats, allowed: Bools | bool = True, blanks: Blanks | None = None
    ) -> Expected:
        """Means with ranges. No figure depends on which arms are `allowed`, or on `blanks`.

        The error has three parts: the additive model's posterior, the distance by which the
        forests moved this patient from that model, and the allowance for smoothing.
        """
        stacked, additive = self.model.predict(x), self.model.additive
        scale = np.sqrt(self.inflation)
        covariance = additive.covariance(x) * np.outer(scale, scale)
        arms = np.arange(len(scale))
        covariance[:, arms, arms] += (stacked - additive.predict(x)) ** 2 + self.smoothing
        mean = _within(self.sign * stacked, self.limits, self.knees)
        half = _Z * np.sqrt(covariance[:, arms, arms])
        low, high = np.clip([mean - half, mean + half], *self.limits)
        if self.shapes is None:
            return Expected(mean, low, high, covariance)
        survival = self.shapes.survival(mean, self.shapes.times[-1:])[:, :, 0]
        return Expected(mean, low, high, covariance, survival=survival)

    def survival(self, x: Floats, at: Floats) -> Floats:
        """(n, k, m) the chance of no event by the times `at`, (m,)."""
        assert self.shapes is not None
        return self.shapes.survival(self.means(x), at)

    def survival_range(self, x: Floats, at: float, blanks: Blanks | None = None) -> None:
        """Its chances have no ranges."""


@dataclass(frozen=True, eq=False)
class Rarity:
    """Support as a share of the arm's own use, `shares`, (k,). It marks arms, and closes none."""

    propensity: PropensityModel
    shares: Floats

    def rare(self, reach: Reach, covariates: pd.DataFrame, x: Floats) -> Bools:
        """(n, k) whether patients like this one almost never received the arm."""
        rare = self.propensity.predict(x) < np.clip(self.shares / 5, 0.01, 0.05)
        for name in reach.counts:
            given, counts = reach.alike(covariates[name])
            rare[given] |= (counts == 0) & (counts.sum(axis=1, keepdims=True) * self.shares >= 3)
        return np.asarray(rare)


def _within(means: Floats, limits: Floats, knees: Floats) -> Floats:
    """Bend means near a limit so that they keep their order and never promise a certainty."""
    for limit, knee, side in zip(limits, knees, (1, -1), strict=True):
        room = side * (means - limit)
        bent = knee**2 / (2 * knee - np.minimum(room, knee))
        means = np.where(room < knee, limit + side * bent, means)
    return means
