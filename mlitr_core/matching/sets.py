"""Matched sets: for every patient, the most similar patients in each other arm."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.matching.neighbours import Neighbours

_TIE = 1e-9
_PAIRS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Matches:
    """Matched sets, with replacement.

    The patients of a *cell* have the same matches, which keeps the sets small when all covariates
    are categories.

    Attributes
    ----------
    arm, cell : (n,) each patient's arm and cell.
    sets : per arm, (cells, n) shares of that arm's patients in a cell's set. A row sums to one, or
        to zero if the radius or caliper left it empty.
    distance : (n, k) mean distance to the set; NaN where it is empty.
    """

    arm: Ints
    cell: Ints
    sets: tuple[csr_array, ...]
    distance: Floats

    @cached_property
    def matched(self) -> Bools:
        """(n,) whether the patient has a match in every arm."""
        return np.asarray(~np.isnan(self.distance).any(axis=1))

    @cached_property
    def weights(self) -> Floats:
        """(n,) balance weights: a patient's shares in the sets of matched patients, own included.

        Each arm's weights sum to the number of matched patients.
        """
        return self.weights_for(self.matched)

    def weights_for(self, patients: Bools) -> Floats:
        """(n,) the same from the sets of only these `patients`, (n,)."""
        sizes = np.bincount(self.cell, weights=self.matched & patients)
        return np.asarray(np.sum([sizes @ shares for shares in self.sets], axis=0))

    @cached_property
    def uses(self) -> Floats:
        """(n,) how often each patient serves as a match for patients of other arms."""
        seekers = (self.matched & (self.arm != code) for code in range(len(self.sets)))
        by_arm = zip(seekers, self.sets, strict=True)
        return np.sum([np.bincount(self.cell, own) @ shares for own, shares in by_arm], axis=0)

    def partners(self, patient: int, arm: int) -> tuple[Ints, Floats]:
        """The patients who stand in for `patient` under `arm`, and their shares."""
        if arm == self.arm[patient]:
            return np.array([patient]), np.ones(1)
        row = self.sets[arm][[self.cell[patient]]]
        return row.indices.astype(np.int64), row.data

    def set_means(self, values: Floats) -> Floats:
        """(cells, k) mean of `values`, (n,), over each set; zero where it is empty."""
        return np.column_stack([shares @ values for shares in self.sets])


def match(
    points: Floats,
    arm: Ints,
    n_arms: int,
    neighbours: int = 1,
    radius: float | None = None,
    caliper: float | None = None,
    propensity: Floats | None = None,
) -> Matches:
    """Match on Euclidean distance between `points`, (n, d).

    A set holds the `neighbours` nearest patients (the whole arm, if it has fewer), and patients
    equally near share the last places. With a `radius` it holds everyone within it. With a
    `caliper`, only patients count whose `propensity`, (n, k), is within it for every arm.

    A cell is the patients of one arm at one point, and in their own arm they are its set.
    """
    _, first, cell, size = np.unique(
        np.column_stack([arm, points]),
        axis=0,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    n, n_cells = len(arm), len(first)
    members = csr_array((1 / size[cell], (cell, np.arange(n))), shape=(n_cells, n))
    search = _Search(
        points[first],
        size,
        neighbours,
        radius,
        caliper,
        None if propensity is None else propensity[first],
    )
    sets, distance = [], np.full((n_cells, n_arms), np.nan)
    for target in range(n_arms):
        own = np.flatnonzero(arm[first] == target)
        found = [(own, own, np.ones(len(own)), np.zeros(len(own)))]
        found += search.run(np.flatnonzero(arm[first] != target), own)
        seeker, partner, share, gap = (np.concatenate(part) for part in zip(*found, strict=True))
        sets.append(csr_array((share, (seeker, partner)), shape=(n_cells, n_cells)) @ members)
        distance[seeker, target] = np.bincount(seeker, share * gap, n_cells)[seeker]
    return Matches(arm, cell, tuple(sets), distance[cell])


@dataclass(frozen=True, eq=False)
class _Search:
    """Nearest-neighbour search between cells, widened until every set is known to be whole."""

    points: Floats
    size: Ints
    neighbours: int
    radius: float | None
    caliper: float | None
    propensity: Floats | None

    def run(self, seekers: Ints, pool: Ints) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Yield arrays of seeker, partner, share and distance."""
        if not len(pool):
            return
        candidates = Neighbours(self.points[pool])
        depth = self.neighbours + 1
        while len(seekers):
            depth = min(depth, len(pool))
            unsettled = []
            for block in np.array_split(seekers, 1 + len(seekers) * depth // _PAIRS_AT_ONCE):
                gap, nearest = candidates.nearest(self.points[block], depth)
                partner = pool[nearest]
                places, reach = self._places(block, partner, gap)
                settled = (gap[:, -1] > reach + _TIE) | (depth == len(pool))
                row, column = np.nonzero(places * settled[:, None])
                share = places[row, column] / places.sum(axis=1)[row]
                yield block[row], partner[row, column], share, gap[row, column]
                unsettled.append(block[~settled])
            seekers, depth = np.concatenate(unsettled), depth * 4

    def _places(self, seekers: Ints, partner: Ints, gap: Floats) -> tuple[Floats, Floats]:
        """How many places of its seeker's set each candidate fills, and how far the set reaches."""
        count = self.size[partner].astype(float)
        if self.caliper is not None and self.propensity is not None:
            apart = np.abs(self.propensity[partner] - self.propensity[seekers, None]).max(axis=2)
            count *= apart <= self.caliper
        if self.radius is not None:
            return count * (gap <= self.radius + _TIE), np.full(len(gap), self.radius)
        reach = np.where(count.cumsum(axis=1) >= self.neighbours, gap, np.inf).min(axis=1)
        inside = count * (gap < reach[:, None] - _TIE)
        tied = count * (np.abs(gap - reach[:, None]) <= _TIE)
        left = (self.neighbours - inside.sum(axis=1)) / np.maximum(tied.sum(axis=1), 1)
        return inside + tied * left[:, None], reach
