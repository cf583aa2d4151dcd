"""An event that happened, 1, or did not, 0."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.special import expit, logit

from mlitr_core.arrays import Bools, Floats
from mlitr_core.models.linear import fit_logit
from mlitr_core.outcomes.kind import REFERENCE_RIDGE, SMALLEST_CHANCE, Uncensored
from mlitr_core.outcomes.phrases import Methods, Names, Phrases, Units
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import (
    event_noun,
    is_any_death,
    name_in_brackets,
    where_recorded,
    with_event,
)
from mlitr_core.wording.grammar import counted


class Binary(Uncensored):
    has_events = True
    is_share = True

    def phrases(self, spec: StudyOutcome) -> Phrases[Floats]:
        return BinaryPhrases(spec)

    def limits(self, spec: StudyOutcome) -> tuple[float, float]:
        return 0, 1

    def events(self, outcome: Floats) -> Bools:
        return outcome > 0

    def fit_reference(self, design: Floats, outcome: Floats) -> tuple[float, Floats]:
        if not np.ptp(outcome):
            chance = np.clip(outcome[0], SMALLEST_CHANCE, 1 - SMALLEST_CHANCE)
            return logit(chance), np.zeros(design.shape[1])
        odds = fit_logit(design, outcome.astype(np.int64), REFERENCE_RIDGE)
        return np.diff(odds.intercepts)[0], np.diff(odds.slopes)[:, 0]

    def reference_figure(self, predictor: Floats) -> Floats:
        return np.asarray(expit(predictor))


class BinaryPhrases(Phrases[Floats]):
    own_units = Units(100, "%", "percentage points")

    @property
    def own_names(self) -> Names:
        spec, is_death = self.outcome, is_any_death(self.outcome)
        event = "death" if is_death else f"the event ({spec.name or spec.column})"
        return Names(
            heading=f"Chance of {'death' if is_death else self.event}",
            axis=f"Patients {with_event(spec)}, %",
            estimand=f"the share of patients {'who die' if is_death else f'with {self.event}'}",
            figure=f"chance of {event}",
        )

    @property
    def methods(self) -> Methods:
        recorded = f"Counted where {where_recorded(self.outcome, 40)}."
        return Methods("logistic", "logistic", "Brier score", recorded)

    @property
    def meaning(self) -> str:
        more = "More" if self.outcome.better == "higher" else "Fewer"
        return self._event_meaning(f"{more} {event_noun(self.outcome)}s are")

    def suited_to(self, values: Floats) -> Self:
        return replace(self, decimals=int(values.mean() < 0.1))

    def summary(self, values: Floats, patients: str) -> str:
        events = counted(int(values.sum()), event_noun(self.outcome))
        return f"{events}{name_in_brackets(self.outcome)} among {patients} ({values.mean():.0%})."

    def table_rows(self, values: Floats) -> dict[str, Bools | Floats]:
        return {f"Outcome: {self.outcome.name or self.outcome.column}": values > 0}

    def happened(self, values: Floats, position: int) -> str:
        if is_any_death(self.outcome):
            return "Died" if values[position] else "Survived"
        return "Had the outcome" if values[position] else "Did not have the outcome"

    def prognosis(self, figures: Sequence[float], when: str) -> tuple[str, list[str]]:
        fate = "die" if is_any_death(self.outcome) else f"have the outcome ({self.event})"
        return self._of_crowd(100 * 10**self.decimals, figures, fate)
