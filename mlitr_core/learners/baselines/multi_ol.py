"""Multicategory outcome-weighted learning (Lou et al. 2018), solved by RAMSVM."""

import numpy as np

from mlitr_core.learners.classification import tuned_ramsvm
from mlitr_core.learners.policy import Policy
from mlitr_core.learners.training import Training


def learn_multi_ol(training: Training) -> Policy:
    """Classify the arm received, weighted by the outcome above its minimum over the propensity."""
    weight = (training.reward - training.reward.min()) * training.inverse_propensity
    weights = np.eye(training.n_arms)[training.arm] * weight[:, None]
    return tuned_ramsvm(training, lambda rows: weights[rows])
