"""Multicategory M-learning as published: matched tuples give labels, RAMSVM smooths them."""

from mlitr_core.learners.classification import note_unmatched, tuned_ramsvm
from mlitr_core.learners.policy import Policy
from mlitr_core.learners.training import Space, Training
from mlitr_core.matching.labels import Weighting, label_weights


def learn_matched(weighting: Weighting, space: Space, training: Training) -> Policy:
    """Learn the rule. Tuning folds match afresh, so no judged outcome is in a label."""
    note_unmatched(training, training.matches(space))
    return tuned_ramsvm(
        training,
        lambda rows: label_weights(training.matches(space, rows), training.reward[rows], weighting),
    )
