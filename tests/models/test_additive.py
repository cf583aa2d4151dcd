"""The additive model against exact posteriors, other packages and known truths."""

from itertools import product

import numpy as np
import pytest
from scipy.special import expit, gammaln, softmax
from statsmodels.discrete.discrete_model import Logit

from mlitr_core.learners.training import Training
from mlitr_core.models.links import Hazards
from mlitr_core.models.sampler import draw_coefficients
from mlitr_core.outcomes import Survival


def test_the_sampler_finds_the_posterior_that_listing_every_model_gives():
    """Two arms, two correlated columns, three scales, two regimes, and a gain on a fine grid."""
    gram, moment = np.array([[[9.0, 4], [4, 6]], [[5, 1], [1, 8]]]), np.array([[7.0, 5], [-1, 6]])
    scales = np.array([0, 0.3, 1.0])
    family = np.array([[0, 0, 1], [0, 0, 2], [0, 0, 1]])  # only the first arm has a gain
    counts = np.array([[[4.0, rate, rate], [1, 0, 0], [1, 1, 0]] for rate in (0.2, 2.0)])
    noise = np.linalg.inv(np.block([[gram[0], np.zeros((2, 2))], [np.zeros((2, 2)), gram[1]]]))
    seen, grid = noise @ moment.ravel(), np.linspace(-1.2, 1.2, 13)
    gains = [(0, 0.5), *zip(grid, softmax(-((grid / 0.3) ** 2) / 2) / 2, strict=True)]
    evidence, means = [], []
    for sizes in product(range(3), repeat=6):
        tally, alpha = np.bincount(sizes, minlength=3), counts[:, 0]
        dirichlet = (gammaln(alpha + tally) - gammaln(alpha)).sum(axis=1)
        chance = np.exp(dirichlet + gammaln(alpha.sum(axis=1)) - gammaln(alpha.sum(axis=1) + 6))
        for gain, weight in gains:
            coding = np.kron([[1 + gain, 1, 0], [1, 0, 1]], np.eye(2))
            prior = coding * scales[list(sizes)] ** 2 @ coding.T
            pull = np.linalg.solve(prior + noise, seen)
            density = np.exp(-seen @ pull / 2) / np.sqrt(np.linalg.det(prior + noise))
            evidence.append(chance.sum() * weight * density)
            means.append(prior @ pull)

    covers = np.array([[True, True], [True, False], [False, True]])
    state = covers, 1, np.zeros((3, 3)), np.zeros((3, 3), dtype=np.int64)
    rng = np.random.default_rng(0)
    draws, mean = draw_coefficients(gram, moment, 0, *state, family, counts, scales, 40_000, rng)
    exact = np.average(means, axis=0, weights=evidence)
    assert mean.ravel() == pytest.approx(exact, abs=0.015)
    assert draws.mean(axis=0).ravel() == pytest.approx(exact, abs=0.015)


def test_with_many_patients_a_yes_no_outcome_gives_logistic_regression_and_its_errors():
    rng = np.random.default_rng(0)
    flag, arm = rng.integers(2, size=(2, 20_000))
    y = 1.0 * (rng.random(20_000) < expit(-1 + 0.8 * flag + 0.6 * arm - 1.5 * flag * arm))
    plain = Logit(y, np.eye(4)[2 * flag + arm]).fit(disp=False)
    model, x = Training(1.0 * flag[:, None], arm, 2, y).additive_fit.model, np.array([[0.0], [1]])
    assert model.predictor(x).ravel() == pytest.approx(plain.params, abs=0.03)
    errors = model.errors(x).std(axis=2)
    assert errors.ravel() == pytest.approx(plain.bse, rel=0.2)


def timed(x, arm, time, rng):
    lost = rng.exponential(6, len(time))
    outcome = Survival(np.minimum(time, lost), time <= lost, 3)
    return Training(x, arm, 2, outcome).additive_fit.model


def test_curves_recover_exponential_survival_in_a_mix_of_frail_and_fit_patients():
    rng = np.random.default_rng(0)
    frail, arm = rng.integers(2, size=(2, 20_000))
    rates, at = np.array([[0.1, 0.3], [2.0, 1.0]]), np.array([0.5, 1.5, 3.0])
    model = timed(1.0 * frail[:, None], arm, rng.exponential(1 / rates[frail, arm]), rng)
    curves = model.link.survival(model.predictor(np.array([[0.0], [1]])), at)
    assert curves == pytest.approx(np.exp(-rates[:, :, None] * at), abs=0.02)


def test_the_arms_hazards_may_cross():
    rng, arm = np.random.default_rng(0), np.arange(6000) % 2
    shapes, at = np.array([0.5, 2.0]), np.array([0.5, 1.5, 2.5])
    model = timed(rng.normal(size=(6000, 2)), arm, 2 * rng.weibull(shapes[arm]), rng)
    curves = model.link.survival(model.predictor(np.zeros((1, 2))), at)[0]
    assert curves == pytest.approx(np.exp(-((at / 2) ** shapes[:, None])), abs=0.035)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_mean_is_the_area_under_its_curve_and_gives_its_predictor_back(sign):
    rates = np.array([[0.5, 0.1, 0.2], [0.01, 0.3, 1.0]])
    link = Hazards(np.array([0, 0.4, 2, 5]), rates, np.array([1.3, 1, 0.6]), sign)
    predictor, times = np.array([[-1.234, 0.5], [3, -2]]), np.linspace(0, 5, 5001)
    merit = link.merit(predictor)
    assert sign * merit == pytest.approx(np.trapezoid(link.survival(predictor, times), times), 1e-4)
    assert link.predictor(merit) == pytest.approx(predictor)


@pytest.mark.parametrize(
    ("time", "event"),
    [
        (np.full(60, 5.0), np.zeros(60)),
        (np.zeros(60), np.ones(60)),
        (np.full(60, 4.0), np.ones(60)),
        (np.tile([0, 1, 1, 4, 9.0], 12), np.arange(60) % 2),
        (np.linspace(0.1, 0.5, 60), np.arange(60) % 3 == 0),
    ],
    ids=["no events", "all at once", "all at the horizon", "ties, in one arm", "short follow-up"],
)
def test_awkward_times_give_figures_within_the_horizon(time, event):
    x = np.random.default_rng(0).normal(size=(60, 2))
    model = Training(x, np.arange(60) % 2, 2, Survival(time, event, 4)).outcome_fit.model
    assert ((model.merit(x) >= 0) & (model.merit(x) <= 4)).all()
    assert np.isfinite(model.errors(x, model.predictor(x))).all()
