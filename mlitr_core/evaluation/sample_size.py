"""How many patients the verdict `individualise` would need, if a gain were really there.

The gain is the best possible rule's, over the best single arm. The pilot's own rule plays no part:
it is mostly noise, or gives everyone one arm. The pilot supplies each arm's mean and the noise of
its scores. Patients' own outcomes are then taken to scatter normally and independently about those
means, as widely as makes the gain. That settles who changes arm, and so the joint error of the
rule's leads over all the treat-all rules, each of which must be clear.
"""

from dataclasses import dataclass
from functools import cached_property
from math import exp, floor, inf, log, log10

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri
from scipy.stats import qmc

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.errors import InputError
from mlitr_core.evaluation.folds import BEST_SINGLE
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.learners.open_arms import best_open

POWER = 0.8
CAPTURED = 0.95
"""The part of the gain that the default method learns from a cohort just large enough to show it.
Simulation set it: see `sample_size` in benchmarks."""
_LEAST_CHANGED = 0.2
"""The share of patients whose arm is taken to change, however far one arm leads."""
_LEAST_NOISE = 0.5
"""An arm's noise, as a part of the others'. One with no events would otherwise have none."""
_FEWEST = 100
_SMALLEST_GAIN = 1e-4
"""In standard deviations of a score. It needs about a billion patients."""
_DRAWS, _Z = 4096, 1.96


