"""The statistics that differ between kinds of outcome.

A *figure* is what a card quotes and calibration checks: the chance of no event by the horizon, the
chance of a yes, or a mean. A *response* is an outcome, or under censoring an unbiased stand-in for
it. Both are in the outcome's own unit and sign.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, Protocol

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.models.censoring import CensoringModel
from mlitr_core.models.joint import Model
from mlitr_core.models.linear import LinearScores
from mlitr_core.observed import Survival
from mlitr_core.outcomes.phrases import Phrases, Y
from mlitr_core.study.outcome_keys import StudyOutcome

REFERENCE_RIDGE = 1.0
"""Worth a patient or a few. It keeps a rare category's coefficient finite."""
SMALLEST_CHANCE = 1e-9


class Sample(Protocol):
    """Training patients and their models, which are fitted only if a kind asks for them."""

    @property
    def survival(self) -> Survival: ...
    @property
    def model(self) -> Model: ...
    @property
    def censoring_model(self) -> CensoringModel: ...


@dataclass(frozen=True, eq=False)
class Curves:
    """Being event-free at `times`, (T,): as `modelled`, (n, k, T), and `observed`, (n, T)."""

    times: Floats
    modelled: Floats
    observed: Floats


@dataclass(frozen=True, eq=False)
class Unbiased:
    """The `response`, and what was `observed` of the figure, each (n,)."""

    response: Floats
    observed: Floats
    curves: Curves | None = None


class Kind(ABC, Generic[Y]):
    """One kind of outcome, whose observations are a `Y`."""

    @property
    @abstractmethod
    def is_timed(self) -> bool:
        """Whether it is a censored time, with a horizon and curves."""

    @property
    @abstractmethod
    def has_events(self) -> bool:
        """Whether it is read from a status, so that its figure is a chance."""

    @property
    @abstractmethod
    def is_share(self) -> bool:
        """Whether its mean is a share of patients."""

    @abstractmethod
    def phrases(self, spec: StudyOutcome) -> Phrases[Y]:
        """Its words."""

    @abstractmethod
    def limits(self, spec: StudyOutcome) -> tuple[float, float]:
        """The lowest and the highest mean that it can have."""

    @abstractmethod
    def events(self, outcome: Y) -> Bools | None:
        """(n,) who had an event that counts; None unless it `has_events`."""

    @abstractmethod
    def complete(self, outcome: Y) -> Bools:
        """(n,) whose outcome is known in full."""

    @abstractmethod
    def unbiased(
        self, outcome: Y, x: Floats, arm: Ints, predictor: Floats, trained: Sample, local: Sample
    ) -> Unbiased:
        """Of n patients, with the `trained` model's `predictor`, (n, k), and `local` censoring."""

    @abstractmethod
    def figures(self, model: Model, x: Floats, sign: int) -> Floats:
        """(n, k) the model's figures."""

    @abstractmethod
    def fit_reference(self, design: Floats, outcome: Y) -> tuple[float, Floats]:
        """The intercept and slopes of the regression that a statistician would fit first."""

    @abstractmethod
    def reference_figure(self, predictor: Floats) -> Floats:
        """The figure at that regression's linear `predictor`."""

    def reference(self, x: Floats, arm: Ints, n_arms: int, outcome: Y, new: Floats) -> Floats:
        """(m, k) its figures for `new` patients, (m, p), with no interactions and no curves."""
        level, slopes = self.fit_reference(np.hstack([x, np.eye(n_arms)[arm]]), outcome)
        shared, own = np.split(slopes, [x.shape[1]])
        predictor = LinearScores(level + own, np.tile(shared[:, None], n_arms))
        return self.reference_figure(predictor(new))


class Uncensored(Kind[Floats]):
    """A number that is known for every patient. It is its own response, and its mean the figure."""

    is_timed = False

    def complete(self, outcome: Floats) -> Bools:
        return np.full(len(outcome), True)

    def unbiased(
        self,
        outcome: Floats,
        x: Floats,
        arm: Ints,
        predictor: Floats,
        trained: Sample,
        local: Sample,
    ) -> Unbiased:
        return Unbiased(outcome, outcome)

    def figures(self, model: Model, x: Floats, sign: int) -> Floats:
        return sign * model.main_merit(model.predictor(x))
