"""Small seeded versions of `benchmarks/intervals.py`."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.intervals import measure


@pytest.mark.parametrize("design", ["smooth", "binary", "censored"])
def test_errors_are_as_large_as_the_intervals_say(design):
    rows = pd.DataFrame([row for draw in range(4) for row in measure(design, 0, draw)])
    errors = ((rows.low + rows.high) / 2 - rows.truth) / ((rows.high - rows.low) / 3.92)
    assert 0.4 < np.sqrt(np.mean(errors**2)) < 1.7


@pytest.mark.parametrize("design", ["null", "equal"])
def test_without_a_true_gain_the_verdict_is_rarely_to_individualise(design):
    assert sum(measure(design, 0, draw)[0]["individualise"] for draw in range(5)) <= 1


@pytest.mark.parametrize("design", ["1", "5"])
def test_the_papers_scenarios_give_the_verdict_to_individualise(design):
    assert measure(design, 0, 0)[0]["individualise"]
