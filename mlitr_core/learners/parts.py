"""A training sample's causes and further outcomes: their models, and what happened in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.matching.weights import known_weights
from mlitr_core.models.additive import fit_causes
from mlitr_core.models.censoring import unbiased_causes, unbiased_outcomes
from mlitr_core.models.joint import MEAN, JointModel, Model, Weighing
from mlitr_core.models.nesting import find_bounds
from mlitr_core.models.outcome import OutcomeModel
from mlitr_core.models.survival import time_grid
from mlitr_core.observed import Competing, Outcome, Survival
from mlitr_core.sampling import row_shares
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


class Parts:
    """A sample for each model within a `JointModel`. With one outcome it is the whole one alone."""

    def __init__(self, whole: Training) -> None:
        self._whole = whole

    @cached_property
    def further(self) -> tuple[Training, ...]:
        """For each further outcome, the patients who have it."""
        whole = self._whole
        signs = whole.weighing.signs[1:] if whole.weighing else ()
        return tuple(
            self._alone(own.outcome, own.known, sign=int(sign), seed=(whole.seed + place) % 2**32)
            for place, (own, sign) in enumerate(zip(whole.also, signs, strict=True), 1)
        )

    @cached_property
    def samples(self) -> tuple[Training, ...]:
        """A cause's has the other causes censored."""
        whole = self._whole
        if not isinstance(main := whole.outcome, Competing):
            return whole, *self.further
        fits = fit_causes(
            whole.x,
            whole.arm,
            whole.n_arms,
            main,
            whole.sign,
            whole.seed,
            whole.order,
            whole.others,
        )
        causes = (
            self._alone(
                Survival(main.time, had, main.horizon), slice(None), fitted=fit, whole=whole
            )
            for had, fit in zip(main.by_cause.T, fits, strict=True)
        )
        return *causes, *self.further

    def joined(self, models: Sequence[OutcomeModel]) -> Model:
        """One model, from one for each of the `samples`."""
        whole, main = self._whole, len(models) - len(self.further)
        if whole.weighing is None:
            return models[0]
        bounds = find_bounds(whole.outcome, whole.also, whole.weighing.units)
        return JointModel(tuple(models[:main]), tuple(models[main:]), whole.weighing, bounds)

    @cached_property
    def held_out(self) -> Floats:
        """(n, k, models) the predictor for these patients, without their own outcomes."""
        whole = self._whole
        predictor, everyone = whole.model.predictor(whole.x), np.full(len(whole.arm), True)
        known = [everyone] * (len(self.samples) - len(whole.also)) + [o.known for o in whole.also]
        for place, (sample, rows) in enumerate(zip(self.samples, known, strict=True)):
            predictor[rows, :, place] = sample.outcome_fit.held_out
        return predictor

    @cached_property
    def known_weights(self) -> list[Floats]:
        """(n,) for each further outcome. Who lacks one may depend on how the main one went."""
        whole, main = self._whole, self._whole.outcome
        course = [main.capped, main.event_by_horizon] if isinstance(main, Survival) else [main]
        history, share = np.column_stack([whole.x, *course]), row_shares(whole.patient, len(main))
        return [known_weights(history, whole.arm, own.known, share) for own in whole.also]

    def weighed_in(self, reward: Floats) -> Floats:
        """(n,) the main outcome's `reward`, plus all else that counts, filled in where unknown.

        The model shares out among the causes the time that a censored patient is expected to lose.
        """
        whole, model, main = self._whole, self._whole.model, self._whole.outcome
        assert isinstance(model, JointModel)
        means = model.measures(self.held_out)[np.arange(len(reward)), whole.arm, :, MEAN]
        means[:, 0], first = whole.sign * reward, 1 + model.causes
        if isinstance(main, Competing):
            shares = np.where(main.event_by_horizon[:, None], main.by_cause, means[:, 1:first])
            shares /= shares.sum(axis=1, keepdims=True)
            means[:, 1:first] = shares * (main.horizon - means[:, :1])
        for place in np.flatnonzero(model.weighing.weights[first:]).tolist():
            sample = self.further[place]
            means[whole.also[place].known, first + place] = sample.sign * sample.reward
        return np.asarray(whole.sign * means @ model.weighing.weights)

    def _alone(self, outcome: Outcome, rows: Bools | slice, **changes: Any) -> Training:
        """Those `rows`, with this as their only outcome."""
        whole = self._whole
        arrays = {
            name: getattr(whole, name) for name in ("x", "arm", "eligible", "rows", "patient")
        }
        changes |= {name: None if own is None else own[rows] for name, own in arrays.items()}
        changes |= {"outcome": outcome[rows], "others": tuple(x[rows] for x in whole.others)}
        return replace(whole, imputed=None, also=(), weighing=None, notes=[], **changes)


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
            times, sample = (
                time_grid(trained.parts.further[place].survival),
                local.parts.further[place],
            )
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
        figure, weight = expected[:, len(parts)], patients.parts.known_weights[place][rows, None]
        parts.append(figure + weight * (unbiased(further.outcome[rows], place) - figure))
    return np.stack(parts, axis=1), had
