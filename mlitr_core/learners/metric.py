"""Learn the metric in which adaptive M-learning matches patients and takes its kernel."""

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.learners.policy import LearnedMetric
from mlitr_core.learners.training import Training
from mlitr_core.simplex import simplex

_PROBES = 200
_MODIFIER_LIMIT = 4
_MODIFIER_SPREAD = 0.3


def learn_metric(training: Training) -> LearnedMetric:
    """The modelled contrasts with a spread of one, and the covariates that move them most."""
    vertices, moves = simplex(training.n_arms), _contrast_moves(training)
    kept = np.argsort(-moves, kind="stable")[:_MODIFIER_LIMIT]
    kept = kept[moves[kept] > 0.15 * moves.max() + 1e-9 * training.reward.std()]
    weights = _MODIFIER_SPREAD * moves[kept] / (np.linalg.norm(moves[kept]) or 1.0)
    spread = np.sqrt((training.outcome_fit.held_out @ vertices).var(axis=0).sum())
    return LearnedMetric(
        vertices / (spread + 1e-6 * training.reward.std() or 1.0),
        np.eye(len(moves))[:, kept] * weights / training.x[:, kept].std(axis=0),
    )


def _contrast_moves(training: Training) -> Floats:
    """(p,) how far the contrasts between arms move when each covariate is shuffled."""
    model, vertices = training.outcome_fit.model, simplex(training.n_arms)
    x = training.x[np.lexsort(training.x.T)][:: -(-len(training.x) // _PROBES)]
    shuffled = x[np.random.default_rng(training.seed).permutation(len(x))]
    changed = np.where(np.eye(x.shape[1], dtype=bool)[:, None, :], shuffled, x)
    means = model.predict(changed.reshape(-1, x.shape[1])).reshape(x.shape[1], len(x), -1)
    return np.asarray(np.sqrt(np.mean(((means - model.predict(x)) @ vertices) ** 2, axis=(1, 2))))
