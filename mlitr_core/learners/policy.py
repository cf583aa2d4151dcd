"""What a method learns: a function from encoded covariates, (n, p), to arm codes, (n,)."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.linear import LinearScores
from mlitr_core.models.outcome import OutcomeModel
from mlitr_core.svm.kernels import KernelExpansion


@dataclass(frozen=True, eq=False)
class SingleArm:
    """The same arm for everyone."""

    arm: int

    def choose(self, x: Floats) -> Ints:
        """Each patient's arm."""
        return np.full(len(x), self.arm)


@dataclass(frozen=True, eq=False)
class TopScore:
    """The arm with the highest score."""

    scores: LinearScores | KernelExpansion

    def choose(self, x: Floats) -> Ints:
        """Each patient's arm."""
        return top_arm(self.scores(x))


@dataclass(frozen=True, eq=False)
class LearnedMetric:
    """Coordinates in which patients are near when the same arm suits them.

    They are the modelled contrasts between arms, `means @ contrasts`, beside the covariates that
    move those contrasts, `x @ modifiers`.
    """

    contrasts: Floats
    modifiers: Floats

    def points(self, x: Floats, means: Floats) -> Floats:
        """(n, d) coordinates of patients whose modelled outcomes are `means`, (n, k)."""
        return np.hstack([means @ self.contrasts, x @ self.modifiers])


@dataclass(frozen=True, eq=False)
class TopScoreInMetric:
    """The arm with the highest RAMSVM score, the kernel taken in a learned metric."""

    outcome: OutcomeModel
    metric: LearnedMetric
    scores: KernelExpansion

    def choose(self, x: Floats) -> Ints:
        """Each patient's arm."""
        return top_arm(self.scores(self.metric.points(x, self.outcome.predict(x))))


Policy: TypeAlias = SingleArm | TopScore | TopScoreInMetric


def top_arm(scores: Floats) -> Ints:
    """The first arm whose score is highest up to rounding, which differs with the batch's size."""
    slack = 1e-9 * np.abs(scores).max(axis=1, keepdims=True)
    return np.asarray((scores >= scores.max(axis=1, keepdims=True) - slack).argmax(axis=1))
