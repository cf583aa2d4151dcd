"""Outcomes and covariate values in a clinician's words."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.outcomes import Survival
from mlitr_core.reading.dates import spell_date
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import point_in_time, state_before
from mlitr_core.wording.grammar import as_text

_LANDMARKS = {
    "1 week": 7.0,
    **{f"{n} month{'s' * (n > 1)}": n * DAYS_IN["months"] for n in (1, 3, 6)},
    **{f"{n} year{'s' * (n > 1)}": n * DAYS_IN["years"] for n in (1, 2, 3, 4, 5, 10, 15, 20)},
}


@dataclass(frozen=True)
class Phrases:
    """How one cohort's outcome is spoken of. `decimals` suit its spread, as it is shown."""

    outcome: StudyOutcome
    decimals: int

    @classmethod
    def of(cls, cohort: Cohort) -> "Phrases":
        outcome, values = cohort.shown_outcome, cohort.outcome
        if isinstance(values, Survival):
            spread = values.horizon / 2
        elif outcome.kind == "binary":
            return cls(outcome, int(values.mean() < 0.1))
        else:
            spread = float(values.std()) or 1.0
        return cls(outcome, max(0, math.ceil(math.log10(50 / spread))))

    @property
    def state(self) -> str:
        return state_before(self.outcome)

    @property
    def state_in_full(self) -> str:
        """The `state` for a sentence, which has room for the event's name."""
        name = self.outcome.name
        return f"free of {name}" if name and self.state != "alive" else self.state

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
    def measure(self) -> str:
        """A heading for expected outcomes."""
        outcome = self.outcome
        if outcome.kind == "survival":
            unit = (outcome.unit or "time").capitalize()
            span = plain(outcome.horizon)
            span = f"{span} after {self.origin}" if self.origin else f"next {span}"
            return f"{unit} {self.state}, of the {span}"
        if outcome.kind == "binary":
            return f"Chance of {'death' if self.state == 'alive' else self.event}"
        named = not outcome.unit or outcome.unit in str(outcome.column)
        return str(outcome.column) if named else f"{outcome.column} ({outcome.unit})"

    @property
    def factor(self) -> int:
        """What a value is multiplied by to be shown: a chance is shown as a percentage."""
        return 100 if self.outcome.kind == "binary" else 1

    def number(self, value: float) -> str:
        """An outcome without its unit."""
        shown = round(self.factor * value, self.decimals) + 0.0
        return f"{shown:,.{self.decimals}f}" + "%" * (self.factor > 1)

    def amount(self, value: float) -> str:
        """An outcome with its unit."""
        return f"{self.number(value)} {self.outcome.unit if self.factor == 1 else ''}".strip()

    def difference(self, value: float) -> str:
        """The size of a difference between two outcomes, with its unit."""
        return self.amount(abs(value)).replace("%", " percentage points")

    def landmarks(self) -> dict[str, float]:
        """Up to three round times by their names, the last at or near the horizon."""
        horizon, unit = float(self.outcome.horizon or 0), self.outcome.unit
        times: dict[str, float] = {}
        if days := DAYS_IN.get(unit.lower().removesuffix("s") + "s"):
            known = {name: length / days for name, length in _LANDMARKS.items()}
            times = {name: min(t, horizon) for name, t in known.items() if t <= 1.02 * horizon}
        if len(times) < 3:
            rounded = [float(f"{share * horizon:.1g}") for share in (0.2, 0.5)]
            times = {f"{plain(t)} {unit}".strip(): t for t in rounded}
        if max(times.values()) < 0.9 * horizon:
            times[f"{plain(horizon)} {unit}".strip()] = horizon
        names, values = list(times), np.array(list(times.values()))
        nearest = (np.abs(values - share * horizon).argmin() for share in (0.2, 0.59, 1))
        return {names[place]: float(values[place]) for place in nearest}


def plain(value: object) -> str:
    """A covariate's value as it would be written in the notes."""
    if isinstance(value, float | int | np.number):
        if pd.isna(value):
            return "blank"
        size = abs(float(value))
        return f"{value:,.0f}" if size >= 1e4 else f"{value:.{3 if size < 1 else 5}g}"
    return str(value)


def as_shown(cohort: Cohort, column: str, value: object) -> str:
    """A value of a covariate or an input: its label, or else `plain`."""
    if isinstance(value, date):
        return "blank" if value is pd.NaT else spell_date(value.toordinal())
    if (label := cohort.shown(column, value)) != as_text(value):
        return label
    if isinstance(value, float) and value % 1 and cohort.study.lineage.formula(column):
        return plain(float(f"{value:.4g}"))
    return plain(value)
