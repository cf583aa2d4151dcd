"""Label weights: what matched outcomes say about each patient's best arm.

`W[i, l]` is the mean, over the tuples that take one patient from each of i's matched sets, of `g`
times "arm l has the best outcome", tied arms sharing equally. The members of a tuple are drawn
independently, so that mean follows from the sets' distribution functions and no tuple is listed.
"""

from typing import Literal, TypeAlias, get_args

import numpy as np
from scipy.sparse import csr_array

from mlitr_core.arrays import Floats, Ints
from mlitr_core.compiled import compiled
from mlitr_core.matching.sets import Matches

Weighting: TypeAlias = Literal["g1", "gw1", "gw2", "gw3"]
"""`g` is 1; the best's summed lead over all others; its lead over the worst; over the second."""

WEIGHTINGS: tuple[Weighting, ...] = get_args(Weighting)


def label_weights(matches: Matches, reward: Floats, weighting: Weighting) -> Floats:
    """(n, k) label weights from `reward`, (n,), higher being better. Unmatched rows are zero.

    Patients of one cell get their cell's mean, which no rule can tell from their own.
    """
    sets = csr_array(sum(matches.sets[1:], matches.sets[0]))
    k = len(matches.sets)
    weights = _set_weights(
        sets.indptr.astype(np.int64),
        matches.arm[sets.indices],
        reward[sets.indices],
        sets.data,
        k,
        WEIGHTINGS.index(weighting),
        *_tie_quadrature(k),
    )
    return np.asarray(weights[matches.cell] * matches.matched[:, None])


def tuple_weights(outcomes: Floats, weighting: Weighting) -> Floats:
    """(n, k) label weights when each patient has one tuple, a row of `outcomes`, (n, k)."""
    n, k = outcomes.shape
    return _set_weights(
        np.arange(0, n * k + 1, k),
        np.tile(np.arange(k), n),
        outcomes.ravel(),
        np.ones(n * k),
        k,
        WEIGHTINGS.index(weighting),
        *_tie_quadrature(k),
    )


def unit_scaled(weights: Floats) -> Floats:
    """Scale to a mean row sum of one, so that the outcome's unit does not change the rule."""
    return np.asarray(weights / (weights.sum(axis=1).mean() or 1.0))


def _tie_quadrature(k: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre rule on (0, 1), exact for `1 / (1 + ties) = integral of t^ties`."""
    nodes, masses = np.polynomial.legendre.leggauss((k + 1) // 2)
    return (nodes + 1) / 2, masses / 2


@compiled
def _set_weights(
    starts: Ints,
    arm: Ints,
    reward: Floats,
    share: Floats,
    k: int,
    weighting: int,
    nodes: Floats,
    masses: Floats,
) -> Floats:
    weights = np.zeros((len(starts) - 1, k))
    for row in range(len(weights)):
        entries = np.arange(starts[row], starts[row + 1])
        levels = np.unique(reward[entries])
        at = np.zeros((len(levels), k))
        for entry in entries:
            at[np.searchsorted(levels, reward[entry]), arm[entry]] += share[entry]
        below = np.zeros((len(levels), k))
        shortfall = np.zeros(k)  # per arm, E (level - R)_+
        lead = np.zeros(k)  # per arm, E (level - best of the other arms)_+

        for top in range(len(levels)):
            if top:
                below[top] = below[top - 1] + at[top - 1]
                step = levels[top] - levels[top - 1]
                for winner in range(k):
                    shortfall[winner] += step * below[top, winner]
                    lead[winner] += step * _others(below[top], winner, winner)
            for winner in range(k):
                if at[top, winner] == 0:
                    continue
                if weighting == 3:
                    weights[row, winner] += at[top, winner] * lead[winner]
                    continue
                for node in range(len(nodes)):
                    beaten = below[top] + nodes[node] * at[top]
                    wins = _others(beaten, winner, winner)
                    if wins == 0:
                        break
                    g = wins if weighting == 0 else 0.0
                    if weighting == 1:
                        for loser in range(k):
                            if loser != winner:
                                g += shortfall[loser] * _others(beaten, winner, loser)
                    elif weighting == 2:
                        for floor in range(1, top + 1):
                            all_above = _others(beaten - below[floor], winner, winner)
                            g += (levels[floor] - levels[floor - 1]) * (wins - all_above)
                    weights[row, winner] += at[top, winner] * masses[node] * g
    return weights


@compiled
def _others(values: Floats, skip: int, also_skip: int) -> float:
    product = 1.0
    for index in range(len(values)):
        if index not in (skip, also_skip):
            product *= values[index]
    return product
