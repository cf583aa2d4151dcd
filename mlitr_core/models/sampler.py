"""Gibbs sampling for a normal likelihood whose coefficients have mixture priors.

A *cell* is an arm, or one cause's hazard in an arm. Its coefficients `theta[a]` are a sum over the
*sides*, rows of `beta`, that cover it. The first `shared` sides are prognoses, which arms share,
and the rest are what arms add. From the column `first_term` on, the prognoses are multiplied by the
cell's *gain*: 1 plus the last entries of its other sides. With one outcome that is
`theta[a] = gain[a] * beta[0] + beta[1 + a]`.

The log likelihood is `sum_a moment[a] . theta[a] - theta[a] . gram[a] . theta[a] / 2`, so a sweep
costs the same for any number of patients.

Each entry of `beta` is normal about zero with one of the standard deviations `scales`, the first of
which is zero. The chances of those scales are shared within a family of entries, and have a
Dirichlet prior with the parameters `counts[regime, family]`. All regimes are equally likely.
"""

import math

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.compiled import compiled

_SWEEPS_PER_DRAW = 2


@compiled
def draw_coefficients(
    gram: Floats,
    moment: Floats,
    first_term: int,
    covers: Bools,
    shared: int,
    beta: Floats,
    size: Ints,
    family: Ints,
    counts: Floats,
    scales: Floats,
    n_draws: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Draws of `theta`, (draws, cells, q), and their mean, freed of the draws' own noise.

    `covers` is (sides, cells). `beta` and its scales' positions `size`, both (sides, q + 1), are
    the chain's state, and are left as it ends. Sweeps update one entry at a time; then all that are
    not zero are drawn together, which moves the chain along ridges.
    """
    k, q = moment.shape
    draws, mean = np.zeros((n_draws, k, q)), np.zeros((k, q))
    slope, along, odds = np.zeros((k, q)), np.zeros((k, q)), np.zeros(len(scales))
    twin = _twins(counts)
    for draw in range(n_draws):
        chances = _draw_chances(size, family, counts, twin, rng)
        prognosis, own = _sums(beta, covers, shared)
        gain = _gains(own, first_term)
        for a in range(k):
            slope[a] = moment[a] - gram[a] @ (gain[a] * prognosis[a, :q] + own[a, :q])
            prognosis[a, :first_term] = 0
            along[a] = gram[a] @ prognosis[a, :q]
        for side in range(shared, len(beta)):
            pull, precision, before = 0.0, 0.0, beta[side, q]
            for cell in np.flatnonzero(covers[side]):
                pull += prognosis[cell, :q] @ slope[cell]
                precision += prognosis[cell, :q] @ along[cell]
            beta[side, q], size[side, q] = _draw_entry(
                pull + precision * before, precision, chances[family[side, q]], scales, odds, rng
            )
            for cell in np.flatnonzero(covers[side]):
                slope[cell] -= (beta[side, q] - before) * along[cell]
        gain = _gains(_sums(beta, covers, shared)[1], first_term)
        for _ in range(_SWEEPS_PER_DRAW):
            _sweep(gram, slope, gain, covers, shared, chances, family, scales, beta, size, rng)
        centre = _draw_together(gram, moment, gain, covers, shared, scales, beta, size, rng)
        prognosis, own = _sums(beta, covers, shared)
        draws[draw] = gain * prognosis[:, :q] + own[:, :q]
        prognosis, own = _sums(centre, covers, shared)
        mean += (gain * prognosis[:, :q] + own[:, :q]) / n_draws
    return draws, mean


@compiled
def _sums(beta: Floats, covers: Bools, shared: int) -> tuple[Floats, Floats]:
    """Each (cells, q + 1): the sum of a cell's prognoses, and that of its other sides."""
    sums = np.zeros((2, covers.shape[1], beta.shape[1]))
    for side in range(len(beta)):
        for a in np.flatnonzero(covers[side]):
            for j in range(beta.shape[1]):
                sums[int(side >= shared), a, j] += beta[side, j]
    return sums[0], sums[1]


@compiled
def _gains(own: Floats, first_term: int) -> Floats:
    gain = np.ones((len(own), own.shape[1] - 1))
    for a in range(len(own)):
        gain[a, first_term:] = 1 + own[a, -1]
    return gain


@compiled
def _twins(counts: Floats) -> Ints:
    """(regimes, families) the first regime with the same prior for that family."""
    twin = np.zeros(counts.shape[:2], dtype=np.int64)
    for r, f in np.ndindex(twin.shape):
        while not np.array_equal(counts[twin[r, f], f], counts[r, f]):
            twin[r, f] += 1
    return twin


@compiled
def _draw_chances(
    size: Ints, family: Ints, counts: Floats, twin: Ints, rng: np.random.Generator
) -> Floats:
    """(families, scales) a Dirichlet draw, not normalised, under a draw of the regime."""
    seen = np.zeros(counts.shape[1:])
    for side in range(size.shape[0]):
        for j in range(size.shape[1]):
            seen[family[side, j], size[side, j]] += 1
    prior, best, fits = counts[0], -np.inf, np.zeros(twin.shape)
    for r, regime in enumerate(counts):
        fit = -math.log(rng.standard_exponential())  # adding this, the largest is a draw
        for f in range(len(seen)):
            if twin[r, f] == r:
                total = regime[f].sum()
                fits[r, f] = math.lgamma(total) - math.lgamma(total + seen[f].sum())
                for c in range(counts.shape[2]):
                    if seen[f, c] and regime[f, c]:
                        fits[r, f] += math.lgamma(regime[f, c] + seen[f, c])
                        fits[r, f] -= math.lgamma(regime[f, c])
            fit += fits[twin[r, f], f]
        if fit > best:
            prior, best = regime, fit
    for f in range(len(seen)):
        for c in range(counts.shape[2]):
            seen[f, c] = rng.standard_gamma(prior[f, c] + seen[f, c]) if prior[f, c] else 0.0
    return seen


@compiled
def _draw_entry(
    pull: float,
    precision: float,
    chances: Floats,
    scales: Floats,
    odds: Floats,
    rng: np.random.Generator,
) -> tuple[float, int]:
    """An entry whose log likelihood is `pull * b - precision * b**2 / 2`, and its scale's place.

    The scale is drawn first, with the entry integrated out. `odds` is working space.
    """
    last, total = len(scales) - 1, 0.0
    widest = scales[last] ** 2 / (1 + precision * scales[last] ** 2)
    for c in range(last + 1):
        shrink = 1 / (1 + precision * scales[c] ** 2)
        fit = pull**2 * (scales[c] ** 2 * shrink - widest) / 2
        total += chances[c] * np.sqrt(shrink) * np.exp(max(fit, -600.0))
        odds[c] = total
    c, mark = 0, rng.random() * total
    while c < last and odds[c] <= mark:
        c += 1
    if c == 0:
        return 0.0, 0
    variance = 1 / (precision + 1 / scales[c] ** 2)
    return variance * pull + np.sqrt(variance) * rng.standard_normal(), c


@compiled
def _sweep(
    gram: Floats,
    slope: Floats,
    gain: Floats,
    covers: Bools,
    shared: int,
    chances: Floats,
    family: Ints,
    scales: Floats,
    beta: Floats,
    size: Ints,
    rng: np.random.Generator,
) -> None:
    q, odds = slope.shape[1], np.zeros(len(scales))
    for side in range(len(beta)):
        cells = np.flatnonzero(covers[side])
        for j in range(q):
            pull = precision = 0.0
            for a in cells:
                factor = gain[a, j] if side < shared else 1.0
                pull += factor * slope[a, j]
                precision += factor**2 * gram[a, j, j]
            before = beta[side, j]
            beta[side, j], size[side, j] = _draw_entry(
                pull + precision * before, precision, chances[family[side, j]], scales, odds, rng
            )
            if beta[side, j] != before:
                for a in cells:
                    move = (beta[side, j] - before) * (gain[a, j] if side < shared else 1.0)
                    for i in range(q):
                        slope[a, i] -= move * gram[a, j, i]


@compiled
def _draw_together(
    gram: Floats,
    moment: Floats,
    gain: Floats,
    covers: Bools,
    shared: int,
    scales: Floats,
    beta: Floats,
    size: Ints,
    rng: np.random.Generator,
) -> Floats:
    """Draw the entries that are not zero given their scales, and return their mean."""
    k, q = moment.shape
    sides, places = np.nonzero(size[:, :q])
    m = len(sides)
    matrix, target = np.zeros((m, m)), np.zeros(m)
    for a in range(k):
        entries = np.flatnonzero(covers[:, a][sides])
        for row in entries:
            factor = gain[a, places[row]] if sides[row] < shared else 1.0
            target[row] += factor * moment[a, places[row]]
            for column in entries:
                other = gain[a, places[column]] if sides[column] < shared else 1.0
                matrix[row, column] += factor * other * gram[a, places[row], places[column]]
    for u in range(m):
        matrix[u, u] += 1 / scales[size[sides[u], places[u]]] ** 2
    root = np.linalg.cholesky(matrix)
    for u in range(m):
        for v in range(u):
            target[u] -= root[u, v] * target[v]
        target[u] /= root[u, u]
    noise, centre = rng.standard_normal(m), np.zeros_like(beta)
    for u in range(m - 1, -1, -1):
        target[u] /= root[u, u]
        noise[u] /= root[u, u]
        for v in range(u):
            target[v] -= root[u, v] * target[u]
            noise[v] -= root[u, v] * noise[u]
        centre[sides[u], places[u]] = target[u]
        beta[sides[u], places[u]] = target[u] + noise[u]
    return centre
