"""Multicategory augmented outcome-weighted learning (Huang et al. 2019)."""

import warnings

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.learners.policy import Policy, SingleArm, TopScore
from mlitr_core.learners.training import Training
from mlitr_core.matching.labels import unit_scaled
from mlitr_core.models.linear import NEARLY_UNPENALISED, fit_logit
from mlitr_core.models.scores import doubly_robust_scores


def learn_multi_aol(training: Training) -> Policy:
    """Fit a linear multinomial logit to doubly robust weights, shifted to be non-negative."""
    x, arm, k, reward = training.x, training.arm, training.n_arms, training.reward
    means = np.column_stack([_least_squares(x, reward, arm == code) for code in range(k)])
    weights = doubly_robust_scores(means, training.inverse_propensity, arm, reward)
    weights += np.maximum(-weights, 0).sum(axis=1, keepdims=True)
    if not weights.any():
        return SingleArm(training.best_single)
    labels = np.tile(np.arange(k), len(x))
    weight = unit_scaled(weights).ravel()
    return TopScore(fit_logit(np.repeat(x, k, axis=0), labels, NEARLY_UNPENALISED, weight))


def _least_squares(x: Floats, y: Floats, rows: Bools) -> Floats:
    """Everyone's prediction from a fit to `rows`. Per arm, that is the model on (X, A, XA)."""
    from statsmodels.regression.linear_model import OLS  # slow to import
    from statsmodels.tools.sm_exceptions import SingularMatrixWarning

    design = np.column_stack([np.ones(len(x)), x - x[rows].mean(axis=0)])
    with warnings.catch_warnings():
        # A covariate can be constant within an arm; the pseudo-inverse then gives it no effect.
        warnings.simplefilter("ignore", SingularMatrixWarning)
        return np.asarray(design @ OLS(y[rows], design[rows]).fit().params)
