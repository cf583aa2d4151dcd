"""Exact nearest neighbours, by whichever search is quicker.

In many dimensions a k-d tree visits nearly every point, one at a time. It is far quicker to put a
floor under all the distances by matrix products, and to measure only those that could be nearest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mlitr_core.arrays import Floats, Ints
from mlitr_core.compiled import compiled

_TREE_DIMENSIONS, _TREE_POINTS = 8, 2000
"""The tree is used up to either."""
_DEEPEST_SCAN = 128
_TILE = 256
"""Seekers and points in one product, which then stays in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A search among `points`, (m, d)."""

    points: Floats

    def nearest(self, seekers: Floats, depth: int) -> tuple[Floats, Ints]:
        """(n, depth) distances from `seekers`, (n, d), ascending, and the points at them."""
        m, d = self.points.shape
        if d <= _TREE_DIMENSIONS or m <= _TREE_POINTS or depth > _DEEPEST_SCAN:
            gap, nearest = self._tree.query(seekers, k=range(1, depth + 1))
            return gap, nearest
        # |s - p|^2 is the product of (s, |s|^2, 1) and (-2p, 1, |p|^2).
        left = np.column_stack([seekers, _short_squares(seekers), np.ones(len(seekers))])
        right = np.column_stack([-2 * self.points, np.ones(m), _short_squares(self.points)])
        left, right = (np.ascontiguousarray(each, np.float32) for each in (left, right))
        squares, nearest = _scan(seekers, self.points, left, right, depth)
        return np.sqrt(squares), nearest

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)


def _short_squares(points: Floats) -> Floats:
    """(n,) squared lengths, short by more than a product in single precision can be rounded up."""
    rounding = 2 * (points.shape[1] + 4) * float(np.finfo(np.float32).eps)
    return np.asarray((1 - rounding) * np.sum(points**2, axis=1))


@compiled
def _scan(
    seekers: Floats,
    points: Floats,
    left: NDArray[np.float32],
    right: NDArray[np.float32],
    depth: int,
) -> tuple[Floats, Ints]:
    squares = np.full((len(seekers), depth), np.inf)
    nearest = np.zeros((len(seekers), depth), np.int64)
    for first_point in range(0, len(points), _TILE):
        tile = np.ascontiguousarray(right[first_point : first_point + _TILE].T)
        for first_seeker in range(0, len(seekers), _TILE):
            floors = left[first_seeker : first_seeker + _TILE] @ tile
            for row in range(len(floors)):
                i = first_seeker + row
                reach, within = np.float32(squares[i, -1]), np.int32(0)
                for column in range(floors.shape[1]):
                    within = np.int32(within + (floors[row, column] <= reach))
                if not within:
                    continue
                for column in range(floors.shape[1]):
                    if floors[row, column] <= reach:
                        j = first_point + column
                        _offer(seekers[i], points[j], j, squares[i], nearest[i])
                        reach = np.float32(squares[i, -1])
    return squares, nearest


@compiled
def _offer(seeker: Floats, point: Floats, index: int, squares: Floats, nearest: Ints) -> None:
    """Put the point in its place among the seeker's `nearest` so far, if it has one."""
    square = 0.0
    for axis in range(len(seeker)):
        square += (seeker[axis] - point[axis]) ** 2
    place = len(squares) - 1
    if square >= squares[place]:
        return
    while place and squares[place - 1] > square:
        squares[place], nearest[place] = squares[place - 1], nearest[place - 1]
        place -= 1
    squares[place], nearest[place] = square, index
