"""A measurement."""

from collections.abc import Sequence
from math import inf
from typing import Self

from sklearn.linear_model import Ridge

from mlitr_core.arrays import Bools, Floats
from mlitr_core.outcomes.kind import REFERENCE_RIDGE, Uncensored
from mlitr_core.outcomes.phrases import Methods, Names, Phrases, Units
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.wording.values import plain, rounded_like


class Continuous(Uncensored):
    has_events = False
    is_share = False

    def phrases(self, spec: StudyOutcome) -> Phrases[Floats]:
        return ContinuousPhrases(spec)

    def limits(self, spec: StudyOutcome) -> tuple[float, float]:
        return -inf, inf

    def events(self, outcome: Floats) -> None:
        return None

    def fit_reference(self, design: Floats, outcome: Floats) -> tuple[float, Floats]:
        line = Ridge(REFERENCE_RIDGE).fit(design, outcome)
        return line.intercept_, line.coef_

    def reference_figure(self, predictor: Floats) -> Floats:
        return predictor


class ContinuousPhrases(Phrases[Floats]):
    @property
    def own_units(self) -> Units:
        return Units(1, self.outcome.unit, self.outcome.unit)

    @property
    def own_names(self) -> Names:
        column, unit = str(self.outcome.column), self.outcome.unit
        heading = column if unit in column else f"{column} ({unit})"
        axis = f"Mean {column}, {unit}" if unit else f"Mean {column}"
        return Names(heading, axis, f"the mean of {heading}", f"mean {column}")

    @property
    def methods(self) -> Methods:
        recorded = f"As recorded in {self.outcome.column}."
        return Methods("normal", "linear", "mean squared error", recorded)

    @property
    def meaning(self) -> str:
        return f"{self.outcome.better.capitalize()} is better."

    def suited_to(self, values: Floats) -> Self:
        return self._resolving(float(values.std()) or 1.0)

    def summary(self, values: Floats, patients: str) -> str:
        mean = f"{rounded_like(values.mean(), values)} {self.outcome.unit}".strip()
        return f"{self.outcome.column} averages {mean} among {patients}."

    def table_rows(self, values: Floats) -> dict[str, Bools | Floats]:
        return {f"Outcome: {self.outcome.column}": values}

    def happened(self, values: Floats, position: int) -> str:
        return f"{plain(values[position])} {self.outcome.unit}".strip()

    def prognosis(self, figures: Sequence[float], when: str) -> tuple[str, list[str]]:
        first, *others = figures
        mean = self.unweighed.amount(first)
        start = f"In patients like this one, {self.outcome.column} averages {mean}"
        return start, list(map(self.number, others))

    def modelling_notes(self, imputes_all: bool) -> list[str]:
        return ["The outcome model cut errors at 3.5 standard deviations if both tails were heavy."]
