from itertools import product

import numpy as np
import pytest

from mlitr_core.matching.labels import WEIGHTINGS, label_weights, tuple_weights
from mlitr_core.matching.sets import match

G = {
    "g1": lambda r: 1,
    "gw1": lambda r: np.sum(r.max() - r),
    "gw2": lambda r: r.max() - r.min(),
    "gw3": lambda r: r.max() - np.sort(r)[-2],
}


def enumerated(matches, reward, weighting):
    k = len(matches.sets)
    weights = np.zeros((len(reward), k))
    for i in range(len(reward)):
        for members in product(*(zip(*matches.partners(i, a), strict=True) for a in range(k))):
            outcomes = reward[[row for row, _ in members]]
            best = outcomes == outcomes.max()
            chance = np.prod([share for _, share in members])
            weights[i] += chance * G[weighting](outcomes) * best / best.sum()
    return weights


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("levels", [2, 4, 10**6], ids=["binary", "tied", "distinct"])
@pytest.mark.parametrize(
    ("k", "sets"), [(2, {"neighbours": 3}), (3, {"radius": 0.7}), (5, {"neighbours": 2})]
)
def test_weights_equal_listing_every_tuple(weighting, levels, k, sets):
    rng = np.random.default_rng(k)
    reward = rng.integers(levels, size=30) / levels - 0.3
    matches = match(rng.normal(size=(30, 2)), np.arange(30) % k, k, **sets)
    expected = enumerated(matches, reward, weighting)
    assert expected.any()
    np.testing.assert_allclose(label_weights(matches, reward, weighting), expected, atol=1e-12)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_identical_patients_together_have_the_weights_of_their_tuples(weighting):
    rng = np.random.default_rng(0)
    group, reward = rng.integers(4, size=36), rng.normal(size=36).round()
    matches = match(group[:, None] * 1.0, np.arange(36) % 3, 3)
    total = np.eye(4)[group].T
    expected = total @ enumerated(matches, reward, weighting)
    np.testing.assert_allclose(total @ label_weights(matches, reward, weighting), expected)


@pytest.mark.parametrize("weighting", ["gw1", "gw2", "gw3"])
def test_two_arms_give_the_value_function_of_binary_m_learning(weighting):
    rng = np.random.default_rng(3)
    x, arm, reward = rng.normal(size=(40, 1)), np.arange(40) % 2, rng.normal(size=40)
    rule, value = rng.integers(2, size=40), 0
    for i in range(40):
        others = np.flatnonzero(arm != arm[i])
        for j in others[np.argsort(np.abs(x[others, 0] - x[i, 0]))[:3]]:
            agrees = reward[j] <= reward[i] if rule[i] == arm[i] else reward[j] >= reward[i]
            value += agrees * abs(reward[j] - reward[i]) / 3 / 40
    weights = label_weights(match(x, arm, 2, neighbours=3), reward, weighting)
    assert weights[np.arange(40), rule].mean() == pytest.approx(value)


def test_twelve_tied_arms_share_equally():
    np.testing.assert_allclose(tuple_weights(np.ones((1, 12)), "g1"), 1 / 12)
