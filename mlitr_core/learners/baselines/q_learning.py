"""Q-learning (Qian and Murphy 2011): the arm with the best lasso prediction."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV

from mlitr_core.errors import InputError
from mlitr_core.learners.policy import Policy, TopScore
from mlitr_core.learners.training import Training
from mlitr_core.models.linear import arm_design, arm_scores
from mlitr_core.outcomes import Survival


def learn_q(training: Training) -> Policy:
    """Cross-validated lasso on (X, A, XA).

    Survival is modelled as log time among patients whose capped time is known, weighted by one over
    their chance of being followed that long.
    """
    x, arm, outcome = training.x, training.arm, training.outcome
    if isinstance(outcome, Survival) and not training.is_weighed:
        weight = training.censoring_model.weights(x, arm, outcome)
        shortest = outcome.capped[outcome.capped > 0].min(initial=outcome.horizon)
        y = training.sign * np.log(np.maximum(outcome.capped, shortest / 2))
    else:
        weight, y = np.ones(len(x)), training.reward
    splits = [(a[weight[a] > 0], b[weight[b] > 0]) for a, b in training.tuning_splits]
    splits = [(fitted, judged) for fitted, judged in splits if len(fitted) and len(judged)]
    if not splits:
        raise InputError("Too few patients have a known time. Choose a shorter horizon.")

    design = arm_design(x, arm, training.n_arms)
    scale = np.where(design.std(axis=0) > 1e-12, design.std(axis=0), 1.0)
    lasso = LassoCV(alphas=30, eps=2e-3, cv=splits, tol=1e-3)
    with warnings.catch_warnings():
        # The path's weak end can stall on collinear columns; the final fit is checked below.
        warnings.simplefilter("ignore", ConvergenceWarning)
        lasso.fit(design / scale, (y - y.mean()) / (y.std() or 1.0), sample_weight=weight)
    if lasso.n_iter_ >= lasso.max_iter:
        training.notes.append("The lasso did not converge, so its rule is approximate.")
    return TopScore(arm_scores(lasso.coef_ / scale, training.n_arms))
