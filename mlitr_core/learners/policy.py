"""What a method learns: a function from encoded covariates, (n, p), to arm codes, (n,)."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.learners.questions import Tree
from mlitr_core.models.joint import Model
from mlitr_core.models.linear import LinearScores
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
class LabelSmoother:
    """RAMSVM's `scores` at `merit @ contrasts`.

    Its arm stands unless another's merit is higher by more than `tolerance`, as can happen for a
    patient unlike those whose labels it learned.
    """

    contrasts: Floats
    scores: KernelExpansion
    tolerance: float

    def choose(self, merit: Floats) -> Ints:
        """The arm of each patient, from their `merit`, (n, k)."""
        chosen = top_arm(self.scores(merit @ self.contrasts))
        shortfall = merit.max(axis=1) - merit[np.arange(len(merit)), chosen]
        return np.where(shortfall > self.tolerance, top_arm(merit), chosen)


@dataclass(frozen=True, eq=False)
class BestFigure:
    """The arm that a model's figures favour, as they are or as RAMSVM reads them."""

    model: Model
    smoother: LabelSmoother | None = None

    def choose(self, x: Floats) -> Ints:
        """Each patient's arm."""
        merit = self.model.merit(x)
        return top_arm(merit) if self.smoother is None else self.smoother.choose(merit)


Policy: TypeAlias = SingleArm | TopScore | BestFigure | Tree


def top_arm(scores: Floats) -> Ints:
    """The first arm whose score is highest up to rounding, which differs with the batch's size."""
    slack = 1e-9 * np.abs(scores).max(axis=1, keepdims=True)
    return np.asarray((scores >= scores.max(axis=1, keepdims=True) - slack).argmax(axis=1))
