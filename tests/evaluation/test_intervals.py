"""Small seeded versions of `benchmarks/intervals.py`."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.intervals import measure
from mlitr_core.evaluation.estimates import estimate


@pytest.mark.long
@pytest.mark.parametrize("design", ["smooth", "binary", "censored"])
def test_errors_are_as_large_as_the_intervals_say(design):
    rows = pd.DataFrame([row for draw in range(4) for row in measure(design, 0, draw)])
    errors = ((rows.low + rows.high) / 2 - rows.truth) / ((rows.high - rows.low) / 3.92)
    assert 0.4 < np.sqrt(np.mean(errors**2)) < 1.7


@pytest.mark.long
@pytest.mark.parametrize("design", ["null", "equal"])
def test_without_a_true_gain_the_verdict_is_rarely_to_individualise(design):
    assert sum(measure(design, 0, draw)[0]["individualise"] for draw in range(5)) <= 1


@pytest.mark.long
@pytest.mark.parametrize("design", ["1", "5"])
def test_the_papers_scenarios_give_the_verdict_to_individualise(design):
    assert measure(design, 0, 0)[0]["individualise"]


def test_an_interval_widens_where_a_few_patients_make_most_of_the_variance():
    rng = np.random.default_rng(0)
    even, heavy = rng.normal(size=500), rng.normal(size=(3000, 500)) * np.r_[[30] * 5, [1] * 495]
    found = estimate(even, patient=None)
    assert (found.high - found.value) / found.se == pytest.approx(1.965, abs=0.002)
    intervals = [estimate(scores, patient=None) for scores in heavy]
    assert np.median([(each.high - each.value) / each.se for each in intervals]) > 2.2
    assert np.mean([each.low < 0 < each.high for each in intervals]) > 0.94
