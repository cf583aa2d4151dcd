"""Format 1's outcome model, fitted by least squares, and the adaptive rule that rests on it."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.learners.policy import top_arm
from mlitr_core.models.forests.flat_trees import Trees, along
from mlitr_core.svm.kernels import KernelExpansion

_WAVES = np.arange(1, 6)


@dataclass(frozen=True, eq=False)
class Terms:
    """The columns of the model: a constant, straight terms, curves, then products.

    Attributes
    ----------
    location, scale : (p,) standardise a covariate.
    knee : (p,) for a skewed covariate the scale beyond which `asinh` compresses it; else zero.
    bounds : (2, p) the training range, beyond which the model stays flat.
    curve_bounds : (2, p) the range, after compression, over which curves bend.
    straight, curved, pairs : the covariates that have each kind of term.
    """

    location: Floats
    scale: Floats
    knee: Floats
    bounds: Floats
    curve_bounds: Floats
    straight: Ints
    curved: Ints
    pairs: Ints

    def compressed(self, x: Floats) -> Floats:
        """(n, p) covariates on a scale where skewed ones have no long tail."""
        z = np.clip(x, *self.bounds) - self.location
        return np.where(
            self.knee > 0, np.arcsinh(z / np.maximum(self.knee, 1e-300)), z / self.scale
        )

    def __call__(self, x: Floats) -> Floats:
        low, high = self.curve_bounds
        t = np.clip(self.compressed(x), low, high)
        phase = np.pi * ((t - low) / np.maximum(high - low, 1e-12))[:, self.curved, None]
        curves = np.cos(phase * _WAVES) / np.maximum(_WAVES / 2, 1) ** 2
        straight = ((np.clip(x, *self.bounds) - self.location) / self.scale)[:, self.straight]
        products = t[:, self.pairs[:, 0]] * t[:, self.pairs[:, 1]]
        return np.hstack([np.ones((len(x), 1)), straight, curves.reshape(len(x), -1), products])


@dataclass(frozen=True, eq=False)
class AdditiveModel:
    """Arm means `terms(x) @ coefficients`, (q, k), with `posterior` covariance, (k, q, k, q)."""

    terms: Terms
    coefficients: Floats
    posterior: Floats

    def predict(self, x: Floats) -> Floats:
        """(n, k) mean outcome under each arm."""
        return self.terms(x) @ self.coefficients

    def covariance(self, x: Floats) -> Floats:
        """(n, k, k) posterior covariance of those means. It does not include smoothing bias."""
        columns = self.terms(x)
        halves = (np.tensordot(columns, block, axes=1) for block in self.posterior)
        return np.stack([np.einsum("nkq,nq->nk", half, columns) for half in halves], axis=1)


@dataclass(frozen=True, eq=False)
class OutcomeModel:
    """Arm means `offsets + additive.predict(x) @ blend + trees.total(x @ directions)`.

    They are kept within `bounds`, the range of the outcomes seen.
    """

    additive: AdditiveModel
    blend: Floats
    directions: Floats
    trees: Trees
    offsets: Floats
    bounds: Floats

    def predict(self, x: Floats) -> Floats:
        """(n, k) mean outcome under each arm."""
        means = self.additive.predict(x) @ self.blend + self.trees.total(along(x, self.directions))
        return np.asarray(np.clip(self.offsets + means, *self.bounds))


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
