"""The likelihood of each kind of outcome, as a function of a predictor.

A predictor is (n, J): one number for each patient in each of J intervals of time. Only survival has
more than one interval. A predictor of zero gives the cohort's average.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.special import expit, log_expit, logit

from mlitr_core.arrays import Floats
from mlitr_core.models.links import Hazards, Identity, Logistic
from mlitr_core.observed import Competing, Outcome, Survival

_EVENT_SHARES = np.array([0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92])
"""Hazards may change after these shares of the events: most often early, as after surgery."""
_INSTANT = 1e-3
"""The shortest time at risk, and the shortest interval, as a share of the horizon."""
_LEAST_NOISE = 1e-4
_STEEPEST = 30.0


@dataclass(frozen=True, eq=False)
class Normal:
    """`z`, the outcome standardised, is normal about the predictor with variance `noise`."""

    z: Floats
    scale: Identity
    noise: float = 0.5
    intervals = 1
    start = 0.0

    def log(self, predictor: Floats) -> Floats:
        """(n,) each patient's log likelihood, up to a constant."""
        return -((self.z - predictor[:, 0]) ** 2) / (2 * self.noise)

    def derivatives(self, predictor: Floats) -> tuple[Floats, Floats]:
        """Its slope and minus its curvature, each (n, J)."""
        slope = (self.z[:, None] - predictor) / self.noise
        return slope, np.full(predictor.shape, 1 / self.noise)

    def link(self, baselines: Floats, strengths: Floats) -> Identity:
        """Given what each interval adds to a predictor, (k, J), and scales it by, (J,)."""
        return self.scale

    def with_noise_about(self, predictor: Floats, parameters: float) -> "Normal":
        """With the noise that is left once so many `parameters` have been fitted."""
        squares = np.sum((self.z - predictor[:, 0]) ** 2)
        noise = squares / max(len(self.z) - parameters, 1)
        return replace(self, noise=float(np.clip(noise, _LEAST_NOISE, 1)))


@dataclass(frozen=True, eq=False)
class Bernoulli:
    """`good` is 1 with the log odds of the predictor."""

    good: Floats
    limits: Floats
    intervals = 1

    @property
    def start(self) -> float:
        return float(logit(self.good.mean()))

    def log(self, predictor: Floats) -> Floats:
        return np.asarray(log_expit((2 * self.good - 1) * predictor[:, 0]))

    def derivatives(self, predictor: Floats) -> tuple[Floats, Floats]:
        chance = expit(predictor)
        return self.good[:, None] - chance, chance * (1 - chance)

    def link(self, baselines: Floats, strengths: Floats) -> Logistic:
        return Logistic(self.limits)


@dataclass(frozen=True, eq=False)
class PiecewiseExponential:
    """`events` in each interval are Poisson with mean `exposure * rate * exp(-predictor)`.

    That is the likelihood of censored times whose hazard is constant within the intervals.
    """

    events: Floats
    exposure: Floats
    knots: Floats
    rate: float
    sign: int
    start = 0.0

    @property
    def intervals(self) -> int:
        return len(self.knots) - 1

    def log(self, predictor: Floats) -> Floats:
        return np.asarray(-np.sum(self.events * predictor + self._expected(predictor), axis=1))

    def derivatives(self, predictor: Floats) -> tuple[Floats, Floats]:
        expected = self._expected(predictor)
        return expected - self.events, expected

    def link(self, baselines: Floats, strengths: Floats) -> Hazards:
        return Hazards(self.knots, self.rate * np.exp(-baselines), strengths, self.sign)

    def _expected(self, predictor: Floats) -> Floats:
        return np.asarray(self.exposure * self.rate * np.exp(np.minimum(-predictor, _STEEPEST)))


Likelihood: TypeAlias = Normal | Bernoulli | PiecewiseExponential


def likelihood_of(outcome: Outcome, sign: int) -> Likelihood:
    """The likelihood that suits the outcome. `sign` is 1 if higher is better, else -1."""
    if isinstance(outcome, Survival):
        return _piecewise(outcome, sign)
    reward = sign * outcome
    limits = np.array([reward.min(), reward.max()])
    if len(np.unique(reward)) == 2:
        return Bernoulli(1.0 * (reward == limits[1]), limits)
    scale = Identity(float(reward.mean()), float(reward.std()) or 1.0, limits)
    return Normal(scale.predictor(reward), scale)


def likelihoods_by_cause(outcome: Competing, sign: int) -> list[PiecewiseExponential]:
    """That of each cause's hazard, over the same intervals."""
    whole = _piecewise(outcome, sign)
    events = [whole.events * own[:, None] for own in outcome.by_cause.T]
    return [replace(whole, events=e, rate=max(e.sum(), 0.5) / whole.exposure.sum()) for e in events]


def end_to_end(causes: Sequence[PiecewiseExponential]) -> PiecewiseExponential:
    """Their product, with each cause's rows in turn."""
    events = np.vstack([each.events for each in causes])
    exposure = np.vstack([each.exposure * each.rate for each in causes])
    return replace(causes[0], events=events, exposure=exposure, rate=1.0)


def _piecewise(survival: Survival, sign: int) -> PiecewiseExponential:
    instant, happened = _INSTANT * survival.horizon, survival.event_by_horizon
    time = np.maximum(survival.capped, instant)
    # Halfway to the next event, so that events tied on one day do not end their own interval.
    days = np.unique(np.append(time[happened], survival.horizon))
    after = np.quantile(time[happened], _EVENT_SHARES, method="lower") if happened.any() else days
    places = np.unique(np.searchsorted(days, after[after < days[-1]]))
    knots = np.concatenate([[0], (days[places] + days[places + 1]) / 2, [survival.horizon]])
    exposure = np.clip(time[:, None] - knots[:-1], 0, np.diff(knots))
    events = np.eye(len(knots) - 1)[np.searchsorted(knots, time) - 1] * happened[:, None]
    rate = max(events.sum(), 0.5) / exposure.sum()
    return PiecewiseExponential(events, exposure, knots, float(rate), sign)
