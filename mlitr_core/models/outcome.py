"""The mean outcome under each arm: an additive model and forests, stacked."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.additive import AdditiveModel, fit_additive
from mlitr_core.models.forest import ForestFit, grow_forest
from mlitr_core.models.trees import Trees, joined

C = dict(depths=(2, 4, 99), trees=50, shrink=3.0, leaf=4, floor=0.15, tries=6, clip=3.5, resid=True)


@dataclass(frozen=True, eq=False)
class OutcomeModel:
    """Arm means `offsets + additive.predict(x) @ blend + trees.total(x)`, kept within `bounds`."""

    additive: AdditiveModel
    blend: Floats
    trees: Trees
    offsets: Floats
    bounds: Floats

    def predict(self, x: Floats) -> Floats:
        """(n, k) mean outcome under each arm."""
        means = self.offsets + self.additive.predict(x) @ self.blend + self.trees.total(x)
        return np.asarray(np.clip(means, *self.bounds))


@dataclass(frozen=True, eq=False)
class OutcomeFit:
    """A model and, (n, k), what it predicts for its own patients without their outcomes."""

    model: OutcomeModel
    held_out: Floats


def fit_outcome(x: Floats, arm: Ints, n_arms: int, y: Floats, seed: int) -> OutcomeFit:
    """Model `y`, (n,), on covariates and arm."""
    rng, own = np.random.default_rng(seed), (np.arange(len(y)), arm)
    additive, smooth = fit_additive(x, arm, n_arms, y)
    tamed = y
    error = y - smooth[own]
    lim = C["clip"] * error.std()
    for _ in range(3):
        lim = C["clip"] * np.clip(error, -lim, lim).std()
    if len(np.unique(y)) > 2 and np.clip(error, -lim, lim).var() < 0.9 * error.var():
        tamed = smooth[own] + np.clip(error, -lim, lim)
        additive, smooth = fit_additive(x, arm, n_arms, tamed)

    def grow(target, preference, n_trees, best_cuts, tries):
        return grow_forest(x, arm, n_arms, target, rng, n_trees=n_trees, preference=preference, tries=tries, best_cuts=best_cuts, min_leaf=C["leaf"], shrinkage=C["shrink"])

    p = x.shape[1]
    rest = tamed - smooth.mean(axis=1)
    gain = np.sqrt(grow(rest, np.ones(p), 15, True, min(2 * p, 40)).gain)
    pref = C["floor"] / p + (1 - C["floor"]) * gain / (gain.sum() or 1)
    forests = [grow(rest, pref, C["trees"], True, 2 * C["tries"]), grow(rest, pref, 2 * C["trees"], False, C["tries"])]
    if C["resid"]:
        forests.append(grow(tamed - smooth[own], pref / 2 + .5 / p, C["trees"], False, C["tries"]))
    values = [np.hstack([f.values_at(d) for d in C["depths"]]) for f in forests]
    parts = [smooth]
    for f, v in zip(forests, values):
        parts += np.hsplit(f.held_out(x, v), len(C["depths"]))
    shared = np.full((n_arms, n_arms), 1 / n_arms)
    contrast = np.eye(n_arms) - shared
    design = np.column_stack([(part @ side)[own] for part in parts for side in (shared, contrast)])
    dummies = np.eye(n_arms)[arm]
    centre = lambda v: v - dummies @ (dummies.T @ v / dummies.sum(axis=0)[:, None])
    weights = nnls(centre(design), centre(tamed[:, None])[:, 0])[0].reshape(-1, 2)
    blends = [a * shared + b * contrast for a, b in weights]
    held_out = sum(part @ blend for part, blend in zip(parts, blends))
    offsets = dummies.T @ (y - held_out[own]) / dummies.sum(axis=0)
    m = len(C["depths"])
    trees = joined([replace(f.trees, value=v @ np.vstack(blends[1 + m * i : 1 + m * (i + 1)]) / len(f.trees.roots)) for i, (f, v) in enumerate(zip(forests, values))])
    bounds = np.array([y.min(), y.max()])
    C["w"] = weights
    return OutcomeFit(OutcomeModel(additive, blends[0], trees, offsets, bounds), np.clip(held_out + offsets, *bounds))
