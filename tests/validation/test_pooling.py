import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.validation.centres.left_out import Gain
from mlitr_core.validation.centres.pooling import pool


def gains(effects, errors, expected=None):
    rows = zip(effects, errors, errors if expected is None else expected, strict=True)
    return [Gain("a", "b", Estimate(y, y - 2 * se, y + 2 * se, se), e) for y, se, e in rows]


@pytest.mark.parametrize("unit", [1e-4, 1, 1e3])
def test_it_solves_paule_and_mandels_equation_in_any_unit(unit):
    effect, sizes = np.array([0.1, 0.9, -0.4, 0.5, 1.6]), np.array([50, 200, 80, 400, 120])
    se = 2 / np.sqrt(sizes)

    def excess(tau2):
        weight = 1 / (se**2 + tau2)
        return weight @ (effect - np.average(effect, weights=weight)) ** 2 - 4

    weight = 1 / (se**2 + (tau2 := brentq(excess, 0, 10)))
    mean, margin = np.average(effect, weights=weight), stats.t.ppf(0.975, 4) / weight.sum() ** 0.5
    found = pool(gains(unit * effect, unit * se), sizes)
    figures = np.array([found.tau, found.estimate.low, found.estimate.high]) / unit
    assert figures == pytest.approx([tau2**0.5, mean - margin, mean + margin], rel=1e-4)
    assert found.varies


def test_centres_that_agree_have_no_negative_variance_and_keep_their_own_doubt():
    found = pool(gains([1, 1, 1, 1], [0.5] * 4), [100] * 4)
    assert (found.tau, found.varies) == (0, False)
    assert found.estimate.se == pytest.approx(0.25)


def test_a_centre_where_nothing_changes_counts_as_zero_by_its_size():
    found = pool(gains([0, 0.001, 0.3, 0.3, 0.3], [0, 0.001, 1, 1, 1]), [100] * 5)
    assert found.weights == pytest.approx([0.2] * 5)
    assert found.estimate.value == pytest.approx(0.1802)


def test_poor_overlap_lowers_a_centres_weight_but_its_own_luck_does_not_raise_it():
    found = pool(gains([0, 0, 0], [0.1, 1, 2], expected=[1, 1, 2]), [100] * 3)
    assert found.weights == pytest.approx(np.array([4, 4, 1]) / 9)


def test_the_interval_of_two_centres_stops_at_what_the_outcome_allows():
    found = pool(gains([0.3, -0.1], [0.1, 0.1]), [100, 100], limit=1).estimate
    assert (found.low, found.high) == (-1, 1)
