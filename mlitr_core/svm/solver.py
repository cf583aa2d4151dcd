"""Solve RAMSVM for a matrix of label weights.

With scores `s[i, l] = <f(x_i), V_l>` and label weights `W`, the objective is

    (1/n) sum_il [ pull[i, l] (k - 1 - s[i, l])_+  +  push[i, l] (1 + s[i, l])_+ ]
        + (penalty / 2) ||f||^2,

where `pull = gamma W` and `push[i, l] = (1 - gamma) sum_{m != l} W[i, m]`.

The method is ADMM in the kernel's eigenbasis: a ridge regression, which is diagonal there,
alternates with the loss's proximal step. Unlike coordinate descent it hardly slows at weak
penalties, and one decomposition serves every penalty and every set of labels. The proximal step
leaves a feasible dual point, so each stop is certified by the duality gap.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.compiled import compiled
from mlitr_core.simplex import simplex
from mlitr_core.svm.kernels import Basis

_STEPS_PER_CHECK = 5
_STEPS_PER_REBALANCE = 100
_RELAXATION = 1.7
_BLOCK_ENTRIES = 40_000


@dataclass(frozen=True, eq=False)
class Solution:
    """One point of the penalty path. `coordinates`, (r, k), go to `Basis.expansion`."""

    penalty: float
    coordinates: Floats
    objective: float
    gap: float
    steps: int
    converged: bool


def solve_path(
    basis: Basis,
    weights: Floats,
    penalties: Iterable[float],
    gamma: float = 0.5,
    tol: float = 1e-3,
    max_steps: int = 5000,
) -> Iterator[Solution]:
    """Solve at each penalty in turn, each started from the last. `weights` is (n, k).

    The duality gap must fall below `tol` times the objective, and below `tol` times the gain over
    `f = 0`: under a strong penalty the objective itself barely depends on `f`.
    """
    n, k = weights.shape
    vertices = simplex(k)
    size = float(weights.sum()) / n or 1.0
    labels = np.ascontiguousarray(weights.T) / size
    pull, push = gamma * labels, (1 - gamma) * (labels.sum(axis=0) - labels)
    at_zero = float((k - 1) * pull.sum() + push.sum())
    scores, dual = np.zeros((k, n)), pull - push

    for penalty in penalties:
        ridge = n * penalty / size
        rho = min(0.3, 0.5 * ridge**0.35)
        steps, converged = 0, False
        while not converged and steps < max_steps:
            coordinates, upper, lower, imbalance = _advance(
                basis.vectors, basis.values, vertices, pull, push, ridge, rho, scores, dual
            )
            steps += _STEPS_PER_CHECK
            gap = max(upper - lower, 0.0) / (min(upper, at_zero - lower) + 1e-6 * at_zero or 1.0)
            converged = gap <= tol
            if steps % _STEPS_PER_REBALANCE == 0:
                rho *= float(np.clip(imbalance**0.25, 0.5, 2.0))
        yield Solution(penalty, (vertices @ coordinates).T, upper * size / n, gap, steps, converged)


@compiled
def _advance(
    vectors: Floats,
    values: Floats,
    vertices: Floats,
    pull: Floats,
    push: Floats,
    ridge: float,
    rho: float,
    scores: Floats,
    dual: Floats,
) -> tuple[Floats, float, float, float]:
    """Take a few steps, updating `scores` and `dual`, both (k, n), in place.

    Returns the coordinates, the primal and dual objectives, and the ratio of the part of the gap
    that a larger `rho` would shrink to the part that a smaller one would.
    """
    k, n = scores.shape
    damping = 1 / (ridge + rho * k / (k - 1) * values)
    # Each block of patients is used twice while it is in the cache, so a step reads memory once.
    size = max(_BLOCK_ENTRIES // len(values), 16)
    projected = np.zeros((k - 1, len(values)))
    for start in range(0, n, size):
        target = rho * scores[:, start : start + size] + dual[:, start : start + size]
        projected += (vertices.T @ target) @ vectors[start : start + size]

    for step in range(_STEPS_PER_CHECK):
        coordinates = projected * damping
        scaled, projected = coordinates * values, np.zeros_like(projected)
        # After the last step the gap needs the dual alone projected.
        carried = rho if step < _STEPS_PER_CHECK - 1 else 0.0
        loss = conjugate = slack = 0.0
        for start in range(0, n, size):
            block = vectors[start : start + size]
            fitted = vertices @ (scaled @ block.T)
            for arm in range(k):
                for row in range(len(block)):
                    i, s = start + row, fitted[arm, row]
                    up, down = pull[arm, i], push[arm, i]
                    point = scores[arm, i] + _RELAXATION * (s - scores[arm, i]) - dual[arm, i] / rho
                    at_low_kink = min(max(rho * (-1 - point), up - down), up)
                    at_high_kink = min(max(rho * (k - 1 - point), -down), up - down)
                    b = at_low_kink + at_high_kink - (up - down)
                    dual[arm, i], scores[arm, i] = b, point + b / rho
                    fitted[arm, row] = carried * scores[arm, i] + b
                    loss += up * max(k - 1 - s, 0.0) + down * max(1 + s, 0.0)
                    conjugate += min(k * up - b, k * down + (k - 1) * b)
                    slack += b * s
            projected += (vertices.T @ fitted) @ block

    upper = loss + ridge / 2 * np.sum(coordinates**2 * values)
    lower = conjugate - np.sum(projected**2 * values) / (2 * ridge)
    from_loss = max(loss + slack - conjugate, 1e-300)
    return coordinates, upper, lower, from_loss / max(upper - lower - from_loss, 1e-300)
