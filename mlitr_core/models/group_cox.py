"""Weighted Cox regression on `(1, X) (x) V_A`, with a group penalty per covariate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.compiled import compiled
from mlitr_core.models.cox import partial_likelihood, time_ranks
from mlitr_core.observed import Survival

_PATH = np.geomspace(1, 0.02, 10)
_STEP_LIMIT = 500
_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class GroupCox:
    """Minus the mean weighted log partial likelihood of the risk scores `<x_i B, coded_i>`.

    `x` is (n, 1 + p), starting with the unpenalised constant, and `coded` is (n, k - 1).
    """

    x: Floats
    coded: Floats
    rank: Ints
    event: Bools
    weight: Floats

    def among(self, rows: Ints) -> "GroupCox":
        """The same loss on some of the patients."""
        return GroupCox(
            self.x[rows], self.coded[rows], self.rank[rows], self.event[rows], self.weight[rows]
        )

    def loss(self, beta: Floats) -> tuple[float, Floats]:
        """The loss at `beta`, (1 + p, k - 1), and its gradient."""
        return _loss(beta, self.x, self.coded, self.rank, self.event, self.weight)

    def path(self, penalties: Sequence[float]) -> Iterator[Floats]:
        """Minimise the loss plus each penalty times the sum of the covariates' row norms."""
        beta = np.zeros((self.x.shape[1], self.coded.shape[1]))
        for penalty in penalties:
            beta = _descend(beta, penalty, self.x, self.coded, self.rank, self.event, self.weight)
            yield beta


def fit_group_cox(
    x: Floats,
    coded: Floats,
    survival: Survival,
    weight: Floats,
    splits: Sequence[tuple[Ints, Ints]],
) -> Floats:
    """(1 + p, k - 1) log hazards, at the penalty with the best cross-validated likelihood."""
    design = np.column_stack([np.ones(len(x)), x])
    whole = GroupCox(design, coded, time_ranks(survival.capped), survival.event_by_horizon, weight)
    (constant_only,) = whole.path([np.inf])
    strongest = np.linalg.norm(whole.loss(constant_only)[1][1:], axis=1).max(initial=0)
    penalties = list(1.01 * strongest * _PATH)
    losses = np.zeros(len(penalties))
    for fitted, judged in splits:
        held_out = whole.among(judged)
        losses += [held_out.loss(beta)[0] for beta in whole.among(fitted).path(penalties)]
    return list(whole.path(penalties[: losses.argmin() + 1]))[-1]


@compiled
def _loss(
    beta: Floats, x: Floats, coded: Floats, rank: Ints, event: Bools, weight: Floats
) -> tuple[float, Floats]:
    loss, slope = partial_likelihood(((x @ beta) * coded).sum(axis=1), rank, event, weight)
    return loss / len(x), x.T @ (coded * slope.reshape(-1, 1)) / len(x)


@compiled
def _descend(
    beta: Floats, penalty: float, x: Floats, coded: Floats, rank: Ints, event: Bools, weight: Floats
) -> Floats:
    """Accelerated proximal gradient, with backtracking, and a restart when momentum overshoots."""
    ahead, momentum, step = beta, 1.0, 8.0
    for _ in range(_STEP_LIMIT):
        loss, gradient = _loss(ahead, x, coded, rank, event, weight)
        while True:
            trial = ahead - step * gradient
            for row in range(1, len(trial)):
                trial[row] *= max(1 - step * penalty / (np.linalg.norm(trial[row]) + 1e-300), 0.0)
            move = trial - ahead
            bound = loss + np.sum(gradient * move) + np.sum(move**2) / (2 * step)
            if _loss(trial, x, coded, rank, event, weight)[0] <= bound + 1e-12 or step < 1e-12:
                break
            step /= 2
        if np.abs(move).max() < _TOLERANCE * step:
            return trial
        if np.sum(move * (trial - beta)) < 0:
            momentum = 1.0
        faster = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        ahead = trial + (momentum - 1) / faster * (trial - beta)
        beta, momentum = trial, faster
    return beta
