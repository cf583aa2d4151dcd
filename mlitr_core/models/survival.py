"""Survival curves from a random survival forest, and the times imputed from them.

Curves are held at a few dozen times from zero to the horizon, and are straight between them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.forests.flat_trees import Trees, joined
from mlitr_core.observed import Survival

_TREES = 50
_ROWS_PER_TREE = 2000
_GRID = 12


@dataclass(frozen=True, eq=False)
class SurvivalForest:
    """Trees on the covariates and the arm, whose leaves hold survival at `times`, (T,)."""

    times: Floats
    trees: Trees
    n_arms: int

    def curves(self, x: Floats, arm: Ints) -> Floats:
        """(n, T) probability of being event-free at each time, under `arm`, (n,)."""
        return self.trees.total(np.hstack([x, np.eye(self.n_arms)[arm]])) / len(self.trees.roots)


@dataclass(frozen=True, eq=False)
class SurvivalFit:
    """A forest and, (n, T), its out-of-bag curves for the patients it was grown on."""

    forest: SurvivalForest
    held_out: Floats


def fit_survival_forest(
    x: Floats, arm: Ints, n_arms: int, survival: Survival, seed: int, patient: Ints | None = None
) -> SurvivalFit:
    """Grow scikit-survival's forest on binned times and at most 2,000 rows a tree.

    Unbinned, its memory and time grow with the square of the cohort. Rows with the same `patient`,
    (n,), are out of bag together.
    """
    from sksurv.ensemble import RandomSurvivalForest  # slow to import
    from sksurv.util import Surv

    event, time = survival.event_by_horizon, survival.capped
    times = time_grid(survival)
    # A patient's first row stands for them in the trees.
    of_row = np.arange(len(x)) if patient is None else pd.factorize(patient)[0]
    first = np.unique(of_row, return_index=True)[1]
    if not event[first].any():
        leaf = np.zeros(1, dtype=np.int64)
        flat = Trees(leaf, leaf, np.zeros(1), np.full((1, 2), -1), np.ones((1, len(times))))
        return SurvivalFit(SurvivalForest(times, flat, n_arms), np.ones((len(x), len(times))))

    # An event counts at the end of its interval, a loss at the nearer end.
    ends = np.maximum(np.searchsorted(times, time), 1)
    step = np.where(event, ends, np.searchsorted((times[1:] + times[:-1]) / 2, time))
    features = np.hstack([x, np.eye(n_arms)[arm]])
    forest = RandomSurvivalForest(
        n_estimators=_TREES,
        min_samples_leaf=int(np.clip(len(first) // 40, 3, 10)),
        max_features=1 / 3,
        max_samples=min(len(first), _ROWS_PER_TREE),
        random_state=seed,
    ).fit(features[first], Surv.from_arrays(event[first], step[first]))

    column = np.searchsorted(forest.unique_times_, np.arange(len(times)), side="right")
    trees = joined([_as_arrays(tree.tree_, column) for tree in forest.estimators_])
    unseen = np.ones((_TREES, len(first)), dtype=bool)
    for tree, rows in enumerate(forest.estimators_samples_):
        unseen[tree, rows] = False
    unseen[:, ~unseen.any(axis=0)] = True
    unseen = np.ascontiguousarray(unseen[:, of_row])
    held_out = trees.total(features, unseen) / unseen.sum(axis=0)[:, None]
    return SurvivalFit(SurvivalForest(times, trees, n_arms), held_out)


def imputed_times(fit: SurvivalFit, survival: Survival, replace_all: bool = False) -> Floats:
    """(n,) capped times, each censored one replaced by its mean given survival that far.

    With `replace_all` every time becomes its mean given covariates and arm alone.
    """
    known = np.zeros(len(survival)) if replace_all else survival.capped
    expected = expected_time(fit.forest.times, fit.held_out, known[:, None])[:, 0]
    return expected if replace_all else np.where(survival.complete, known, expected)


def curves_at(times: Floats, curves: Floats, at: Floats) -> Floats:
    """Read each curve, (n, T), at its own times `at`, (n, m)."""
    start = _interval(times, at)
    left, right = (np.take_along_axis(curves, start + side, axis=1) for side in (0, 1))
    return np.asarray(left + (right - left) * (at - times[start]) / np.diff(times)[start])


def expected_time(times: Floats, curves: Floats, alive_at: Floats) -> Floats:
    """Mean of `min(T, horizon)` given survival to `alive_at`, (n, m), under each curve, (n, T)."""
    slices = np.diff(times) * (curves[:, 1:] + curves[:, :-1]) / 2
    remaining = np.hstack([slices[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros((len(curves), 1))])
    end = _interval(times, alive_at) + 1
    level = curves_at(times, curves, alive_at)
    area = (times[end] - alive_at) * (level + np.take_along_axis(curves, end, axis=1)) / 2
    area += np.take_along_axis(remaining, end, axis=1)
    return np.asarray(np.minimum(alive_at + area / np.maximum(level, 1e-12), times[-1]))


def _interval(times: Floats, at: Floats) -> Ints:
    return np.clip(np.searchsorted(times, at, side="right") - 1, 0, len(times) - 2)


def time_grid(survival: Survival) -> Floats:
    """Even steps to the horizon, with more where events are dense."""
    levels = np.linspace(0, 1, _GRID + 1)
    events = survival.time[survival.event_by_horizon]
    dense = np.quantile(events, levels[1:-1], method="lower") if len(events) else events
    return np.unique(np.concatenate([levels * survival.horizon, dense]))


def _as_arrays(tree: Any, column: Ints) -> Trees:
    survival = np.hstack([np.ones((tree.node_count, 1)), tree.value[:, :, 1]])
    return Trees(
        np.zeros(1, dtype=np.int64),
        np.maximum(tree.feature, 0),
        tree.threshold,
        np.column_stack([tree.children_left, tree.children_right]),
        np.ascontiguousarray(survival[:, column]),
    )
