"""Adaptive M-learning: balanced matches correct the outcome model, and RAMSVM learns their labels.

1. Patients are matched on prognosis and propensity, in kernel-weighted sets that balance the arms.
2. A set's residuals shift the model's predictor for that arm by one Newton step on their weighted
   likelihood, under a normal prior: `mean(slope) / (mean(curvature) + 1 / (size * sd**2))`, where
   `size` is the set's effective size. The shift is averaged over `sd` by how well it predicts each
   patient from the others, so matching changes the model only where the model is wrong.
3. The shifted figures are a patient's matched outcomes. They give the labels, and the card.
4. RAMSVM learns the labels, with its kernel on the contrasts between those figures.

With causes or further outcomes, each has its own sets and shift, and the figures are their sum.
"""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from mlitr_core.arrays import Floats
from mlitr_core.learners.classification import fit_ramsvm, note_unmatched
from mlitr_core.learners.policy import BestFigure, LabelSmoother
from mlitr_core.learners.training import Training
from mlitr_core.matching.labels import tuple_weights, unit_scaled
from mlitr_core.models.outcome import MatchedShift, OutcomeModel
from mlitr_core.simplex import simplex
from mlitr_core.svm.tuning import Design

_MISFIT_SDS = np.array([0.01, 0.05, 0.1, 0.2, 0.4])
_MISFIT_PRIOR = np.array([0.6, 0.15, 0.1, 0.1, 0.05])
_WIDTH, _PENALTY, _RANK = 1.0, 1e-4, 60
_TOLERANCE = 0.015
"""The lead, in standard deviations of the outcome, beyond which the figures overrule RAMSVM."""


def learn_adaptive(training: Training) -> BestFigure:
    """Learn the rule."""
    matches = training.parts.samples[0].adaptive_matches[1]
    note_unmatched(training, matches)
    model = training.parts.joined([matched_model(each) for each in training.parts.samples])
    figures, vertices = model.merit(training.x), simplex(training.n_arms)
    labels = tuple_weights(figures, "gw1") * matches.matched[:, None]
    if not labels.any():
        return BestFigure(model)
    tolerance = _TOLERANCE * training.outcome_spread
    contrasts = vertices / (np.sqrt((figures @ vertices).var(axis=0).sum()) + tolerance)
    design = training.design_on(figures @ contrasts, training.options.width or _WIDTH, _RANK)
    scores = fit_ramsvm(training, design, labels, _penalty(training, design, labels))
    return BestFigure(model, LabelSmoother(contrasts, scores, tolerance))


def matched_model(training: Training) -> OutcomeModel:
    """The outcome model, shifted by the matched sets' residuals."""
    (anchors, matches), fit = training.adaptive_matches, training.outcome_fit
    slope, curvature = training.additive_fit.residuals(fit.held_out)
    slopes, curvatures = matches.set_means(slope), matches.set_means(curvature)
    squares = np.column_stack([shares.power(2).sum(axis=1) for shares in matches.sets])
    priors = (squares + 1e-12) / _MISFIT_SDS[:, None, None] ** 2

    own = matches.cell, matches.arm
    itself = sum(shares.toarray()[matches.cell, np.arange(len(slope))] for shares in matches.sets)
    others = slopes[own] - itself * slope, curvatures[own] - itself * curvature
    moves = [others[0] / (others[1] + prior[own]) for prior in priors]
    evidence = [training.additive_fit.log_likelihood(fit.held_out + m[:, None]) for m in moves]
    chances = softmax(evidence + np.log(_MISFIT_PRIOR))
    shifts = np.tensordot(chances, slopes / (curvatures + priors), axes=1)
    matched = MatchedShift(training.flexible_propensity_model, anchors, shifts)
    return replace(fit.model, matched=matched)


def _penalty(training: Training, design: Design, labels: Floats) -> float:
    """Of several stated penalties, the strongest that best recovers held-out patients' labels."""
    penalties = sorted(training.options.penalties or [_PENALTY], reverse=True)
    if len(penalties) == 1:
        return penalties[0]
    in_folds = [unit_scaled(labels[rows]) for rows, _ in training.tuning_splits]
    choices = design.held_out_choices(in_folds, penalties, training.options.gamma)
    return penalties[int(labels[np.arange(len(labels)), choices].sum(axis=1).argmax())]