@dataclass(frozen=True, eq=False)
class Pilot:
    """What a comparison of so many `patients` tells of a study of others like them.

    Attributes
    ----------
    means : (k,) each arm's mean outcome, up to a constant, signed so that higher is better.
    noise : (k,) the variance of the error in one patient's score for each arm.
    eligible : (draws, k) the arms open to an even sample of the patients.
    limit : the horizon, or 1 where the outcome `is_share`.
    room : how far the best single arm falls short of the best outcome that there can be.
    """

    patients: int
    means: Floats
    noise: Floats
    eligible: Bools
    limit: float | None
    is_share: bool
    room: float = inf

    def patients_needed(self, gain: float) -> int:
        """The size, to two digits, at which `POWER` of studies would show this gain."""
        check_gain(gain, self.limit, self.is_share)
        if gain < _SMALLEST_GAIN * self._deviation:
            raise InputError("No study could show so small a gain. Name a larger one.")
        size = max(self._size(gain), _FEWEST)
        return int(round(size, 1 - floor(log10(size))))

    @cached_property
    def detectable_gain(self) -> float | None:
        """The gain that `POWER` of studies of the pilot's size would show; None if none could."""

        def excess(log_gain: float) -> float:
            return log(self._size(exp(log_gain)) / self.patients)

        ends = log(_SMALLEST_GAIN * self._deviation), log(self.limit or 100 * self._deviation)
        return exp(brentq(excess, *ends, xtol=1e-4)) if excess(ends[1]) < 0 else None

    def to_json(self, gain: float | None) -> dict[str, float | None]:
        """With the patients that a `gain` needs, if one is named."""
        named = (
            {} if gain is None else {"gain": gain, "patients_needed": self.patients_needed(gain)}
        )
        return {"power": POWER, "detectable_gain": self.detectable_gain, **named}

    def _size(self, gain: float) -> float:
        rows, arms = np.arange(_DRAWS), np.eye(len(self.means))
        outcomes = self._outcomes(gain)
        chosen = best_open(outcomes, self.eligible)
        leads = outcomes[rows, chosen] - outcomes[rows, self._singles]
        moves = (arms[chosen] - arms[self._singles]) * np.sqrt(self.noise)
        covariance = np.einsum("bia,cia->bc", moves, moves) / _DRAWS
        changed = np.maximum((chosen != self._singles).mean(axis=1), 1 / _DRAWS)
        least = _LEAST_CHANGED * np.mean(self.eligible.sum(axis=1) > 1)
        widened = np.sqrt(np.maximum(least / changed, 1))
        covariance = covariance * np.outer(widened, widened) + np.cov(leads)

        variances, axes = np.linalg.eigh(covariance)
        errors = self._normal @ (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        learned = leads.mean(axis=1) - leads.mean(axis=1).min() + CAPTURED * gain
        roots = (_Z * np.sqrt(np.diag(covariance)) - errors) / learned
        return float(np.quantile(roots.max(axis=1), POWER) ** 2)

    def _outcomes(self, gain: float) -> Floats:
        """(draws, k) patients' own outcomes, which give the best rule that gain."""
        rows, usual = np.arange(_DRAWS), best_open(self.means, self.eligible)

        def excess(log_spread: float) -> float:
            outcomes = self.means + np.exp(log_spread) * self._normal
            best = outcomes[rows, best_open(outcomes, self.eligible)]
            return float(np.mean(best - outcomes[rows, usual]) - gain)

        ends = np.log([gain / 100, _DRAWS**2 * (gain + np.ptp(self.means))])
        return np.asarray(self.means + np.exp(brentq(excess, *ends, xtol=1e-6)) * self._normal)

    @cached_property
    def _singles(self) -> Ints:
        """(k, draws) what each treat-all rule gives."""
        codes = np.arange(len(self.means))[:, None]
        return np.where(self.eligible.T, codes, best_open(self.means, self.eligible))

    @cached_property
    def _normal(self) -> Floats:
        return np.asarray(ndtri(qmc.Sobol(len(self.means), rng=0).random(_DRAWS)))

    @property
    def _deviation(self) -> float:
        return float(np.sqrt(self.noise.mean()))


def pilot_of(stack: FoldStack, sign: int, horizon: float | None) -> Pilot | None:
    """None under the paper's protocol, where centres are the units, and where hardly anyone has a
    choice of arms."""
    eligible, patients = stack.eligible, round(stack.share.sum())
    if (
        stack.folds[0].scored is None
        or stack.folds[0].clusters
        or np.mean(eligible.sum(axis=1) > 1) < 0.01
    ):
        return None
    predicted = stack.stacked("predicted")
    errors = stack.stacked("scores") - predicted
    could = eligible * stack.share[:, None]
    noise = [patients**2 * stack.estimate(errors[..., a]).se ** 2 for a in range(len(stack.arms))]
    noise = [stack.inflation * each for each in noise]
    own = np.take_along_axis(predicted, np.abs(errors).argmax(axis=2)[..., None], axis=2)[..., 0]
    plain = np.mean((stack.stacked("response") - own)[errors.any(axis=2)] ** 2)
    chances = np.average(stack.stacked("propensity").mean(axis=0), axis=0, weights=could)

    merit = sign * predicted.mean(axis=0)
    # An arm is set against the others in those who may have it, who may be the healthier patients.
    means = np.average(merit - merit.mean(axis=1, keepdims=True), axis=0, weights=could)
    rows = np.lexsort(eligible.T)[np.arange(_DRAWS) * len(eligible) // _DRAWS]
    noise = np.maximum(noise / could.sum(axis=0), _LEAST_NOISE * plain / chances)
    order = np.lexsort([noise, means])  # so that the arms' names change nothing
    is_share = horizon is None and bool(np.isin(stack.stacked("response"), (0, 1)).all())
    sample, limit = eligible[np.ix_(rows, order)], 1.0 if is_share else horizon
    single = stack.estimate(stack.repeat_scores(BEST_SINGLE)).value
    room = inf if limit is None else max(limit - single if sign > 0 else single, 0)
    return Pilot(patients, means[order], noise[order], sample, limit, is_share, room)


def required(pilot: Pilot | None) -> Pilot:
    """The pilot, or an error that says why there is none."""
    if pilot is None:
        raise InputError(
            "The patients needed can be worked out only by the cross-fitted protocol, and where "
            "patients have a choice of treatments within their centre. Change the protocol, or "
            "name no gain."
        )
    return pilot


def check_gain(gain: float, limit: float | None, is_share: bool) -> None:
    """Refuse a gain that an outcome between zero and `limit` cannot have."""
    if not 0 < gain < inf:
        raise InputError(
            "The gain must be a number above zero. Give its size, even where lower is better."
        )
    if is_share and gain >= 1:
        raise InputError(
            f"A gain of {100 * gain:g} percentage points is impossible. Give one under 100, which "
            "in a command or in Python is a share: 0.05 for 5 points."
        )
    if limit is not None and gain >= limit:
        raise InputError(
            f"The gain is {gain:g}, but outcomes count only up to the horizon, {limit:g}. Give a "
            "smaller one, in the horizon's unit."
        )
