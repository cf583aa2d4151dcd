"""The candidate terms of the additive model: lines, curves, steps and products of covariates.

A graded covariate has a line, four cosine waves over its range, a parabola and a step at each
decile. A skewed one has those on a compressed scale, and its raw value as one more curve.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from math import prod

import numpy as np
from scipy.stats import skew

from mlitr_core.arrays import Bools, Floats, Ints

_SKEWED = 1.5
"""The skewness above which a covariate's long tail is compressed."""
_TAIL = 0.002
"""The share of patients at each end of a covariate beyond whom curves stay flat."""
_WAVES = np.arange(1, 5)
_CUTS = np.arange(1, 10) / 10
"""The quantiles at which a covariate may have a step."""
_SHARPNESS = 4.0
"""A step is `tanh` of this many times the distance from its cut, in standard deviations."""
_MOST_PAIRED = 14
_PER_COVARIATE = len(_WAVES) + 2 + len(_CUTS)


class Kind(IntEnum):
    """What a coefficient of the model stands for. Each kind has its own prior."""

    LEVEL = 0
    TIME = 1
    LINE = 2
    CURVE = 3
    STEP = 4
    PRODUCT = 5
    GAIN = 6


@dataclass(frozen=True, eq=False)
class Terms:
    """Functions of the covariates, each with mean zero in the training sample.

    Attributes
    ----------
    bounds : (2, p) the training range, beyond which the model stays flat.
    median, knee : (p,) a skewed covariate becomes `asinh((x - median) / knee)`; else `knee` is 0.
    location, scale : (p,) then standardise it.
    straight, curved, pairs : the covariates that have a line; curves and steps; a product.
    ends : (2, curved) the range over which curves bend.
    cuts : (curved, cuts) where the steps are.
    centre, spread : (q,) standardise the columns.
    """

    bounds: Floats
    median: Floats
    knee: Floats
    location: Floats
    scale: Floats
    straight: Ints
    curved: Ints
    pairs: Ints
    ends: Floats
    cuts: Floats
    centre: Floats
    spread: Floats

    def __call__(self, x: Floats) -> Floats:
        """(n, q) the columns."""
        x = np.clip(x, *self.bounds)
        t = (_compressed(x, self.median, self.knee) - self.location) / self.scale
        bent = np.clip(t[:, self.curved], *self.ends)
        phase = np.pi * (bent - self.ends[0]) / np.ptp(self.ends, axis=0)
        blocks = [
            t[:, self.straight],
            np.cos(phase[:, :, None] * _WAVES),
            bent**2,
            x[:, self.curved] * (self.knee[self.curved] > 0),
            np.tanh(_SHARPNESS * (bent[:, :, None] - self.cuts)),
            t[:, self.pairs[:, 0]] * t[:, self.pairs[:, 1]],
        ]
        columns = np.hstack([block.reshape(len(x), prod(block.shape[1:])) for block in blocks])
        columns -= self.centre
        columns /= self.spread
        return columns

    @property
    def kinds(self) -> Ints:
        """(q,) the `Kind` of each column."""
        curves = len(self.curved) * (len(_WAVES) + 2)
        counts = [len(self.straight), curves, self.cuts.size, len(self.pairs)]
        return np.repeat([Kind.LINE, Kind.CURVE, Kind.STEP, Kind.PRODUCT], counts)


