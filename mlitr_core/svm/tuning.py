"""Fit RAMSVM along a penalty path in tuning folds, and once on everyone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.svm.kernels import Basis, Kernel, KernelExpansion, kernel_basis
from mlitr_core.svm.solver import Solution, solve_path

TUNING_GAP = 1e-2
FINAL_GAP = 1e-3
_TUNING_STEPS = 500


@dataclass(frozen=True, eq=False)
class Design:
    """A kernel on `points`, (n, d), whose decompositions serve any number of label weights.

    `order` lists all rows, and `splits` the rows to fit on and to judge on in each tuning fold.
    """

    kernel: Kernel
    points: Floats
    order: Ints
    splits: tuple[tuple[Ints, Ints], ...]
    rank: int | None = None

    def held_out_choices(
        self, labels: Sequence[Floats], penalties: Sequence[float], gamma: float
    ) -> Ints:
        """(penalties, n) each patient's top arm, by the fold that left the patient out.

        `labels` holds each fold's label weights, made from the outcomes of its own rows alone.
        """
        choices = np.empty((len(penalties), len(self.points)), dtype=np.int64)
        for weights, (basis, judged, lifted) in zip(labels, self._folds, strict=True):
            path = solve_path(basis, weights, penalties, gamma, TUNING_GAP, _TUNING_STEPS)
            for step, solution in enumerate(path):
                choices[step, judged] = (lifted @ solution.coordinates).argmax(axis=1)
        return choices

    def fit(
        self, weights: Floats, penalty: float, gamma: float
    ) -> tuple[KernelExpansion, Solution]:
        """The scores learned from everyone's label weights, (n, k)."""
        (solution,) = solve_path(self._basis, weights[self.order], [penalty], gamma, FINAL_GAP)
        return self._basis.expansion(solution.coordinates), solution

    @cached_property
    def _basis(self) -> Basis:
        return kernel_basis(self.kernel, self.points[self.order], self.rank)

    @cached_property
    def _folds(self) -> list[tuple[Basis, Ints, Floats]]:
        bases = [kernel_basis(self.kernel, self.points[rows], self.rank) for rows, _ in self.splits]
        return [
            (basis, judged, self.kernel(self.points[judged], basis.centres) @ basis.lift)
            for basis, (_, judged) in zip(bases, self.splits, strict=True)
        ]
