"""A right-censored time to an event, judged by its mean up to a horizon."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.models.censoring import unbiased_outcomes
from mlitr_core.models.cox import fit_cox, time_ranks
from mlitr_core.models.joint import Model
from mlitr_core.models.survival import time_grid
from mlitr_core.observed import Competing, Survival
from mlitr_core.outcomes.kind import (
    REFERENCE_RIDGE,
    SMALLEST_CHANCE,
    Curves,
    Kind,
    Sample,
    Unbiased,
)
from mlitr_core.outcomes.phrases import Methods, Names, Phrases, Units
from mlitr_core.rounding import to_digits
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import (
    after_landmark,
    event_noun,
    horizon_text,
    name_in_brackets,
    where_recorded,
)
from mlitr_core.wording.grammar import counted
from mlitr_core.wording.values import plain

_LARGEST_LOG_HAZARD = 30.0
_LANDMARKS = {
    "1 week": 7.0,
    **{f"{n} month{'s' * (n > 1)}": n * DAYS_IN["months"] for n in (1, 3, 6)},
    **{f"{n} year{'s' * (n > 1)}": n * DAYS_IN["years"] for n in (1, 2, 3, 4, 5, 10, 15, 20)},
}


class TimeToEvent(Kind[Survival]):
    is_timed = True
    has_events = True
    is_share = False

    def phrases(self, spec: StudyOutcome) -> Phrases[Survival]:
        return TimeToEventPhrases(spec)

    def limits(self, spec: StudyOutcome) -> tuple[float, float]:
        assert spec.horizon is not None
        return 0, spec.horizon

    def events(self, outcome: Survival) -> Bools:
        return outcome.event_by_horizon

    def complete(self, outcome: Survival) -> Bools:
        return outcome.complete

    def unbiased(
        self,
        outcome: Survival,
        x: Floats,
        arm: Ints,
        predictor: Floats,
        trained: Sample,
        local: Sample,
    ) -> Unbiased:
        times = time_grid(trained.survival)
        modelled = trained.model.curves(predictor, times)
        response, observed = unbiased_outcomes(
            local.censoring_model, x, arm, outcome, times, modelled[np.arange(len(arm)), arm]
        )
        return Unbiased(response, observed[:, -1], Curves(times, modelled, observed))

    def figures(self, model: Model, x: Floats, sign: int) -> Floats:
        return model.curves(model.predictor(x), np.array([model.horizon]))[:, :, 0]

    def fit_reference(self, design: Floats, outcome: Survival) -> tuple[float, Floats]:
        """Cox's, for the log of the cumulative hazard at the horizon."""
        event, rank = outcome.event_by_horizon, time_ranks(outcome.capped)
        slopes = fit_cox(design, outcome.capped, event, REFERENCE_RIDGE)
        at_risk = np.bincount(rank, np.exp(design @ slopes))[::-1].cumsum()[::-1]
        return np.log(max(np.sum(1 / at_risk[rank[event]]), SMALLEST_CHANCE)), slopes

    def reference_figure(self, predictor: Floats) -> Floats:
        return np.asarray(np.exp(-np.exp(np.minimum(predictor, _LARGEST_LOG_HAZARD))))


