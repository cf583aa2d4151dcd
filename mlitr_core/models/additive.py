"""A Bayesian additive model of the outcome under each arm.

Every covariate has a straight term and a smooth curve, and a few pairs have a product. Each term
enters twice, once shared by all arms and once in the contrasts between them, with its own prior
variance learned from the marginal likelihood. Terms that the data do not need shrink away.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.stats import chi2, skew

from mlitr_core.arrays import Floats, Ints
from mlitr_core.simplex import simplex

_WAVES = np.arange(1, 6)
_COEFFICIENT_LIMIT = 900
_PRODUCT_LIMIT = 6
_ROUNDS = 15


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

    def layout(self) -> tuple[Ints, Ints]:
        """The term of each column, and the kind of each term: 0 constant up to 3 product."""
        kind = np.repeat(np.arange(4), [1, len(self.straight), len(self.curved), len(self.pairs)])
        return np.repeat(np.arange(len(kind)), np.where(kind == 2, len(_WAVES), 1)), kind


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


def fit_additive(x: Floats, arm: Ints, n_arms: int, y: Floats) -> tuple[AdditiveModel, Floats]:
    """The model, and (n, k) what it predicts for each patient with that patient left out."""
    terms = _choose_terms(x, arm, n_arms, y)
    model, held_out = _fit(terms, x, arm, n_arms, y)
    pairs = _needed_pairs(terms.compressed(x), arm, n_arms, y - held_out[np.arange(len(y)), arm])
    if len(pairs):
        return _fit(replace(terms, pairs=pairs), x, arm, n_arms, y)
    return model, held_out


def _choose_terms(x: Floats, arm: Ints, n_arms: int, y: Floats) -> Terms:
    """All straight terms and curves; if those are too many, the ones most tied to the outcome."""
    scale = np.where(x.std(axis=0) > 1e-12, x.std(axis=0), 1.0)
    graded = np.array([len(np.unique(column)) > 2 for column in x.T], dtype=bool)
    lower, median, upper = np.quantile(x, [0.25, 0.5, 0.75], axis=0)
    skewed = graded & (upper > lower)
    skewed[skewed] = np.abs(skew(x[:, skewed])) > 1.5
    bounds = np.array([x.min(axis=0), x.max(axis=0)])
    none = np.empty(0, dtype=np.int64)
    terms = Terms(
        np.where(skewed, median, x.mean(axis=0)),
        scale,
        np.where(skewed, (upper - lower) / 2, 0),
        bounds,
        bounds,
        none,
        none,
        none.reshape(0, 2),
    )
    t = terms.compressed(x)
    ends = np.where(graded, np.quantile(t, [0.002, 0.998], axis=0), [t.min(axis=0), t.max(axis=0)])
    relevance = np.zeros(x.shape[1])
    for code in range(n_arms):
        own = y[arm == code] - y[arm == code].mean()
        for shape in (t[arm == code], t[arm == code] ** 2):
            relevance += (own @ shape) ** 2 / (len(own) * shape.var(axis=0) + 1)
    ranked = np.argsort(-relevance, kind="stable")
    room = _COEFFICIENT_LIMIT // n_arms
    straight = ranked[: 2 * room // 3]
    curved = ranked[graded[ranked]][: (room - len(straight)) // len(_WAVES)]
    return replace(terms, curve_bounds=ends, straight=np.sort(straight), curved=np.sort(curved))


def _needed_pairs(t: Floats, arm: Ints, n_arms: int, residual: Floats) -> Ints:
    """The pairs whose product explains more of `residual` than the best chance pair would."""
    p = t.shape[1]
    statistic = np.zeros((p, p))
    for code in range(n_arms):
        z, e = t[arm == code], residual[arm == code]
        noise = ((z**2).T * (e**2 + residual.var()) / 2) @ z**2
        statistic += ((z.T * e) @ z) ** 2 / (noise + 1e-300)
    first, second = np.triu_indices(p, 1)
    best = np.argsort(-statistic[first, second], kind="stable")[:_PRODUCT_LIMIT]
    needed = statistic[first, second][best] > chi2.isf(0.2 / max(len(first), 1), n_arms)
    return np.column_stack([first, second])[best[needed]]


def _fit(terms: Terms, x: Floats, arm: Ints, k: int, y: Floats) -> tuple[AdditiveModel, Floats]:
    columns = terms(x)
    q = columns.shape[1]
    location, scale = y.mean(), y.std() or 1.0
    z = (y - location) / scale
    coding = np.hstack([np.ones((k, 1)), simplex(k)])
    own = [arm == code for code in range(k)]
    grams = np.array([columns[rows].T @ columns[rows] for rows in own])
    gram = np.einsum("ab,ac,aqr->bqcr", coding, coding, grams, optimize=True).reshape(k * q, -1)
    moment = (coding.T @ np.array([z[rows] @ columns[rows] for rows in own])).ravel()

    term, kind = terms.layout()
    group = np.concatenate([term] + [term + len(kind)] * (k - 1))
    inverse, noise = _learn_priors(gram, moment, z, group, np.concatenate([kind, kind + 4]))
    coefficients = (coding @ (inverse @ moment).reshape(k, q)).T
    by_arm = np.einsum(
        "ab,bqcr,dc->aqdr", coding, inverse.reshape(k, q, k, q), coding, optimize=True
    )

    held_out = columns @ coefficients
    for code, rows in enumerate(own):
        pulls = np.tensordot(columns[rows], by_arm[code], axes=1)
        influence = np.einsum("nkq,nq->nk", pulls, columns[rows])
        error = (z[rows] - held_out[rows, code]) / np.maximum(1 - influence[:, code], 1e-6)
        held_out[rows] -= influence * error[:, None]
    coefficients = coefficients * scale
    coefficients[0] += location
    return AdditiveModel(
        terms, coefficients, by_arm * noise * scale**2
    ), location + scale * held_out


def _learn_priors(
    gram: Floats, moment: Floats, z: Floats, group: Ints, family: Ints
) -> tuple[Floats, float]:
    """MacKay's updates of the noise and of each group's prior variance.

    Groups share their family's variance, which is near zero where few terms matter. A group gets
    a larger one of its own only on clear evidence, and a contrast needs more than a shared term.
    Returns the inverse of the penalised Gram matrix, and the noise variance.
    """
    constant = family % 4 == 0
    variance, common, noise = np.where(constant, 10.0, 0.01), np.full(8, 0.01), 0.5
    for _ in range(_ROUNDS):
        ridge = noise / variance[group]
        inverse = lapack.dpotri(lapack.dpotrf(gram + np.diag(ridge))[0])[0]
        inverse += np.triu(inverse, 1).T
        beta = inverse @ moment
        used = np.bincount(group, 1 - ridge * inverse.diagonal())
        size = np.bincount(group, beta**2)
        own = size / (np.where(family > 4, 2.0, 1.5) * np.maximum(used, 1e-12))
        ordinary = own <= common[family]
        totals = [np.bincount(family, ordinary * part, minlength=8) for part in (size, used)]
        common = np.where(totals[1] > 0, totals[0] / np.maximum(totals[1], 1e-12), common)
        variance = np.where(constant, 10.0, np.maximum(own, common[family]).clip(1e-9))
        squares = z @ z - beta @ (2 * moment - gram @ beta)
        noise = max((squares + 0.01) / max(len(z) - used.sum(), 1), 1e-6)
    return inverse, float(noise)
