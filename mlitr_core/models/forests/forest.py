"""A forest whose trees are shared by the arms and hold one mean per arm in every node.

A split is judged by how much it improves all arms together, so a boundary that matters to several
arms is located with all their patients, and no propensity weights are needed. scikit-learn has no
such tree: its multi-output trees need every output for every row.

A node's mean for arm a is its parent's plus `S_a / (n_a + shrinkage)`, where its n_a patients of
that arm have residuals that sum to S_a. A split maximises the sum of `S_a**2 / (n_a + shrinkage)`
over both children and all arms. Trees are grown on subsamples drawn without replacement, with cuts
drawn at random as in Geurts, Ernst and Wehenkel's extremely randomised trees.
"""

from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.compiled import compiled
from mlitr_core.models.forests.flat_trees import Trees

_SHARE_PER_TREE = 0.7
_ROWS_PER_TREE = 5000
_LEAVES_PER_TREE = 500


@dataclass(frozen=True, eq=False)
class ForestFit:
    """Grown trees, with what is needed to judge them at any depth.

    Attributes
    ----------
    depth, parent : (nodes,) of each node; a root is its own parent.
    unseen : (trees, n) whether the tree was grown without the patient.
    """

    trees: Trees
    depth: Ints
    parent: Ints
    unseen: Bools

    def values_at(self, depth: int) -> Floats:
        """(nodes, k) node values that make the trees predict as if cut at `depth`."""
        source = np.arange(len(self.depth))
        while (deeper := self.depth[source] > depth).any():
            source[deeper] = self.parent[source[deeper]]
        return np.asarray(self.trees.value[source])

    def held_out(self, x: Floats, values: Floats) -> Floats:
        """Out-of-bag mean of node `values`, (nodes, m), for the training rows `x`."""
        total = replace(self.trees, value=values).total(x, self.unseen)
        return np.asarray(total / np.maximum(self.unseen.sum(axis=0), 1)[:, None])

    def usefulness(self, x: Floats, arm: Ints, y: Floats) -> Floats:
        """(n, p) how far splits on each column moved a patient's prediction the right way.

        Only trees grown without the patient count, so a useless column averages zero.
        """
        trees = self.trees
        nodes = trees.roots, trees.feature, trees.threshold, trees.children, trees.value
        return _usefulness(*nodes, np.ascontiguousarray(x), arm, y, self.unseen)


