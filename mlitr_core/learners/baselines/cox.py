"""The Cox baseline: the arm with the lowest modelled hazard."""

from mlitr_core.learners.policy import Policy, TopScore
from mlitr_core.learners.training import Training
from mlitr_core.models.cox import fit_cox
from mlitr_core.models.linear import NEARLY_UNPENALISED, arm_design, arm_scores


def learn_cox(training: Training) -> Policy:
    """Cox regression on (X, A, XA), with follow-up cut at the horizon."""
    survival = training.survival
    design = arm_design(training.x, training.arm, training.n_arms)
    log_hazards = fit_cox(design, survival.capped, survival.event_by_horizon, NEARLY_UNPENALISED)
    return TopScore(arm_scores(-training.sign * log_hazards, training.n_arms))
