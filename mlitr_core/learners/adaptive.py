"""Adaptive M-learning: match in a learned metric, correct the matches, then fit RAMSVM."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.learners.classification import fit_ramsvm, note_unmatched
from mlitr_core.learners.metric import learn_metric
from mlitr_core.learners.policy import LearnedMetric, Policy, SingleArm, TopScoreInMetric
from mlitr_core.learners.training import Training
from mlitr_core.matching.labels import Weighting, tuple_weights, unit_scaled
from mlitr_core.matching.sets import Matches
from mlitr_core.models.outcome import without_outliers
from mlitr_core.models.scores import doubly_robust_scores

NEIGHBOURS = 20
_WIDTHS = (2.0, 1.0)
_PENALTIES = (1e-3, 1e-4)
_WEIGHTINGS: tuple[Weighting, ...] = ("gw1", "g1")
_RANK = 100


@dataclass(frozen=True, eq=False)
class Adaptive:
    """The method's steps on one training sample, each of which can be replaced to measure it."""

    training: Training
    metric: LearnedMetric
    neighbours: int = NEIGHBOURS

    @cached_property
    def points(self) -> Floats:
        """(n, d) the patients in the metric, placed without their own outcomes."""
        return self.metric.points(self.training.x, self.training.outcome_fit.held_out)

    @cached_property
    def residual(self) -> Floats:
        """(n,) outcomes less their held-out predictions, with heavy-tailed noise pulled in."""
        training = self.training
        expected = training.outcome_fit.held_out[np.arange(len(training.arm)), training.arm]
        y = without_outliers(training.reward, expected) if training.may_trim else training.reward
        return y - expected

    def matches(self, rows: Ints) -> Matches:
        """Matches among `rows`."""
        return self.training.matches_on(self.points, rows, self.neighbours)

    def matched_outcomes(self, rows: Ints, matches: Matches) -> Floats:
        """(m, k) each set's mean of `R_j + mu(x_i) - mu(x_j)`, which corrects for its distance.

        Taking the mean first aims the rule at the best mean outcome, also when outcomes are skewed.
        The patient's own residual counts as much as one neighbour's.
        """
        training, residuals = self.training, matches.mean_of(self.residual[rows])
        own = np.arange(len(rows)), training.arm[rows]
        residuals[own] /= training.options.neighbours or self.neighbours
        return np.asarray(training.outcome_fit.held_out[rows] + residuals)

    def gains(self) -> Floats:
        """(n, k) doubly robust gains over the best single arm, for tuning.

        Weights are capped at twice a trial's. That bias would not do for reported values, but here
        it stops a few patients from deciding between rules.
        """
        training, means = self.training, self.training.outcome_fit.held_out
        n, arm = len(training.arm), training.arm
        propensity = training.flexible_propensity_model.predict(training.x)
        capped = np.maximum(propensity, np.bincount(arm) / n / 2)
        scores = doubly_robust_scores(means, capped, arm, means[np.arange(n), arm] + self.residual)
        return np.asarray(scores - scores[:, [training.best_single]])

    def tune(self) -> tuple[TopScoreInMetric, Floats]:
        """The rule at its best width, penalty and weighting, and its out-of-fold gains, (n,)."""
        training, options = self.training, self.training.options
        everyone, gains = np.arange(len(training.arm)), self.gains()
        matches = self.matches(everyone)
        note_unmatched(training, matches)
        in_folds = [self.matched_outcomes(r, self.matches(r)) for r, _ in training.tuning_splits]
        penalties = sorted(options.penalties or _PENALTIES, reverse=True)
        widths = (options.width,) if options.width else _WIDTHS
        designs = [training.design_on(self.points, width, _RANK) for width in widths]

        tried = []
        for design, weighting in product(designs, _WEIGHTINGS):
            labels = [unit_scaled(_labels(outcomes, weighting)) for outcomes in in_folds]
            choices = design.held_out_choices(labels, penalties, options.gamma)
            for penalty, chosen in zip(penalties, choices, strict=True):
                tried.append((gains[everyone, chosen], design, weighting, penalty))
        values = np.array([gain.mean() for gain, *_ in tried])
        gain, design, weighting, penalty = tried[
            int(np.argmax(values >= values.max() - 1e-9 * gains.std()))
        ]
        weights = _labels(self.matched_outcomes(everyone, matches), weighting)
        scores = fit_ramsvm(training, design, weights, penalty)
        return TopScoreInMetric(training.outcome_fit.model, self.metric, scores), gain

    def learn(self) -> Policy:
        """The tuned rule if its gain exceeds its standard error, or else the best single arm."""
        policy, gain = self.tune()
        clear = gain.mean() > gain.std() / np.sqrt(len(gain)) + 1e-9 * self.training.reward.std()
        return policy if clear else SingleArm(self.training.best_single)


def learn_adaptive(training: Training) -> Policy:
    """Learn the rule."""
    return Adaptive(training, learn_metric(training)).learn()


def adaptive_matches(training: Training) -> Matches:
    """The matches from which the rule is learned."""
    return Adaptive(training, learn_metric(training)).matches(np.arange(len(training.arm)))


def _labels(outcomes: Floats, weighting: Weighting) -> Floats:
    matched = ~np.isnan(outcomes).any(axis=1, keepdims=True)
    return np.asarray(tuple_weights(np.nan_to_num(outcomes), weighting) * matched)
