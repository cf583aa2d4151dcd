"""The outcome model of a study with causes or further outcomes.

Its P *parts* are the main outcome, each of its causes, and each further outcome. A part has two
*measures*, in its own unit and sign:

    part          MEAN               RISK
    a time        restricted mean    chance of the event by the horizon
    a cause       mean time lost     cumulative incidence at the horizon
    any other     mean               the same

A patient's outcome is the sum of the parts' means, times `weights`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.models.links import Hazards, incidence
from mlitr_core.models.nesting import Bound
from mlitr_core.models.outcome import OutcomeModel

MEAN, RISK = 0, 1


@dataclass(frozen=True, eq=False)
class Weighing:
    """How the outcomes count.

    Attributes
    ----------
    signs : (1 + further outcomes,) 1 where a higher mean is better, else -1.
    units : (further outcomes,) each one's unit of time, in the main outcome's.
    worth : (P - 1,) as the study has it, for each cause and further outcome.
    """

    signs: Floats
    units: Floats
    worth: Floats

    @property
    def weights(self) -> Floats:
        """(P,) the main outcome has lost all the causes' time already, so a cause adds the rest."""
        causes, further = np.split(self.worth, [len(self.worth) - len(self.units)])
        return np.concatenate([[1], 1 - causes, further * self.signs[1:] * self.signs[0]])

    @property
    def is_neutral(self) -> bool:
        return not self.weights[1:].any()


@dataclass(frozen=True, eq=False)
class JointModel:
    """`main` has a model for each cause's hazard, or else the main outcome's alone.

    A predictor is (..., k, models), with those of `main` before those of `also`.
    """

    main: tuple[OutcomeModel, ...]
    also: tuple[OutcomeModel, ...]
    weighing: Weighing
    bounds: tuple[Bound, ...]

    @property
    def causes(self) -> int:
        return len(self.main) if len(self.main) > 1 else 0

    @property
    def horizon(self) -> float | None:
        return self.main[0].horizon

    def with_worth(self, worth: Iterable[float]) -> "JointModel":
        """With another worth for each cause and further outcome. Nothing is fitted again."""
        return replace(self, weighing=replace(self.weighing, worth=np.fromiter(worth, float)))

    def predictor(self, x: Floats) -> Floats:
        return np.stack([model.predictor(x) for model in (*self.main, *self.also)], axis=-1)

    def errors(self, x: Floats, predictor: Floats, at: float | None = None) -> Floats:
        """(n, draws, k, models) as each model has them. The time `at` is the main outcome's."""
        errors = [
            model.errors(x, predictor[..., place], at if place < len(self.main) else None, place)
            for place, model in enumerate((*self.main, *self.also))
        ]
        return np.stack(errors, axis=-1)

    def merit(self, x: Floats) -> Floats:
        """(n, k) the weighted sum under each arm, signed so that higher is better."""
        return self.merit_of(self.predictor(x))

    def merit_of(self, predictor: Floats) -> Floats:
        if self.weighing.is_neutral:
            return self.main_merit(predictor)
        return np.asarray(self.weighing.signs[0] * self.summed(self.measures(predictor)))

    def main_merit(self, predictor: Floats) -> Floats:
        """(..., k) that of the main outcome alone."""
        return np.asarray(self.weighing.signs[0] * self.main_measures(predictor)[..., 0, MEAN])

    def summed(self, measures: Floats) -> Floats:
        """The outcome, in the main one's unit and sign, from `measures`, (..., P, 2)."""
        return measures[..., MEAN] @ self.weighing.weights

    def measures(self, predictor: Floats) -> Floats:
        """(..., k, P, 2) each part's, held within the `bounds`."""
        parts, first = list(np.moveaxis(self.main_measures(predictor), -2, 0)), 1 + self.causes
        for place in range(len(self.also)):
            own = self._further(place, predictor)
            for bound in (each for each in self.bounds if each.target == len(parts)):
                if bound.at is None:
                    source = parts[bound.source]
                elif bound.source < first:
                    source = self.main_measures(predictor, bound.at)[..., bound.source, :]
                else:
                    source = self._further(bound.source - first, predictor, bound.at)
                own = bound.held(own, source)
            parts.append(own)
        return np.stack(parts, axis=-2)

    def main_measures(self, predictor: Floats, at: float | None = None) -> Floats:
        """(..., k, 1 + causes, 2) those of the main outcome and its causes, by the time `at`."""
        if not self.causes:
            own = _measures(self.main[0], self.weighing.signs[0], predictor[..., 0], at)
            return own[..., None, :]
        links = [model.link for model in self.main if isinstance(model.link, Hazards)]
        hazards = np.array([link.hazards(predictor[..., c]) for c, link in enumerate(links)])
        at = float(links[0].knots[-1]) if at is None else at
        causes = np.stack(incidence(hazards, links[0].knots, at), axis=-1)
        whole = causes.sum(axis=0)
        whole[..., MEAN] = at - whole[..., MEAN]
        return np.stack([whole, *causes], axis=-2)

    def curves(self, predictor: Floats, at: Floats) -> Floats:
        """(..., k, m) the chance of no event of the main outcome by the times `at`, (m,)."""
        each = [model.curves(predictor[..., c], at) for c, model in enumerate(self.main)]
        return np.asarray(np.prod(each, axis=0))

    def incidences(self, predictor: Floats, at: Floats) -> Floats:
        """(..., k, causes, m) each cause's cumulative incidence at the times `at`, (m,)."""
        return np.stack([self.main_measures(predictor, t)[..., 1:, RISK] for t in at], axis=-1)

    def _further(self, place: int, predictor: Floats, at: float | None = None) -> Floats:
        own = predictor[..., len(self.main) + place]
        return _measures(self.also[place], self.weighing.signs[1 + place], own, at)


def _measures(model: OutcomeModel, sign: float, predictor: Floats, at: float | None) -> Floats:
    """(..., k, 2) of one outcome without causes."""
    link, mean = model.link, sign * model.merit_of(predictor)
    if not isinstance(link, Hazards):
        return np.stack([mean, mean], axis=-1)
    if at is None:
        return np.stack([mean, 1 - link.survival(predictor, link.knots[-1:])[..., 0]], axis=-1)
    lost, risk = incidence(link.hazards(predictor)[None], link.knots, at)
    return np.stack([at - lost[0], risk[0]], axis=-1)


Model = OutcomeModel | JointModel
