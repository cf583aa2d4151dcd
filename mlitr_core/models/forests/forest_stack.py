"""Three forests that model what the additive model misses, stacked with it by least squares.

They work on the outcome's own scale, with censored times imputed. One has best cuts, for sharp
boundaries, and one random cuts, for curved ones; both model the outcome less what the arms share.
The third models the additive model's own errors. Each is blended in, shallow and at full depth, by
non-negative least squares on held-out predictions (Breiman's stacked regressions), separately for
what arms share and for their contrasts.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
from scipy.optimize import nnls

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.forests.flat_trees import Trees, along, joined
from mlitr_core.models.forests.forest import grow_forest

_TREES = 50
_SHALLOW = 3
_STACKING_FOLDS = 5
_STACKING_RIDGE = 0.3
"""Keeps a model that predicts next to nothing from being blown up."""
_CLEARLY_USEFUL = 2.5
"""The z score of a covariate's out-of-bag credit at which it is tried as often as any."""
_TRIED_ANYWAY = 0.6
"""The weight spread evenly over all covariates, against 1 for each that is clearly useful."""
_LEADING = 4
_DIAGONAL_SHARE = 0.4
"""How often a diagonal is tried, as a multiple of the product of its two covariates' shares."""
_CONTRAST_SHARE = 0.15
"""How often the contrasts' straight parts are tried, together, against 1 for all covariates."""


@dataclass(frozen=True, eq=False)
class ForestStack:
    """Arm means `offsets + smooth @ blend + trees.total(x @ directions)`."""

    blend: Floats
    directions: Floats
    trees: Trees
    offsets: Floats

    def predict(self, x: Floats, smooth: Floats) -> Floats:
        """(n, k) mean outcome under each arm, given the additive model's, `smooth`, (n, k)."""
        return self.offsets + smooth @ self.blend + self.trees.total(along(x, self.directions))


def fit_forest_stack(
    x: Floats, arm: Ints, y: Floats, smooth: Floats, seed: int
) -> tuple[ForestStack, Floats]:
    """Model `y`, (n,), given the additive model's held-out means, `smooth`, (n, k).

    Also returns the stack's own held-out means, for which the blend too is found without a patient.
    """
    (n, k), rng = smooth.shape, np.random.default_rng(seed)
    rest, errors = y - smooth.mean(axis=1), y - smooth[np.arange(n), arm]
    directions, preference = _split_directions(x, arm, rest, smooth, rng)
    anywhere = preference + (np.arange(len(preference)) < x.shape[1]) / x.shape[1]
    features = along(x, directions)
    grow = partial(grow_forest, features, arm, k, rng=rng, min_leaf=3, shrinkage=2.0)
    forests = [
        grow(rest, n_trees=_TREES, preference=preference, tries=12, best_cuts=True),
        grow(rest, n_trees=2 * _TREES, preference=preference, tries=4, best_cuts=False),
        grow(errors, n_trees=_TREES, preference=anywhere, tries=6, best_cuts=False),
    ]
    values = [np.hstack([forest.values_at(_SHALLOW), forest.trees.value]) for forest in forests]
    parts = np.hstack([smooth, *map(lambda f, v: f.held_out(features, v), forests, values)])

    held_out, fold = np.empty((n, k)), np.arange(n) % _STACKING_FOLDS
    for left_out in np.unique(fold)[:, None] == fold:
        blends, offsets = _stack(parts[~left_out], arm[~left_out], k, y[~left_out])
        held_out[left_out] = offsets + parts[left_out] @ blends
    blends, offsets = _stack(parts, arm, k, y)
    trees = joined(
        [
            replace(forest.trees, value=value @ mix / len(forest.trees.roots))
            for forest, value, mix in zip(forests, values, np.vsplit(blends[k:], 3), strict=True)
            if mix.any() or forest is forests[0]
        ]
    )
    return ForestStack(blends[:k], directions, trees, offsets), held_out


def mean_and_contrasts(k: int) -> Floats:
    """(2, k, k) the projections of k arms' figures onto what they share, and onto the rest."""
    return np.array([np.full((k, k), 1 / k), np.eye(k) - 1 / k])


def _split_directions(
    x: Floats, arm: Ints, y: Floats, means: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Directions for trees to cut along, (p, q), and how often to try each, (q,).

    They are the covariates, favouring those that two pilot forests found useful; the diagonals
    between the leading ones; and the straight part of each contrast between `means`, (n, k).
    """
    (n, p), k = x.shape, means.shape[1]
    pilot = partial(grow_forest, x, arm, k, y, rng, n_trees=_TREES, min_leaf=5, shrinkage=0.2)
    useful, credit = np.zeros(p), np.zeros((n, p))
    for _ in range(2):
        forest = pilot(preference=useful + 1 / p, tries=24, best_cuts=False)
        credit += forest.usefulness(x, arm, y)
        z = credit.mean(axis=0) * np.sqrt(n) / (credit.std(axis=0) + 1e-300)
        useful = np.clip(z / _CLEARLY_USEFUL, 0, 1) ** 2 + _TRIED_ANYWAY / p
        useful /= useful.sum()

    axes = np.eye(p)
    leading = combinations(np.argsort(-useful, kind="stable")[:_LEADING], 2)
    tried = list(zip(axes, useful, strict=True))
    tried += [
        (axes[i] + s * axes[j], _DIAGONAL_SHARE * useful[i] * useful[j])
        for i, j in leading
        for s in (1, -1)
    ]
    centred = x - x.mean(axis=0)
    slopes = np.linalg.solve(centred.T @ centred + axes, centred.T @ means) / (y.std() or 1.0)
    tried += [(a - b, 2 * _CONTRAST_SHARE / (k * (k - 1))) for a, b in combinations(slopes.T, 2)]
    return np.column_stack([d for d, _ in tried]), np.array([share for _, share in tried])


def _stack(parts: Floats, arm: Ints, k: int, y: Floats) -> tuple[Floats, Floats]:
    """The best blend, (mk, k), of m models' arm means, `parts`, (n, mk), and its offsets."""
    sides = mean_and_contrasts(k)
    columns = np.einsum("nmk,nsk->nms", parts.reshape(len(y), -1, k), sides.swapaxes(0, 1)[arm])
    table = np.column_stack([columns.reshape(len(y), -1), y])
    for code in np.unique(arm):
        table[arm == code] -= table[arm == code].mean(axis=0)
    table /= y.std() or 1.0
    m = table.shape[1] - 1
    design, target = (
        np.vstack([table[:, :-1], _STACKING_RIDGE * np.eye(m)]),
        np.pad(table[:, -1], (0, m)),
    )
    weights = nnls(design, target, maxiter=100 * m)[0].reshape(-1, 2)
    blend = np.tensordot(weights, sides, axes=1).reshape(-1, k)
    left = y - (parts @ blend)[np.arange(len(y)), arm]
    return blend, np.bincount(arm, left, k) / np.maximum(np.bincount(arm, minlength=k), 1)
