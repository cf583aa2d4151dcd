"""The scan that stands in for a k-d tree in large cohorts finds the same neighbours."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mlitr_core.matching import neighbours
from mlitr_core.matching.neighbours import Neighbours
from mlitr_core.matching.sets import match


@pytest.fixture
def scanning(monkeypatch):
    monkeypatch.setattr(neighbours, "_TREE_POINTS", 0)
    monkeypatch.delattr(neighbours, "KDTree")


@pytest.mark.parametrize("depth", [1, 2, 40])
@pytest.mark.parametrize("offset", [0, 1e3, 1e6])
def test_no_neighbour_is_lost_to_single_precision(scanning, depth, offset):
    rng = np.random.default_rng(0)
    points, seekers = (offset + rng.normal(size=(n, 12)) for n in (700, 300))
    gap, nearest = Neighbours(points).nearest(seekers, depth)
    exact = cdist(seekers, points)
    np.testing.assert_array_equal(nearest, exact.argsort(axis=1)[:, :depth])
    np.testing.assert_allclose(gap, np.sort(exact, axis=1)[:, :depth], rtol=1e-12)


@pytest.mark.parametrize("bounds", [{}, {"neighbours": 3}, {"radius": 1.5}, {"caliper": 0.2}])
def test_matched_sets_are_the_trees_where_many_patients_tie(monkeypatch, bounds):
    rng = np.random.default_rng(1)
    points, arm = rng.integers(2, size=(900, 10)).astype(float), rng.integers(3, size=900)
    propensity = rng.dirichlet(np.ones(3), 900)
    by_tree = match(points, arm, 3, propensity=propensity, **bounds)
    monkeypatch.setattr(neighbours, "_TREE_POINTS", 0)
    by_scan = match(points, arm, 3, propensity=propensity, **bounds)
    for one, other in zip(by_tree.sets, by_scan.sets, strict=True):
        np.testing.assert_allclose(one.toarray(), other.toarray(), atol=1e-15)
    np.testing.assert_allclose(by_tree.distance, by_scan.distance, rtol=1e-12)
