"""What happened to patients, for each part of a `JointModel`, freed of censoring and of blanks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.models.censoring import unbiased_causes, unbiased_outcomes
from mlitr_core.models.joint import MEAN, JointModel, Weighing
from mlitr_core.models.survival import time_grid
from mlitr_core.observed import Competing, Survival
from mlitr_core.study.definition import Study

if TYPE_CHECKING:
    from mlitr_core.learners.training import Training


def weighing_of(study: Study) -> Weighing | None:
    """None for a study with one outcome and no causes."""
    if not (worth := study.full_worth):
        return None
    signs = [1.0 if each.better == "higher" else -1.0 for each in study.outcomes]
    units = [each.in_unit_of(study.outcome) for each in study.also.values()]
    return Weighing(np.array(signs), np.array(units), np.array(list(worth.values())))


def unbiased_measures(
    patients: Training, rows: Ints, predictor: Floats, trained: Training, local: Training
) -> tuple[Floats, Floats]:
    """Stand-ins for the measures of the `patients`' `rows`, (m, P, 2), and for their having had
    each cause by each time of the `trained` sample's grid, (m, causes, T).

    `predictor`, (m, k, models), is that of the `trained` model. Censoring is as in `local`.
    A patient who lacks a further outcome gets the model's figure, and those like them who have it
    stand in for that figure's error.
    """
    model, x, arm = trained.model, patients.x[rows], patients.arm[rows]
    assert isinstance(model, JointModel)
    own, outcome = (np.arange(len(rows)), arm), patients.outcome[rows]

    def unbiased(found: Floats | Survival, place: int | None) -> Floats:
        """(m, 2) for the main outcome, or the further one in that `place`."""
        if not isinstance(found, Survival):
            return np.column_stack([found, found])
        if place is None:
            times, sample = time_grid(trained.survival), local
            curves = model.curves(predictor, times)
        else:
            times, sample = time_grid(trained.further[place].survival), local.further[place]
            curves = model.also[place].curves(predictor[..., len(model.main) + place], times)
        mean, beyond = unbiased_outcomes(sample.censoring_model, x, arm, found, times, curves[own])
        return np.column_stack([mean, 1 - beyond[:, -1]])

    parts, had = [unbiased(outcome, None)], np.empty((len(rows), 0, 0))
    if isinstance(outcome, Competing):
        times = time_grid(trained.survival)
        modelled = model.incidences(predictor, times)[own]
        lost, had = unbiased_causes(local.censoring_model, x, arm, outcome, times, modelled)
        parts += list(np.stack([lost.T, had[..., -1].T], axis=-1))
    expected = model.measures(predictor)[own]
    for place, further in enumerate(patients.also):
        figure, weight = expected[:, len(parts)], patients.known_weights[place][rows, None]
        parts.append(figure + weight * (unbiased(further.outcome[rows], place) - figure))
    return np.stack(parts, axis=1), had


def weighed_in(training: Training, reward: Floats) -> Floats:
    """(n,) the main outcome's `reward`, plus all else that counts, filled in where it is unknown.

    The time that a censored patient is expected to lose is shared among the causes by the model.
    """
    model, outcome = training.model, training.outcome
    assert isinstance(model, JointModel)
    means = model.measures(training.held_out)[np.arange(len(reward)), training.arm, :, MEAN]
    means[:, 0], first = training.sign * reward, 1 + model.causes
    if isinstance(outcome, Competing):
        shares = np.where(outcome.event_by_horizon[:, None], outcome.by_cause, means[:, 1:first])
        means[:, 1:first] = shares * ((outcome.horizon - means[:, 0]) / shares.sum(axis=1))[:, None]
    for place in np.flatnonzero(model.weighing.weights[first:]).tolist():
        sample = training.further[place]
        means[training.also[place].known, first + place] = sample.sign * sample.reward
    return np.asarray(training.sign * means @ model.weighing.weights)
