"""Fitted trees as plain arrays, which predict quickly and are stored without pickling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.compiled import compiled


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of many trees, end to end. A child always comes after its parent.

    Attributes
    ----------
    roots : (trees,) each tree's first node.
    feature, threshold : (nodes,) a row goes left when `x[feature] <= threshold`.
    children : (nodes, 2) left and right; -1 at a leaf.
    value : (nodes, m) what a node predicts.
    """

    roots: Ints
    feature: Ints
    threshold: Floats
    children: Ints
    value: Floats

    def __post_init__(self) -> None:
        # Compiled code checks no bounds, and these arrays may come from a damaged file.
        nodes, place = len(self.value), np.arange(len(self.value))
        if not (
            self.value.ndim == 2
            and self.roots.ndim == 1
            and self.feature.shape == self.threshold.shape == (nodes,)
            and self.children.shape == (nodes, 2)
            and np.all((self.roots >= 0) & (self.roots < nodes))
            and np.all(self.feature >= 0)
            and np.all(self.children < nodes)
            and np.all((self.children[:, 0] < 0) | (np.minimum(*self.children.T) > place))
        ):
            raise ValueError("These arrays do not describe trees.")

    def total(self, x: Floats, use: Bools | None = None) -> Floats:
        """(n, m) sum of the leaves that each row reaches, in the trees it may `use`, (trees, n)."""
        if self.feature.max(initial=-1) >= x.shape[1]:
            raise ValueError("These trees were grown on more columns.")
        if use is None:
            use = np.ones((len(self.roots), len(x)), dtype=bool)
        x = np.ascontiguousarray(x)
        return _total(self.roots, self.feature, self.threshold, self.children, self.value, x, use)


def along(x: Floats, directions: Floats) -> Floats:
    """`x @ directions`, summed in a fixed order: rounding must not move a patient over a cut."""
    features = np.zeros((directions.shape[1], len(x)))
    for column, direction in zip(*np.nonzero(directions), strict=True):
        features[direction] += directions[column, direction] * x[:, column]
    return features.T


def joined(parts: Sequence[Trees]) -> Trees:
    """All the trees of `parts` as one set."""
    starts = np.cumsum([0] + [len(part.value) for part in parts[:-1]])
    shifted = list(zip(parts, starts, strict=True))
    return Trees(
        np.concatenate([part.roots + start for part, start in shifted]),
        np.concatenate([part.feature for part in parts]),
        np.concatenate([part.threshold for part in parts]),
        np.vstack([np.where(part.children < 0, -1, part.children + s) for part, s in shifted]),
        np.vstack([part.value for part in parts]),
    )


@compiled
def _total(
    roots: Ints,
    feature: Ints,
    threshold: Floats,
    children: Ints,
    value: Floats,
    x: Floats,
    use: Bools,
) -> Floats:
    total = np.zeros((len(x), value.shape[1]))
    for tree in range(len(roots)):
        for i in range(len(x)):
            if use[tree, i]:
                node = roots[tree]
                while children[node, 0] >= 0:
                    node = children[node, int(x[i, feature[node]] > threshold[node])]
                for output in range(value.shape[1]):
                    total[i, output] += value[node, output]
    return total
