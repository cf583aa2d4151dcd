"""Angle-based direct learning (Qi et al. 2020): model only the contrasts between arms."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import MultiTaskLassoCV

from mlitr_core.arrays import Floats
from mlitr_core.learners.policy import Policy, TopScore
from mlitr_core.learners.training import Training
from mlitr_core.models.group_cox import fit_group_cox
from mlitr_core.models.linear import LinearScores
from mlitr_core.outcomes import Survival
from mlitr_core.simplex import simplex


def learn_ad(training: Training) -> Policy:
    """Inverse-probability-weighted fit of `f(x)`, each covariate kept or dropped for all arms."""
    vertices = simplex(training.n_arms)
    centre, spread = training.x.mean(axis=0), training.x.std(axis=0)
    scale = np.where(spread > 1e-12, spread, 1.0)
    z, coded = (training.x - centre) / scale, vertices[training.arm]
    weight = training.inverse_propensity / training.inverse_propensity.mean()
    if isinstance(training.outcome, Survival) and not training.is_weighed:
        log_hazards = fit_group_cox(z, coded, training.outcome, weight, training.tuning_splits)
        coefficients = -training.sign * log_hazards
    else:
        coefficients = _regress(training, z, coded, weight)
    slopes = coefficients[1:] / scale[:, None] @ vertices.T
    return TopScore(LinearScores(coefficients[0] @ vertices.T - centre @ slopes, slopes))


def _regress(training: Training, z: Floats, coded: Floats, weight: Floats) -> Floats:
    """(1 + p, k - 1) group lasso of `k * outcome * V_A` on the covariates.

    Centring the outcome leaves the target unchanged and makes the rule independent of its origin.
    """
    y = training.reward - np.average(training.reward, weights=weight)
    target = training.n_arms * (y / (y.std() or 1.0))[:, None] * coded
    lasso = MultiTaskLassoCV(alphas=30, eps=2e-3, cv=training.tuning_splits, tol=1e-3)
    with warnings.catch_warnings():
        # The path's weak end can stall on collinear columns; the final fit is checked below.
        warnings.simplefilter("ignore", ConvergenceWarning)
        lasso.fit(z, target, sample_weight=weight)
    if lasso.n_iter_ >= lasso.max_iter:
        training.notes.append("The group lasso did not converge, so its rule is approximate.")
    return np.vstack([lasso.intercept_, lasso.coef_.T])
