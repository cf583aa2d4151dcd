import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.comparability import assess_balance
from mlitr_core.errors import InputError
from mlitr_core.learners.options import Options
from mlitr_core.matching.balance import measure_balance
from tests.diagnostics.cohorts import patients, studied

COBALT = json.loads((Path(__file__).parents[1] / "reference" / "balance.json").read_text())


def test_matching_a_cohort_gives_the_balance_that_cobalt_reports():
    frame = patients(60).assign(**COBALT["data"])
    found = assess_balance(study_cohort(*studied(frame, covariates=COBALT["covariates"])))
    ratios = np.array(COBALT["variance_ratio_after"], dtype=float)
    assert_allclose(found.matches.weights, COBALT["match_weights"])
    assert_allclose(found.before.smd.max(axis=0), COBALT["smd_before"], atol=1e-7)
    assert_allclose(found.after.smd.max(axis=0), COBALT["smd_after"], atol=1e-7)
    assert_allclose(found.after.variance_ratio.max(axis=0), ratios, atol=1e-7)
    assert_allclose(found.after.ks.max(axis=0), COBALT["ks_after"], atol=1e-7)
    assert_allclose(found.after.effective_size, COBALT["effective_size"], atol=1e-7)


def test_weighted_ks_distance_equals_scipys_on_repeated_rows_with_ties():
    rng = np.random.default_rng(0)
    x, arm, times = rng.normal(size=90).round(1), np.arange(90) % 3, rng.integers(0, 4, 90)
    balance = measure_balance(x[:, None], arm, 3, times.astype(float))
    samples = [x[arm == code].repeat(times[arm == code]) for code in range(3)]
    expected = [
        ks_2samp(samples[a], samples[b], method="asymp").statistic for a, b in balance.pairs
    ]
    assert_allclose(balance.ks[:, 0], expected)


def test_a_constant_column_is_balanced_and_one_that_separates_the_arms_is_not():
    arm = np.arange(30) % 2
    balance = measure_balance(np.column_stack([np.full(30, 0.1), arm]), arm, 2)
    assert balance.smd.tolist() == [[0, np.inf]]


def test_imbalance_in_the_first_category_is_not_hidden_by_the_encoding():
    frame = patients()
    frame.loc[(frame["arm"] == "A") & (frame["noise"] > 0), "stage"] = "I"
    found = assess_balance(study_cohort(*studied(frame, covariates=["age", "stage"])))
    assert found.names[found.before.smd.max(axis=0).argmax()] == "stage = I"


@pytest.mark.parametrize("matching", ["cov", "gps", "adaptive"])
def test_every_matching_reduces_imbalance_in_a_covariate_that_changes_the_best_arm(matching):
    frame = patients(400, steering=0.8)
    frame["y"] += 3 * frame["age"] * (frame["arm"] == "C")
    found = assess_balance(study_cohort(*studied(frame)), matching)
    assert found.after.smd[:, 0].max() < found.before.smd[:, 0].max() / 2
    assert "most of all in age." in found.text


def test_small_randomised_trials_are_rarely_called_imbalanced():
    trials = [assess_balance(study_cohort(*studied(patients(90, seed)))) for seed in range(30)]
    assert sum(trial.before.smd.max() > 0.25 for trial in trials) > 25
    assert sum(bool(trial.findings) for trial in trials) <= 2


def test_imbalance_that_matching_cannot_remove_is_a_warning_that_names_the_covariate():
    (found,) = assess_balance(study_cohort(*studied(patients(steering=3)))).findings
    assert (found.code, found.columns[0]) == ("imbalance", "age")


def test_a_radius_that_matches_nobody_is_refused_with_the_remedy():
    with pytest.raises(InputError, match="Widen or clear"):
        assess_balance(study_cohort(*studied(patients(90))), options=Options(radius=1e-6))
