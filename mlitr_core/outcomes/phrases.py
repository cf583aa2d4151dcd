"""The words that differ between kinds of outcome."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar

from mlitr_core.arrays import Bools, Floats
from mlitr_core.observed import Outcome
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import event_noun, point_in_time, state_before, where_recorded
from mlitr_core.wording.grammar import as_text, capitalised

Y = TypeVar("Y", bound=Outcome)


class Units(NamedTuple):
    """A mean is shown times `factor`, in the unit `level`, and a `difference` in its own."""

    factor: int
    level: str
    difference: str


class Names(NamedTuple):
    """What an outcome's mean is called, and its figure.

    Attributes
    ----------
    heading : over a patient's expected outcomes.
    axis : of a rule's value.
    estimand : the same, within a sentence.
    figure : as in "chance of no death by day 2000".
    """

    heading: str
    axis: str
    estimand: str
    figure: str


class Methods(NamedTuple):
    """What a report says of the analysis.

    Attributes
    ----------
    likelihood, reference, error : the names of the outcome model's likelihood, of the reference
        regression, and of the squared error.
    recorded, time_zero : sentences on where the outcome comes from, and when it counts from.
    """

    likelihood: str
    reference: str
    error: str
    recorded: str
    time_zero: str = "Not in the table. Covariates are taken to date from before treatment."


@dataclass(frozen=True)
class Phrases(ABC, Generic[Y]):
    """How one `outcome` is spoken of. A patient's expected outcomes are shown to `decimals`.

    Where other outcomes are weighed in, whatever speaks of a mean speaks of the *net* sum: `units`,
    `number`, `amount`, `difference`, and the `names` but for `figure`. `unweighed` has the words
    for the outcome's own mean.
    """

    outcome: StudyOutcome
    decimals: int = 0

    @property
    @abstractmethod
    def own_units(self) -> Units: ...

    @property
    @abstractmethod
    def own_names(self) -> Names: ...

    @property
    @abstractmethod
    def methods(self) -> Methods: ...

    @property
    @abstractmethod
    def meaning(self) -> str:
        """What counts as the event, and which way is better."""

    @abstractmethod
    def suited_to(self, values: Y) -> Self:
        """With the decimals that suit these outcomes."""

    @abstractmethod
    def summary(self, values: Y, patients: str) -> str:
        """A sentence on the `patients`: "141 events among 537 patients by day 2000"."""

    @abstractmethod
    def table_rows(self, values: Y) -> dict[str, Bools | Floats]:
        """For Table 1, by label: (n,) flags to count, or numbers to take the median of."""

    @abstractmethod
    def happened(self, values: Y, position: int) -> str:
        """What happened to one patient."""

    @abstractmethod
    def prognosis(self, figures: Sequence[float], when: str) -> tuple[str, list[str]]:
        """A sentence up to "with" the first arm, and the other arms' figures as they follow it.

        `when` names the time of the figures, if they have one.
        """

    def modelling_notes(self, imputes_all: bool) -> list[str]:
        """Sentences on whatever was done to these outcomes before they were modelled."""
        return []

    @property
    def unweighed(self) -> Self:
        return replace(self, outcome=self.outcome.unweighed)

    @property
    def units(self) -> Units:
        own = self.own_units
        if not self.outcome.is_weighed:
            return own
        if own.factor > 1:
            unit = f"net {event_noun(self.outcome)}s per {own.factor}"
            return Units(own.factor, unit, unit)
        unit = f"net {own.level or 'units'}"
        return own._replace(level=unit, difference=unit)

    @property
    def names(self) -> Names:
        own = self.own_names
        if not self.outcome.is_weighed:
            return own
        unit = self.units.level
        heading = f"{capitalised(unit)}, with the outcomes weighed"
        estimand = f"a weighted sum of outcomes, in {unit}, that starts from {own.estimand}"
        return own._replace(heading=heading, axis=heading, estimand=estimand)

    @property
    def state(self) -> str:
        return state_before(self.outcome)

    @property
    def event(self) -> str:
        """The event by its name, or else as the table records it, such as `Status = Died`."""
        recorded = (
            f"{part.status} = {' or '.join(map(as_text, part.values))}"
            if part.status
            else part.when
            for part in self.outcome.parts
        )
        return self.outcome.name or " or ".join(recorded)

    @property
    def origin(self) -> str:
        """The study's landmark, such as "day 90"; "" where times count from the start."""
        landmark = self.outcome.landmark
        return point_in_time(self.outcome, landmark) if landmark else ""

    @property
    def factor(self) -> int:
        return self.units.factor

    def landmarks(self) -> dict[str, float]:
        """The times at which a card quotes chances, by their names."""
        return {}

    def number(self, value: float) -> str:
        """An outcome without its unit."""
        shown = round(self.factor * value, self.decimals) + 0.0
        return f"{shown:,.{self.decimals}f}" + "%" * (self.units.level == "%" and self.factor > 1)

    def amount(self, value: float) -> str:
        """An outcome with its unit."""
        number = self.number(value)
        return number if number.endswith("%") else f"{number} {self.units.level}".strip()

    def difference(self, value: float) -> str:
        """The size of a difference between two outcomes, with its unit."""
        return self.amount(abs(value)).replace("%", " percentage points")

    def _resolving(self, spread: float) -> Self:
        return replace(self, decimals=max(0, math.ceil(math.log10(50 / spread))))

    def _event_meaning(self, better: str) -> str:
        what = "A death" if event_noun(self.outcome) == "death" else "The event"
        return f"{what} is counted where {where_recorded(self.outcome)}. {better} better."

    def _of_crowd(self, crowd: int, chances: Sequence[float], fate: str) -> tuple[str, list[str]]:
        count, *others = (f"{crowd * chance:.0f}" for chance in chances)
        who = f" who are {self.state} at {self.origin}" if self.origin else ""
        return f"Of {crowd:,} patients like this one{who}, about {count} would {fate}", others
