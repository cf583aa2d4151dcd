from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from mlitr_core.learners.training import Training
from mlitr_core.models.additive import without_outliers
from mlitr_core.models.propensity import fit_flexible_propensity, fit_propensity
from mlitr_core.simulation.catalogue import SCENARIOS
from tests.references import reference


def test_propensities_agree_with_r():
    expected = reference("balance")
    x = np.column_stack([expected["data"][name] for name in expected["covariates"]])
    arm = np.unique(expected["data"]["arm"], return_inverse=True)[1]
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    np.testing.assert_allclose(
        fit_propensity(z, arm, 3).predict(z), expected["propensity"], atol=2e-4
    )


def test_the_flexible_propensity_finds_a_square_and_a_product():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 5))
    truth = softmax(np.column_stack([0 * x[:, 0], 0.6 * x[:, 1] ** 2, x[:, 2] * x[:, 3]]), axis=1)
    arm = (truth.cumsum(axis=1) < rng.random((3000, 1))).sum(axis=1)
    model = fit_flexible_propensity(x, arm, 3)
    assert {(1, 1), (2, 3)} <= set(map(tuple, model.pairs))
    assert np.abs(model.predict(x) - truth).mean() < 0.03


def test_separation_gives_finite_propensities():
    x, arm = np.arange(-10.0, 10)[:, None], np.repeat([0, 1], 10)
    np.testing.assert_allclose(fit_propensity(x, arm, 2).predict(x), np.eye(2)[arm], atol=0.02)


@pytest.mark.parametrize("name", ["smooth", "ring", "dense", "skewed", "1"])
def test_the_outcome_model_explains_most_of_the_true_means(name):
    scenario = SCENARIOS[name]
    draw, new = scenario.draw(0), scenario.covariates(np.random.default_rng(1), 1000)
    model = Training(draw.x, draw.arm, scenario.n_arms, draw.outcome).outcome_fit.model
    assert np.mean((model.merit(new) - scenario.means(new)) ** 2) < 0.15 * scenario.means(new).var()


def test_held_out_predictions_explain_nothing_of_pure_noise():
    rng = np.random.default_rng(0)
    x, arm, y = rng.normal(size=(500, 6)), np.arange(500) % 3, rng.normal(size=500)
    fit = Training(x, arm, 3, y).outcome_fit
    held_out = fit.model.link.merit(fit.held_out)[np.arange(500), arm]
    assert np.mean((y - held_out) ** 2) > 0.95 * y.var()


@pytest.mark.long
@pytest.mark.parametrize("name", ["smooth", "b_linear", "s_linear"])
def test_held_out_predictions_fit_no_better_than_those_of_real_refits(name):
    draw, fold = SCENARIOS[name].draw(0), np.arange(600) % 10
    fit, refitted = Training(draw.x, draw.arm, 3, draw.outcome).additive_fit, np.empty((600, 3))
    for out in np.arange(10)[:, None] == fold:
        model = Training(draw.x[~out], draw.arm[~out], 3, draw.outcome[~out]).additive_fit.model
        refitted[out] = fit.model.link.predictor(model.link.merit(model.predictor(draw.x[out])))
    in_sample, held_out, real = map(
        fit.log_likelihood, (fit.model.predictor(draw.x), fit.held_out, refitted)
    )
    assert abs(held_out - real) < (in_sample - real) / 2


def test_forests_are_used_for_sharp_boundaries_and_not_for_modest_smooth_effects():
    sharp, smooth = (SCENARIOS[name].draw(0) for name in ("5", "s_linear"))
    assert Training(sharp.x, sharp.arm, 4, sharp.outcome).outcome_fit.model.forests is not None
    assert Training(smooth.x, smooth.arm, 3, smooth.outcome).outcome_fit.model.forests is None


def test_the_most_covariates_and_arms_fit_within_the_coefficient_limit():
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=(600, 300)), np.arange(600) % 12
    fit = Training(x, arm, 12, 3 * x[:, 250] + rng.normal(size=600)).additive_fit
    assert fit.model.coefficients.size < 1200
    assert np.corrcoef(fit.held_out[:, 0], x[:, 250])[0, 1] > 0.95


def test_outliers_are_pulled_in_but_rare_harms_and_events_are_not():
    y = np.r_[np.random.default_rng(0).normal(size=200), 80, 30, -40, -20]
    assert np.abs(without_outliers(y, np.zeros(204))).max() < 6
    harms = np.r_[y[:200], 80, 30, 40, 20]
    np.testing.assert_array_equal(without_outliers(harms, np.zeros(204)), harms)
    events = (np.arange(200) < 3) * 1.0
    np.testing.assert_array_equal(without_outliers(events, np.full(200, 0.015)), events)


def test_trees_that_loop_or_point_outside_are_refused():
    draw = SCENARIOS["1"].draw(0, 400)
    trees = Training(draw.x, draw.arm, 4, draw.outcome).outcome_fit.model.forests.trees
    for children in (np.zeros_like(trees.children), trees.children + 10**6):
        with pytest.raises(ValueError, match="do not describe trees"):
            replace(trees, children=children)