def choose_terms(x: Floats, arm: Ints, residual: Floats, room: int) -> Terms:
    """At most `room` terms. If not all fit, those of the covariates most tied to `residual`, (n,).

    Graded covariates and curves have a standard deviation of one. Two-valued covariates and steps
    run from -1 to 1, so that a rare category's prior is that of a common one.
    """
    graded = _is_graded(x)
    skewed = graded & (np.ptp(np.quantile(x, [0.25, 0.75], axis=0), axis=0) > 0)
    skewed[skewed] = np.abs(skew(x[:, skewed])) > _SKEWED

    def choose(t: Floats, varying: Bools, bendable: Bools) -> tuple[Ints, Ints, Ints]:
        ranked = np.argsort(-_relevance(t, arm, residual), kind="stable")
        ranked = ranked[varying[ranked]]
        straight = np.sort(ranked[: room // 2])
        most = 2 * (room - len(straight)) // 3 // _PER_COVARIATE
        curved = np.sort(ranked[bendable[ranked]][:most])
        left = room - len(straight) - _PER_COVARIATE * len(curved)
        pairs = ranked[np.transpose(np.tril_indices(min(len(ranked), _MOST_PAIRED), -1))[:left]]
        return straight, curved, np.unique(np.sort(pairs, axis=1), axis=0)

    return _laid_out(x, skewed, choose)


def terms_like(terms: Terms, x: Floats) -> Terms:
    """The same kinds of term of the same covariates, scaled and cut to suit other patients."""

    def choose(t: Floats, varying: Bools, bendable: Bools) -> tuple[Ints, Ints, Ints]:
        return terms.straight, terms.curved[bendable[terms.curved]], terms.pairs

    return _laid_out(x, terms.knee > 0, choose)


def _is_graded(x: Floats) -> Bools:
    return np.array([len(np.unique(column)) > 2 for column in x.T], dtype=bool)


def _laid_out(
    x: Floats, skewed: Bools, choose: Callable[[Floats, Bools, Bools], tuple[Ints, Ints, Ints]]
) -> Terms:
    """`choose` takes the standardised covariates, those that vary and those that can bend. It
    gives `straight`, `curved` and `pairs`."""
    graded, (lower, median, upper) = _is_graded(x), np.quantile(x, [0.25, 0.5, 0.75], axis=0)
    knee = np.where(skewed, (upper - lower) / 2, 0)
    t = _compressed(x, median, knee)
    location, scale = t.mean(axis=0), np.where(graded, t.std(axis=0), np.ptp(t, axis=0) / 2)
    varying = scale > 1e-12
    scale = np.where(varying, scale, 1.0)
    t = (t - location) / scale

    ends = np.quantile(t, [_TAIL, 1 - _TAIL], axis=0)
    straight, curved, pairs = choose(t, varying, graded & (ends[1] > ends[0]))
    # Just above a quantile, so that a step of a stage or a count falls between two of its values.
    cuts = np.array([_between(t[:, j]) for j in curved]).reshape(len(curved), len(_CUTS))

    terms = Terms(
        bounds=np.array([x.min(axis=0), x.max(axis=0)]),
        median=median,
        knee=knee,
        location=location,
        scale=scale,
        straight=straight,
        curved=curved,
        pairs=pairs,
        ends=ends[:, curved],
        cuts=cuts,
        centre=np.zeros(1),
        spread=np.ones(1),
    )
    columns = terms(x)
    spread = np.where(terms.kinds == Kind.CURVE, columns.std(axis=0), 1.0)
    return replace(terms, centre=columns.mean(axis=0), spread=np.where(spread > 1e-9, spread, 1.0))


def _compressed(x: Floats, median: Floats, knee: Floats) -> Floats:
    t, skewed = x - median, knee > 0
    t[:, skewed] = np.arcsinh(t[:, skewed] / knee[skewed])
    return t


def _between(values: Floats) -> Floats:
    distinct = np.unique(values)
    below = np.searchsorted(distinct, np.quantile(values, _CUTS, method="lower"))
    below = np.minimum(below, len(distinct) - 2)
    return np.asarray((distinct[below] + distinct[below + 1]) / 2)


def _relevance(t: Floats, arm: Ints, residual: Floats) -> Floats:
    """(p,) the sum of squares that a line and a parabola in each arm would explain."""
    relevance = np.zeros(t.shape[1])
    for code in np.unique(arm):
        own = residual[arm == code] - residual[arm == code].mean()
        for shape in (t[arm == code], t[arm == code] ** 2):
            relevance += (own @ shape) ** 2 / (len(own) * shape.var(axis=0) + 1)
    return relevance