class TimeToEventPhrases(Phrases[Survival]):
    @property
    def own_units(self) -> Units:
        return Units(1, self.outcome.unit, self.outcome.unit)

    @property
    def own_names(self) -> Names:
        spec, state, after = self.outcome, self.state, after_landmark(self.outcome)
        unit, horizon = spec.unit or "time", plain(spec.horizon)
        ahead = f"{horizon} after {self.origin}" if self.origin else f"next {horizon}"
        span = f"{horizon} {spec.unit}".strip()
        then = f"{after}, in patients {state} then" if after else ""
        return Names(
            heading=f"{unit.capitalize()} {state}, of the {ahead}",
            axis=f"Mean {unit} {state}, out of {spec.horizon:,g}{after}",
            estimand=f"the mean time {self.state_in_full} over the first {span}{then}",
            figure=f"chance of no {event_noun(spec)}{name_in_brackets(spec)} {horizon_text(spec)}",
        )

    @property
    def methods(self) -> Methods:
        spec = self.outcome
        start = f"the date in {spec.start}" if spec.start else f"when {spec.parts[0].when} is 0"
        return Methods(
            "piecewise-exponential",
            "Cox",
            "Brier score",
            f"Counted where {where_recorded(spec, 40)}. Follow-up that ended early is censored.",
            f"A landmark at {self.origin} after {start}."
            if self.origin
            else f"Follow-up counts from {start}, which is taken to be that moment.",
        )

    @property
    def meaning(self) -> str:
        longer = "longer" if self.outcome.better == "higher" else "shorter"
        return self._event_meaning(f"A {longer} time to it is")

    def suited_to(self, values: Survival) -> Self:
        return self._resolving(values.horizon / 2)

    def summary(self, values: Survival, patients: str) -> str:
        spec = self.outcome
        events = counted(int(values.event_by_horizon.sum()), event_noun(spec))
        return f"{events}{name_in_brackets(spec)} among {patients} {horizon_text(spec)}."

    def table_rows(self, values: Survival) -> dict[str, Bools | Floats]:
        spec = self.outcome
        events = f"{event_noun(spec).capitalize()}s{name_in_brackets(spec)} {horizon_text(spec)}"
        rows: dict[str, Bools | Floats] = {events: values.event_by_horizon}
        if isinstance(values, Competing):
            causes = zip(spec.cause_names, values.by_cause.T, strict=True)
            rows |= {f"Cause: {name}": had for name, had in causes}
        return rows | {"Follow-up ended early": ~values.complete}

    def happened(self, values: Survival, position: int) -> str:
        when = self.unweighed.amount(values.time[position] + (self.outcome.landmark or 0))
        when += " from the start" if self.origin else ""
        if not values.event[position]:
            return f"Last seen {self.state} at {when}"
        if isinstance(values, Competing):
            when += f" ({self.outcome.cause_names[values.cause[position]]})"
        return f"{'Died' if event_noun(self.outcome) == 'death' else 'Event'} at {when}"

    def prognosis(self, figures: Sequence[float], when: str) -> tuple[str, list[str]]:
        when = f"{when} later" if self.origin else f"after {when}"
        return self._of_crowd(100, figures, f"be {self.state_in_full} {when}")

    def modelling_notes(self, imputes_all: bool) -> list[str]:
        whose = "every time was" if imputes_all else "censored times were"
        return [
            f"Times were capped at the horizon and, for methods that need complete times, {whose} "
            "replaced by the conditional mean from an out-of-bag random survival forest."
        ]

    def landmarks(self) -> dict[str, float]:
        """Up to three round times by their names, the last at or near the horizon."""
        horizon, unit = float(self.outcome.horizon or 0), self.outcome.unit
        times: dict[str, float] = {}
        if days := DAYS_IN.get(unit.lower().removesuffix("s") + "s"):
            known = {name: length / days for name, length in _LANDMARKS.items()}
            times = {name: min(t, horizon) for name, t in known.items() if t <= 1.02 * horizon}
        if len(times) < 3:
            rounded = [to_digits(share * horizon, 1) for share in (0.2, 0.5)]
            times = {f"{plain(t)} {unit}".strip(): t for t in rounded}
        if max(times.values()) < 0.9 * horizon:
            times[f"{plain(horizon)} {unit}".strip()] = horizon
        names, values = list(times), np.array(list(times.values()))
        nearest = (np.abs(values - share * horizon).argmin() for share in (0.2, 0.59, 1))
        return {names[place]: float(values[place]) for place in nearest}

    @property
    def state_in_full(self) -> str:
        """The `state` for a sentence, which has room for the event's name."""
        name = self.outcome.name
        return f"free of {name}" if name and self.state != "alive" else self.state
