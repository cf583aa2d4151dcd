"""Cox regression with case weights and strata, by Breslow's handling of ties.

scikit-survival's Cox models take no weights, and statsmodels' ignores them.
"""

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.compiled import compiled


def time_ranks(time: Floats) -> Ints:
    """Each time's place among the distinct times, which is all that the likelihood needs."""
    return np.unique(time, return_inverse=True)[1]


@compiled
def partial_likelihood(
    score: Floats, rank: Ints, event: Bools, weight: Floats
) -> tuple[float, Floats]:
    """Minus the weighted log partial likelihood of risk scores, (n,), and its gradient in them."""
    score = score - score.max()
    risk = weight * np.exp(np.maximum(score, -500.0))
    at_risk, events = np.zeros(rank.max() + 1), np.zeros(rank.max() + 1)
    for i in range(len(score)):
        at_risk[rank[i]] += risk[i]
        events[rank[i]] += weight[i] * event[i]
    for t in range(len(at_risk) - 2, -1, -1):
        at_risk[t] += at_risk[t + 1]
    loss, running, hazard = 0.0, 0.0, np.zeros(len(at_risk))
    for t in range(len(at_risk)):
        if events[t] > 0:
            loss += events[t] * np.log(at_risk[t])
            running += events[t] / at_risk[t]
        hazard[t] = running
    gradient = np.empty(len(score))
    for i in range(len(score)):
        loss -= weight[i] * event[i] * score[i]
        gradient[i] = risk[i] * hazard[rank[i]] - weight[i] * event[i]
    return loss, gradient


def fit_cox(
    x: Floats,
    time: Floats,
    event: Bools,
    ridge: float,
    weight: Floats | None = None,
    strata: Ints | None = None,
) -> Floats:
    """(p,) log hazard ratios by Newton's method, penalised by `ridge / 2` times their squares."""
    weights = np.ones(len(x)) if weight is None else weight
    labels = np.zeros(len(x)) if strata is None else strata
    groups = []
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        rows = rows[np.argsort(time[rows], kind="stable")]
        groups.append((x[rows], time_ranks(time[rows]), event[rows], weights[rows]))

    def objective(beta: Floats) -> float:
        losses = (partial_likelihood(group[0] @ beta, *group[1:])[0] for group in groups)
        return float(sum(losses) + ridge / 2 * beta @ beta)

    beta = np.zeros(x.shape[1])
    loss = objective(beta)
    for _ in range(100):
        parts = [_derivatives(beta, *group) for group in groups]
        gradient = ridge * beta + sum(part[0] for part in parts)
        hessian = ridge * np.eye(len(beta)) + sum(part[1] for part in parts)
        step = np.linalg.solve(hessian, gradient)
        while (trial := objective(beta - step)) > loss and np.abs(step).max() > 1e-12:
            step /= 2
        beta, gain, loss = beta - step, loss - trial, trial
        if gain < 1e-9 * (1 + abs(loss)):
            break
    return beta


def _derivatives(
    beta: Floats, x: Floats, rank: Ints, event: Bools, weight: Floats
) -> tuple[Floats, Floats]:
    """Gradient and Hessian for one stratum, whose rows are in order of time."""
    score = x @ beta
    residual = partial_likelihood(score, rank, event, weight)[1]
    risk = weight * np.exp(np.maximum(score - score.max(), -500))
    first = np.searchsorted(rank, rank[event])
    means = (risk[:, None] * x)[::-1].cumsum(axis=0)[::-1][first]
    means /= risk[::-1].cumsum()[::-1][first, None]
    expected = residual + weight * event
    return x.T @ residual, (x.T * expected) @ x - (means.T * weight[event]) @ means
