"""From label weights to a rule: the steps that every RAMSVM method shares."""

from collections.abc import Callable

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.errors import InputError
from mlitr_core.learners.options import PAPER_PENALTIES
from mlitr_core.learners.policy import Policy, SingleArm, TopScore
from mlitr_core.learners.training import Training
from mlitr_core.matching.labels import unit_scaled
from mlitr_core.matching.sets import Matches
from mlitr_core.models.scores import weighted_value
from mlitr_core.svm.kernels import KernelExpansion
from mlitr_core.svm.tuning import FINAL_GAP, Design


def tuned_ramsvm(training: Training, labels: Callable[[Ints], Floats]) -> Policy:
    """RAMSVM at the penalty whose inverse-probability value over three folds is best.

    `labels` gives the label weights of some rows, from those rows alone. Ties go to the stronger
    penalty.
    """
    weights = labels(np.arange(len(training.arm)))
    if not weights.any():
        return SingleArm(training.best_single)
    penalties = sorted(training.options.penalties or PAPER_PENALTIES, reverse=True)
    in_folds = [unit_scaled(labels(rows)) for rows, _ in training.tuning_splits]
    choices = training.design.held_out_choices(in_folds, penalties, training.options.gamma)
    values = np.array([_tuning_value(training, chosen) for chosen in choices])
    best = np.argmax(values >= values.max() - 1e-9 * training.reward.std())
    return TopScore(fit_ramsvm(training, training.design, weights, penalties[best]))


def fit_ramsvm(
    training: Training, design: Design, weights: Floats, penalty: float
) -> KernelExpansion:
    """RAMSVM on everyone's label weights, with a note if it does not converge."""
    scores, solution = design.fit(unit_scaled(weights), penalty, training.options.gamma)
    if not solution.converged:
        training.notes.append(
            f"The search for the rule stopped early, so the rule is approximate (at penalty "
            f"{penalty:g}, a gap of {solution.gap:.1e} was left, above {FINAL_GAP:.0e}). Leave out "
            "the weakest penalties."
        )
    return scores


def note_unmatched(training: Training, matches: Matches) -> None:
    """Count the patients whom a radius or caliper left without a label; refuse if that is all."""
    unmatched, n = int(np.sum(~matches.matched)), len(matches.matched)
    if unmatched == n:
        raise InputError(
            "No patient has a match in every arm within the radius or caliper. Widen it."
        )
    if unmatched:
        training.notes.append(
            f"{unmatched} of {n} training patients had no match in some arm within the radius or "
            "caliper, and gave no label."
        )


def _tuning_value(training: Training, chosen: Ints) -> float:
    followed = chosen == training.arm
    values = [
        weighted_value(followed[rows], training.reward[rows], training.inverse_propensity[rows])
        for _, rows in training.tuning_splits
    ]
    return -np.inf if np.isnan(values).all() else float(np.nanmean(values))
