"""Weights that make each arm resemble the whole cohort, and vary as little as they can.

These are Zubizarreta's stable balancing weights, with a penalty in place of his bounds on the
imbalance. Within an arm they minimise

    sum_i w_i**2 / n**2  +  sum_j (sum_i w_i f_ij / n - mean(f_j))**2

over weights that sum to n. That is the mean squared error of the arm's weighted mean if the outcome
has unit noise and a standard normal coefficient on each feature f_j, so a feature's scale says how
much its balance matters. Balance becomes exact as the cohort grows.
"""

import numpy as np
from scipy.special import softmax

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.models.linear import fit_logit
from mlitr_core.models.propensity import clip_floor, with_closures

_LEAST_WEIGHT = 0.05
"""As a share of the arm's mean weight. It keeps every patient available as a match."""
_NEWTON_STEPS = 50

# For scores: how large an error of the outcome model along each feature is guarded against, in
# standard deviations of the noise for one of the feature. Looser balance gives narrower intervals,
# which miss too often where overlap is poor.
_COVARIATE, _SQUARE, _PREDICTION, _BEST_ARM, _INVERSE_PROPENSITY = 0.65, 0.2, 0.2, 0.15, 0.4
_FARTHEST = 3.0
_KNOWN_RIDGE = 4.0


def balancing_weights(
    features: Floats, members: Bools, target: Bools | None = None, share: Floats | None = None
) -> Floats:
    """Weights for the `members`, (n,), that match the `target`'s (by default everyone's) means.

    A row that is a `share`, (n,), of a patient counts for that much in every sum.
    """
    share = np.ones(len(features)) if share is None else share
    aim, own = share if target is None else share * target, share[members]
    n, size = aim.sum(), own.sum()
    basis = np.column_stack([np.ones(len(own)), features[members] - aim @ features / n])
    least = _LEAST_WEIGHT * n / size
    ridge, wanted = np.ones(basis.shape[1]), np.zeros(basis.shape[1])
    ridge[0], wanted[0] = 0, n

    def dual(multipliers: Floats) -> float:
        raw = basis @ multipliers
        weights = np.maximum(raw, least)
        penalty = (ridge * multipliers / 2 - wanted) @ multipliers
        return float(own * weights @ (raw - weights / 2) + penalty)

    multipliers = wanted / size
    for _ in range(_NEWTON_STEPS):
        raw = basis @ multipliers
        slope = own * np.maximum(raw, least) @ basis + ridge * multipliers - wanted
        if np.abs(slope).max() < 1e-9 * n:
            break
        free = (np.sqrt(own)[:, None] * basis)[raw > least]
        step = np.linalg.solve(free.T @ free + np.diag(ridge + 1e-9), slope)
        before = dual(multipliers)
        while dual(multipliers - step) > before and np.abs(step).max() > 1e-12:
            step /= 2
        multipliers = multipliers - step
    return np.asarray(np.maximum(basis @ multipliers, least))


def score_weights(
    x: Floats,
    arm: Ints,
    merit: Floats,
    propensity: Floats,
    eligible: Bools | None = None,
    share: Floats | None = None,
) -> Floats:
    """(n,) what stands in for one over the propensity in a doubly robust score.

    Each arm is balanced on the covariates and their squares, on its predicted `merit`, (n, k), on
    whether it is predicted to be best, and on one over its `propensity`, (n, k). The last keeps
    the score doubly robust: if the propensities are right, the weights tend to their inverses.

    Chance imbalance causes no bias, and removing it costs precision. So all but the predictions
    count only as far as the arms differ by more than chance.

    With `eligible`, (n, k), an arm stands only for those who may have it, and is balanced on which
    other arms they may have. A patient who had a closed arm stands for nobody, and weighs nothing.

    A row that is a `share`, (n,), of a patient gets the weight of a whole one.
    """
    share = np.ones(len(x)) if share is None else share
    x, k = with_closures(x, eligible), merit.shape[1]
    squares = np.clip(x, -_FARTHEST, _FARTHEST) ** 2
    need = max(_beyond_chance(standardised(part), arm, share) for part in (x, squares))
    open_merit = merit if eligible is None else np.where(eligible, merit, -np.inf)
    best = np.eye(k)[open_merit.argmax(axis=1)]
    inverse = 1 / np.maximum(propensity, clip_floor(arm, k))

    def features(rows: Bools | slice) -> tuple[Floats, Floats]:
        """Those that the arms share, (m, 2p), and each one's own, (m, k, 3)."""
        shared = [_COVARIATE * standardised(x[rows]), _SQUARE * standardised(squares[rows])]
        own = [
            _PREDICTION * standardised(merit[rows]),
            _BEST_ARM * standardised(best[rows]),
            _INVERSE_PROPENSITY * (need * standardised(inverse[rows])),
        ]
        return need * np.hstack(shared), np.stack(own, -1)

    weights, of_everyone = np.zeros(len(x)), features(slice(None))
    for code in range(k):
        rows = np.full(len(x), True) if eligible is None else eligible[:, code]
        if (members := rows & (arm == code)).any():
            shared, own = of_everyone if rows.all() else features(rows)
            balanced = np.hstack([shared, own[:, code]])
            weights[members] = balancing_weights(balanced, members[rows], share=share[rows])
    return weights


def known_weights(history: Floats, arm: Ints, known: Bools, share: Floats) -> Floats:
    """(n,) by which those of an arm whose outcome is `known` stand for all of it; 0 for the rest.

    They are balanced on their `history`, (n, p), and on one over their chance of having it.
    """
    weights = known.astype(float)
    for code in np.intersect1d(arm[known], arm[~known]):
        z, has = standardised(history[arm == code]), known[arm == code]
        chance = softmax(fit_logit(z, has.astype(np.int64), _KNOWN_RIDGE)(z), axis=1)[:, 1:]
        inverse = standardised(1 / np.maximum(chance, has.mean() / 10))
        features = np.hstack([_COVARIATE * z, _INVERSE_PROPENSITY * inverse])
        weights[known & (arm == code)] = balancing_weights(features, has, share=share[arm == code])
    return weights


def _beyond_chance(z: Floats, arm: Ints, share: Floats) -> float:
    """The share of the arms' squared differences in `z` that chance would not give."""
    members = np.eye(arm.max() + 1)[arm] * share[:, None]
    z = z - share @ z / share.sum()
    seen = np.sum((members.T @ z) ** 2 / members.sum(axis=0)[:, None])
    expected = (members.shape[1] - 1) * z.any(axis=0).sum()
    return float(1 - expected / seen) if seen > expected else 0.0


def standardised(columns: Floats) -> Floats:
    """With mean zero and a standard deviation of one. A constant column becomes zero."""
    spread = columns.std(axis=0)
    varying = spread > 1e-9 * np.abs(columns).max(axis=0, initial=0)
    return np.asarray((columns - columns.mean(axis=0)) * varying / np.where(varying, spread, 1))
