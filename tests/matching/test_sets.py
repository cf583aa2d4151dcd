import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mlitr_core.matching.distance import mahalanobis_points
from mlitr_core.matching.sets import match
from tests.references import reference


def dense(matches):
    """(n, n): row i holds the shares of all of i's matched sets."""
    shares = np.zeros((len(matches.arm),) * 2)
    for i in range(len(shares)):
        for arm in range(len(matches.sets)):
            rows, share = matches.partners(i, arm)
            shares[i, rows] = share
    return shares


def test_matches_and_weights_agree_with_r():
    expected = reference("balance")
    x = np.column_stack([expected["data"][name] for name in expected["covariates"]])
    arm = np.unique(expected["data"]["arm"], return_inverse=True)[1]
    matches = match(mahalanobis_points(x), arm, 3)
    found = [[matches.partners(i, a)[0].item() for a in range(3)] for i in range(len(arm))]
    assert found == expected["match_rows_zero_based"]
    np.testing.assert_allclose(matches.weights, expected["match_weights"])


def test_units_and_collinear_or_constant_columns_change_no_match():
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=(80, 3)), rng.integers(3, size=80)
    awkward = np.column_stack(
        [x * [1e6, 1, 1e-6] + [0, 50, 0], x[:, 0] - x[:, 1], np.full(80, 0.1)]
    )
    plain, other = (dense(match(mahalanobis_points(z), arm, 3, 2)) for z in (x, awkward))
    np.testing.assert_allclose(plain, other)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"neighbours": 4},
        {"neighbours": 500},
        {"radius": 1.0},
        {"caliper": 0.1},
        {"neighbours": 3, "caliper": 0.2},
        {"radius": 1.5, "caliper": 0.2},
    ],
    ids=str,
)
def test_sets_equal_a_search_of_all_pairs_when_distances_tie(settings):
    rng = np.random.default_rng(1)
    points, arm = rng.integers(5, size=(70, 2)).astype(float), rng.integers(3, size=70)
    propensity = np.column_stack([points / 12, 1 - points.sum(axis=1) / 12])
    distance, expected = cdist(points, points), np.eye(70)
    distance[cdist(propensity, propensity, "chebyshev") > settings.get("caliper", 1)] = np.inf
    for i, target in np.ndindex(70, 3):
        pool = np.flatnonzero((arm == target) & np.isfinite(distance[i]))
        if target == arm[i] or not len(pool):
            continue
        gaps = distance[i, pool]
        nearer, level = (gaps < gaps[:, None]).sum(axis=1), (gaps == gaps[:, None]).sum(axis=1)
        places = np.clip((settings.get("neighbours", 1) - nearer) / level, 0, 1)
        places = (gaps <= settings["radius"]) * 1.0 if "radius" in settings else places
        expected[i, pool] = places / (places.sum() or 1)

    matches = match(points, arm, 3, propensity=propensity, **settings)
    np.testing.assert_allclose(dense(matches), expected, atol=1e-12)
    matched = np.isclose(expected.sum(axis=1), 3)
    np.testing.assert_array_equal(matches.matched, matched)
    np.testing.assert_allclose(matches.weights, expected[matched].sum(axis=0))


def test_sets_stay_small_when_thousands_share_their_covariates():
    rng = np.random.default_rng(2)
    matches = match(rng.integers(2, size=(6000, 2)) * 1.0, rng.integers(3, size=6000), 3)
    assert sum(shares.nnz for shares in matches.sets) == 3 * 6000
