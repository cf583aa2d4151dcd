"""Scores per arm that are linear in the covariates, and the multinomial logit that gives them."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgWarning
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from mlitr_core.arrays import Floats, Ints

NEARLY_UNPENALISED = 1e-4
"""A ridge that changes no printed digit, yet keeps coefficients finite under separation."""


@dataclass(frozen=True, eq=False)
class LinearScores:
    """The function `intercepts + x @ slopes`, with `slopes` (p, k)."""

    intercepts: Floats
    slopes: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.intercepts + x @ self.slopes


def fit_logit(x: Floats, label: Ints, ridge: float, weight: Floats | None = None) -> LinearScores:
    """Multinomial logit of `label`, in which every code from 0 up must occur, on `x`."""
    small = x.shape[1] * (label.max() + 1) <= 150
    model = LogisticRegression(
        C=1 / ridge, solver="newton-cholesky" if small else "lbfgs", tol=1e-5, max_iter=300
    )
    with warnings.catch_warnings():
        # Under separation the fitted probabilities settle long before the coefficients do.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", LinAlgWarning)
        model.fit(x, label, sample_weight=weight)
    intercepts, slopes = model.intercept_, model.coef_.T
    if len(model.classes_) == 2:
        intercepts, slopes = intercepts * [-0.5, 0.5], slopes * [-0.5, 0.5]
    return LinearScores(intercepts, slopes)


def arm_design(x: Floats, arm: Ints, n_arms: int) -> Floats:
    """The columns (X, A, XA), (n, p + k + kp). Every arm has its own, so none is a reference."""
    dummies = np.eye(n_arms)[arm]
    return np.hstack([x, dummies, (dummies[:, :, None] * x[:, None, :]).reshape(len(x), -1)])


def arm_scores(coefficients: Floats, n_arms: int) -> LinearScores:
    """Each arm's linear predictor, from coefficients on `arm_design`."""
    p = (len(coefficients) - n_arms) // (n_arms + 1)
    shared, own, products = np.split(coefficients, [p, p + n_arms])
    return LinearScores(own, shared[:, None] + products.reshape(n_arms, p).T)
