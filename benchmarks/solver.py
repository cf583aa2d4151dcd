"""Our RAMSVM solver beside OSQP, on one problem and to one duality gap."""

import time

import numpy as np
import osqp
import pandas as pd
from scipy import sparse

from mlitr_core.arrays import Floats
from mlitr_core.matching.labels import label_weights, unit_scaled
from mlitr_core.parallel import one_thread
from mlitr_core.simplex import simplex
from mlitr_core.simulation.trial import start_trial
from mlitr_core.svm.kernels import Basis, kernel_basis
from mlitr_core.svm.solver import solve_path

GAP = 1e-3
PATIENTS = 430


def relative_gap(basis: Basis, weights: Floats, ridge: float, theta: Floats, dual: Floats) -> float:
    """The solver's stopping measure, for any primal `theta`, (r, k - 1), and `dual`, (n, k)."""
    k, features = weights.shape[1], basis.vectors * np.sqrt(basis.values)
    pull, push = weights / 2, (weights.sum(axis=1, keepdims=True) - weights) / 2
    scores, dual = features @ theta @ simplex(k).T, np.clip(dual, -push, pull)
    upper = np.sum(pull * np.maximum(k - 1 - scores, 0) + push * np.maximum(1 + scores, 0))
    upper += ridge / 2 * np.sum(theta**2)
    lower = np.minimum(k * pull - dual, k * push + (k - 1) * dual).sum()
    lower -= np.sum((features.T @ dual @ simplex(k)) ** 2) / (2 * ridge)
    return float((upper - lower) / min(upper, np.sum((k - 1) * pull + push) - lower))


def time_osqp(basis: Basis, weights: Floats, penalty: float) -> tuple[float, float]:
    """CPU seconds and gap at the loosest of OSQP's tolerances that reaches `GAP`.

    The variables are theta, the scores, and the two hinges of every score.
    """
    (n, k), features = weights.shape, basis.vectors * np.sqrt(basis.values)
    size, cells, ridge = features.shape[1] * (k - 1), n * k, n * penalty
    pull, push = weights / 2, (weights.sum(axis=1, keepdims=True) - weights) / 2
    one, coded = sparse.identity(cells), sparse.kron(sparse.identity(n), simplex(k))
    fitted = sparse.kron(features, sparse.identity(k - 1))
    constraints = sparse.bmat(
        [
            [None, coded, one, None],
            [None, -coded, None, one],
            [None, None, one, None],
            [None, None, None, one],
            [fitted, -sparse.identity(n * (k - 1)), None, None],
        ],
        format="csc",
    )
    lower = np.r_[np.full(cells, k - 1.0), np.ones(cells), np.zeros(2 * cells + n * (k - 1))]
    upper = np.r_[np.full(4 * cells, np.inf), np.zeros(n * (k - 1))]
    linear = np.r_[np.zeros(size + n * (k - 1)), pull.ravel(), push.ravel()]
    quadratic = sparse.diags(ridge * (np.arange(len(linear)) < size), format="csc")
    for eps in 10.0 ** -np.arange(2, 8):
        started, problem = time.process_time(), osqp.OSQP()
        settings = {"eps_abs": eps, "eps_rel": eps, "max_iter": 20_000, "verbose": False}
        problem.setup(quadratic, linear, constraints, lower, upper, **settings)
        result = problem.solve(raise_error=False)
        seconds = time.process_time() - started
        dual = (result.y[cells : 2 * cells] - result.y[:cells]).reshape(n, k)
        gap = relative_gap(basis, weights, ridge, result.x[:size].reshape(-1, k - 1), dual)
        if gap <= GAP:
            break
    return seconds, gap


def solver_table() -> pd.DataFrame:
    """Both start cold from the same decomposed kernel: 430 patients, 14 covariates, 3 arms."""
    rows = {}
    with one_thread():
        training = start_trial("dense", patients=PATIENTS).training
        weights = unit_scaled(label_weights(training.matches("cov"), training.reward, "gw1"))
        basis = kernel_basis(training.design.kernel, training.x)
        next(solve_path(basis, weights, [1.0]))
        for penalty in (1e-2, 1e-4, 1e-6):
            started = time.process_time()
            (ours,) = solve_path(basis, weights, [penalty], tol=GAP)
            seconds = time.process_time() - started
            their_seconds, their_gap = time_osqp(basis, weights, penalty)
            rows[f"{penalty:.0e}"] = {
                "ours, ms": 1000 * seconds,
                "our gap": f"{ours.gap:.1e}",
                "OSQP, ms": 1000 * their_seconds,
                "its gap": f"{their_gap:.1e}",
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("penalty")
