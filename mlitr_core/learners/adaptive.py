"""Adaptive M-learning: match in a learned metric, correct the matches, then fit RAMSVM."""

from functools import cache

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.learners.classification import fit_ramsvm, note_unmatched
from mlitr_core.learners.policy import LearnedMetric, Policy, SingleArm, TopScoreInMetric
from mlitr_core.learners.training import Training
from mlitr_core.matching.labels import tuple_weights, unit_scaled
from mlitr_core.matching.sets import Matches
from mlitr_core.simplex import simplex

A = dict(mix=0.5, nb=10, rank=120, widths=(1.0,), pens=(1e-2, 1e-3, 1e-4), gs=("gw1",), kappa=1.0, score=1.0)


def learn_metric(training: Training) -> LearnedMetric:
    fit, (n, p) = training.outcome_fit, training.x.shape
    vertices = simplex(training.n_arms)
    x = training.x[np.lexsort(training.x.T)][:: -(-n // 300)]
    base = fit.model.predict(x) @ vertices
    shuffled = np.random.default_rng(training.seed).permutation(len(x))
    moves = np.zeros(p)
    for column in range(p):
        changed = x.copy()
        changed[:, column] = x[shuffled, column]
        moves[column] = np.sqrt(np.mean((fit.model.predict(changed) @ vertices - base) ** 2))
    kept = np.argsort(-moves, kind="stable")[:6]
    kept = kept[moves[kept] > 0.15 * moves.max()]
    modifiers = np.eye(p)[:, kept] * moves[kept] / training.x[:, kept].std(axis=0)
    spread = np.sqrt((fit.held_out @ vertices).var(axis=0).sum())
    return LearnedMetric(
        A["score"] * vertices / (spread + 1e-9 * training.reward.std() or 1.0),
        A["mix"] * modifiers / (np.linalg.norm(moves[kept]) or 1.0),
    )


def adaptive_matches(training: Training) -> Matches:
    points = learn_metric(training).points(training.x, training.outcome_fit.held_out)
    return training.matches_on(points, np.arange(len(points)), A["nb"])


def learn_adaptive(training: Training) -> Policy:
    metric, means, options = learn_metric(training), training.outcome_fit.held_out, training.options
    points, everyone = metric.points(training.x, means), np.arange(len(means))
    residual = training.reward - means[everyone, training.arm]
    memo = {}

    def imputed(rows):
        if rows.tobytes() not in memo:
            m = training.matches_on(points, rows, A["nb"])
            r = m.mean_of(residual[rows])
            r[np.arange(len(rows)), training.arm[rows]] /= A["nb"]
            memo[rows.tobytes()] = means[rows] + A["kappa"] * np.nan_to_num(r)
        return memo[rows.tobytes()]

    best = None
    for width in A["widths"]:
        design = training.design_on(points, width, A["rank"])
        for g in A["gs"]:
            choices = design.held_out_choices(lambda rows: unit_scaled(tuple_weights(imputed(rows), g)), A["pens"], 0.5)
            for pen, c in zip(A["pens"], choices):
                gain = training.scores[everyone, c] - training.scores[:, training.best_single]
                if best is None or gain.mean() > best[0].mean():
                    best = gain, design, g, pen
    gain, design, g, pen = best
    if gain.mean() <= gain.std() / np.sqrt(len(gain)):
        return SingleArm(training.best_single)
    return TopScoreInMetric(training.outcome_fit.model, metric, fit_ramsvm(training, design, tuple_weights(imputed(everyone), g), pen))
