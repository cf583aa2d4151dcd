"""The outcome model's plain best arm, with no matching."""

from mlitr_core.learners.policy import BestFigure, Policy
from mlitr_core.learners.training import Training


def learn_outcome_model(training: Training) -> Policy:
    """The arm with the best expected outcome."""
    return BestFigure(training.model)
