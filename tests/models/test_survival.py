import numpy as np
import pytest
from scipy.optimize import minimize
from sksurv.ensemble import RandomSurvivalForest

from mlitr_core import Survival
from mlitr_core.models.censoring import CensoringModel, fit_censoring, unbiased_outcomes
from mlitr_core.models.cox import fit_cox, time_ranks
from mlitr_core.models.group_cox import GroupCox
from mlitr_core.models.kaplan_meier import kaplan_meier_at
from mlitr_core.models.survival import expected_time, fit_survival_forest, imputed_times
from mlitr_core.simplex import simplex
from tests.references import reference

R = {key: np.array(value) for key, value in reference("survival").items()}
TIMES = np.linspace(0, 3, 61)


def exponential(n, seed=0):
    """Patients whose hazards of the event and of loss both rise with x, and their event rates."""
    rng = np.random.default_rng(seed)
    x, arm = rng.uniform(-1, 1, (n, 1)), rng.integers(2, size=n)
    rate = 0.4 * np.exp(1.2 * x[:, 0])
    time, loss = rng.exponential(1 / rate), rng.exponential(4 * np.exp(-x[:, 0] + 0.5 * arm))
    return x, arm, Survival(np.minimum(time, loss), time <= loss, 3), rate


@pytest.mark.parametrize(("weight", "key"), [(None, "cox"), (R["weight"], "cox_weighted")])
def test_cox_agrees_with_r(weight, key):
    beta = fit_cox(R["x"], R["time"] * 1.0, R["event"] == 1, 1e-12, weight)
    np.testing.assert_allclose(beta, R[key], atol=1e-6)


def test_weighted_kaplan_meier_and_its_restricted_mean_agree_with_r():
    survival, km = (
        Survival(R["time"], R["event"], R["horizon"]),
        reference("survival")["km_weighted"],
    )
    np.testing.assert_allclose(
        kaplan_meier_at(km["time"], survival, R["weight"]), km["survival"], atol=1e-7
    )
    each_day = kaplan_meier_at(np.arange(survival.horizon), survival, R["weight"])
    assert each_day.sum() == pytest.approx(R["restricted_mean_weighted"])


def test_unpenalised_group_cox_agrees_with_r():
    # With one coded column of ones the constant cancels, leaving the ordinary weighted model.
    x = np.column_stack([np.ones(50), R["x"]])
    model = GroupCox(x, np.ones((50, 1)), time_ranks(R["time"]), R["event"] == 1, R["weight"])
    np.testing.assert_allclose(next(model.path([0.0]))[1:, 0], R["cox_weighted"], atol=2e-3)


def test_group_cox_reaches_the_penalised_minimum_and_drops_whole_covariates():
    x, coded = np.column_stack([np.ones(50), R["x"]]), simplex(3)[np.arange(50) % 3]
    model = GroupCox(x, coded, time_ranks(R["time"]), R["event"] == 1, R["weight"])

    def objective(flat):
        beta = flat.reshape(4, 2)
        return model.loss(beta)[0] + 0.05 * np.linalg.norm(beta[1:], axis=1).sum()

    dropped, beta = model.path([10.0, 0.05])
    assert not dropped[1:].any()
    assert (
        objective(beta.ravel()) <= minimize(objective, np.full(8, 0.1), method="Powell").fun + 1e-6
    )


def test_expected_time_is_the_exponentials_restricted_mean():
    at = np.array([[0, 0.33, 2.5, 3]])
    expected = at - np.expm1(-0.7 * (3 - at)) / 0.7
    np.testing.assert_allclose(
        expected_time(TIMES, np.exp(-0.7 * TIMES)[None], at), expected, rtol=1e-3
    )


def test_the_stored_forest_predicts_as_scikit_survivals(monkeypatch):
    grown, fit = [], RandomSurvivalForest.fit
    monkeypatch.setattr(RandomSurvivalForest, "fit", lambda *a: grown.append(fit(*a)) or a[0])
    x, arm, survival, _ = exponential(150)
    forest = fit_survival_forest(x, arm, 2, survival, 0).forest
    theirs = grown[0].predict_survival_function(np.hstack([x, np.eye(2)[arm]]), return_array=True)
    np.testing.assert_allclose(forest.curves(x, arm)[:, grown[0].unique_times_.astype(int)], theirs)


def test_out_of_bag_curves_do_not_know_the_patients_own_time():
    rng = np.random.default_rng(0)
    x, arm, time = rng.normal(size=(300, 4)), np.arange(300) % 2, rng.uniform(0, 3, 300)
    fit = fit_survival_forest(x, arm, 2, Survival(time, np.ones(300), 3), 0)
    assert np.corrcoef(fit.forest.curves(x, arm).mean(axis=1), time)[0, 1] > 0.4
    assert np.corrcoef(fit.held_out.mean(axis=1), time)[0, 1] < 0.15


def test_imputation_keeps_known_times_and_recovers_the_restricted_mean():
    x, arm, survival, rate = exponential(2000)
    imputed = imputed_times(fit_survival_forest(x, arm, 2, survival, 0), survival)
    known = survival.complete
    np.testing.assert_array_equal(imputed[known], survival.capped[known])
    assert np.all((imputed >= survival.capped) & (imputed <= 3))
    assert imputed.mean() == pytest.approx(np.mean(-np.expm1(-3 * rate) / rate), abs=0.07)


@pytest.mark.long
@pytest.mark.parametrize("wrong", ["curves", "censoring"])
def test_corrected_outcomes_are_unbiased_if_either_model_is_right(wrong):
    x, arm, survival, rate = exponential(20_000)
    model = fit_censoring(x, arm, 2, survival)
    truth = curves = np.exp(-rate[:, None] * TIMES)
    if wrong == "curves":
        curves = np.tile(np.exp(-2 * TIMES), (len(x), 1))
    else:
        model = CensoringModel(-model.coefficients, model.times, model.hazards / 2)
    mean, alive = unbiased_outcomes(model, x, arm, survival, TIMES, curves)
    error = mean + np.expm1(-3 * rate) / rate
    assert abs(error.mean()) < 3 * error.std() / np.sqrt(len(x)) < 0.04
    np.testing.assert_allclose(alive.mean(axis=0), truth.mean(axis=0), atol=0.015)


def test_with_one_curve_for_all_corrected_times_average_to_kaplan_meiers_mean():
    from sksurv.nonparametric import kaplan_meier_estimator

    survival, x, arm = Survival(R["time"], R["event"], 15), np.zeros((50, 1)), np.zeros(50, int)
    times, curve = kaplan_meier_estimator(survival.event, survival.time)
    expected = np.diff([0, *np.minimum(times, 15), 15]) @ [1, *curve]
    grid, any_curve = np.array([0, 15.0]), np.tile([1, 0.5], (50, 1))
    mean, _ = unbiased_outcomes(
        fit_censoring(x, arm, 1, survival), x, arm, survival, grid, any_curve
    )
    assert mean.mean() == pytest.approx(expected)


def test_without_censoring_the_correction_changes_nothing():
    x, arm, survival, _ = exponential(50)
    complete = Survival(survival.time, np.ones(50), 3)
    model = fit_censoring(x, arm, 2, complete)
    mean, alive = unbiased_outcomes(model, x, arm, complete, TIMES, np.full((50, 61), 0.5))
    np.testing.assert_array_equal(mean, complete.capped)
    np.testing.assert_array_equal(alive, complete.time[:, None] > TIMES)