def grow_forest(
    x: Floats,
    arm: Ints,
    n_arms: int,
    y: Floats,
    rng: np.random.Generator,
    *,
    n_trees: int,
    preference: Floats,
    tries: int,
    best_cuts: bool,
    min_leaf: int,
    shrinkage: float,
) -> ForestFit:
    """Grow trees on random subsamples.

    A node tries `tries` random cuts, on covariates drawn in proportion to `preference`, (p,). With
    `best_cuts` the winning covariate then gets its best cut. A child's mean moves from its
    parent's as if `shrinkage` more patients per arm had the parent's mean.
    """
    n = len(x)
    size = min(max(round(_SHARE_PER_TREE * n), 1), _ROWS_PER_TREE)
    samples = np.array([rng.choice(n, size, replace=False) for _ in range(n_trees)])
    unseen = np.ones((n_trees, n), dtype=bool)
    np.put_along_axis(unseen, samples, False, axis=1)
    roots, feature, threshold, children, value, depth, parent = _grow(
        np.ascontiguousarray(x.T),
        arm,
        n_arms,
        np.ascontiguousarray(y),
        samples,
        np.cumsum(preference) / preference.sum(),
        tries,
        best_cuts,
        max(min_leaf, size // _LEAVES_PER_TREE),
        shrinkage,
        rng,
    )
    return ForestFit(Trees(roots, feature, threshold, children, value), depth, parent, unseen)


@compiled
def _grow(
    columns: Floats,
    arm: Ints,
    k: int,
    y: Floats,
    samples: Ints,
    cumulative_preference: Floats,
    tries: int,
    best_cuts: bool,
    min_leaf: int,
    shrinkage: float,
    rng: np.random.Generator,
) -> tuple[Ints, Ints, Floats, Ints, Floats, Ints, Ints]:
    n_trees, size = samples.shape
    room = n_trees * (2 * (size // min_leaf) + 1)
    roots, feature = np.zeros(n_trees, np.int64), np.zeros(room, np.int64)
    depth, parent = np.zeros(room, np.int64), np.zeros(room, np.int64)
    children, span = np.full((room, 2), -1), np.zeros((room, 2), np.int64)
    threshold, value = np.zeros(room), np.zeros((room, k))
    whole, left, residual = np.zeros((2, k)), np.zeros((2, k)), np.zeros(size)

    node = end = 0
    for tree in range(n_trees):
        roots[tree] = parent[end] = end
        span[end, 1] = size
        end += 1
        while node < end:
            rows = samples[tree, span[node, 0] : span[node, 1]]
            whole[:] = 0
            for row in rows:
                whole[0, arm[row]] += 1
                whole[1, arm[row]] += y[row] - value[parent[node], arm[row]]
            for a in range(k):
                move = whole[1, a] / (whole[0, a] + shrinkage)
                value[node, a] = value[parent[node], a] + move
                whole[1, a] -= move * whole[0, a]
            for i, row in enumerate(rows):
                residual[i] = y[row] - value[node, arm[row]]

            best = 0.0
            for _ in range(tries if len(rows) >= 2 * min_leaf else 0):
                j = np.searchsorted(cumulative_preference[:-1], rng.random())
                # Just below or just above a random patient's value.
                place = int(rng.random() * 2 * len(rows))
                cut = columns[j, rows[place // 2]] + (1e-9 if place % 2 else -1e-9)
                left[:] = 0
                for i, row in enumerate(rows):
                    goes_left = columns[j, row] <= cut
                    left[0, arm[row]] += goes_left
                    left[1, arm[row]] += goes_left * residual[i]
                found = _split_gain(left, whole, min_leaf, shrinkage)
                if found > best * (1 + 1e-9):
                    best, feature[node], threshold[node] = found, j, cut
            if best > 0:
                column = columns[feature[node]]
                if best_cuts:
                    threshold[node] = _best_cut(
                        column[rows], arm[rows], residual, whole, min_leaf, shrinkage
                    )
                middle = span[node, 0] + _partition(rows, column, threshold[node])
                span[end, 0], span[end, 1] = span[node, 0], middle
                span[end + 1, 0], span[end + 1, 1] = middle, span[node, 1]
                for side in range(2):
                    children[node, side], parent[end], depth[end] = end, node, depth[node] + 1
                    end += 1
            node += 1
    return (
        roots,
        feature[:end],
        threshold[:end],
        children[:end],
        value[:end],
        depth[:end],
        parent[:end],
    )


@compiled
def _split_gain(left: Floats, whole: Floats, min_leaf: int, shrinkage: float) -> float:
    """Squared error removed, from counts (row 0) and residual sums (row 1) per arm."""
    gain = on_left = on_right = 0.0
    for a in range(left.shape[1]):
        count = whole[0, a] - left[0, a]
        gain += left[1, a] ** 2 / (left[0, a] + shrinkage)
        gain += (whole[1, a] - left[1, a]) ** 2 / (count + shrinkage)
        on_left += left[0, a]
        on_right += count
    return gain if min(on_left, on_right) >= min_leaf else 0.0


@compiled
def _best_cut(
    values: Floats, arm: Ints, residual: Floats, whole: Floats, min_leaf: int, shrinkage: float
) -> float:
    order, left = np.argsort(values), np.zeros_like(whole)
    best = cut = 0.0
    for place in range(len(order) - 1):
        i, following = order[place], order[place + 1]
        left[0, arm[i]] += 1
        left[1, arm[i]] += residual[i]
        if values[following] > values[i] + 1e-12:
            found = _split_gain(left, whole, min_leaf, shrinkage)
            if found > best * (1 + 1e-9):
                best, cut = found, (values[i] + values[following]) / 2
    return cut


@compiled
def _partition(rows: Ints, column: Floats, cut: float) -> int:
    """Move the rows that go left to the front, and count them."""
    count = 0
    for i in range(len(rows)):
        if column[rows[i]] <= cut:
            rows[i], rows[count] = rows[count], rows[i]
            count += 1
    return count


@compiled
def _usefulness(
    roots: Ints,
    feature: Ints,
    threshold: Floats,
    children: Ints,
    value: Floats,
    x: Floats,
    arm: Ints,
    y: Floats,
    unseen: Bools,
) -> Floats:
    credit = np.zeros(x.shape)
    for tree in range(len(roots)):
        for i in np.flatnonzero(unseen[tree]):
            node = roots[tree]
            while children[node, 0] >= 0:
                child = children[node, int(x[i, feature[node]] > threshold[node])]
                before, after = value[node, arm[i]], value[child, arm[i]]
                credit[i, feature[node]] += (y[i] - before) * (after - before)
                node = child
    return credit
