"""Every rule's value for each cause and each outcome, from the same folds and the same choices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.effects.single_treatments import Pair, single_pairs
from mlitr_core.evaluation.extrapolation import doubts
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.values import Value, cross_fitted_values, within_range
from mlitr_core.learners.parts import weighing_of
from mlitr_core.models.joint import MEAN, RISK
from mlitr_core.models.nesting import Bound, find_bounds
from mlitr_core.observed import Competing, Survival
from mlitr_core.rounding import to_digits
from mlitr_core.study.outcome_keys import StudyOutcome

Role: TypeAlias = Literal["main", "cause", "also"]


@dataclass(frozen=True, eq=False)
class Measure:
    """Each rule's value of one measure, and each pair of single treatments, the better first."""

    values: tuple[Value, ...]
    pairs: tuple[Pair, ...]

    def of(self, rule: str) -> Value:
        return next(value for value in self.values if value.rule == rule)


@dataclass(frozen=True, eq=False)
class Part:
    """The main outcome, whose `name` is "", a cause, or a further outcome.

    A cause's `mean` is the time lost to it. `risk` is the chance of the event by the horizon, which
    only a time or a cause has.
    """

    name: str
    role: Role
    mean: Measure
    risk: Measure | None


@dataclass(frozen=True, eq=False)
class FurtherOutcome:
    """A further `outcome` as it is shown, and how many patients are `lacking` it."""

    outcome: StudyOutcome
    lacking: int


def further_outcomes(cohort: Cohort) -> dict[str, FurtherOutcome]:
    """A time is given the main outcome's landmark, from which it counts."""
    main, found = cohort.study.outcome, {}
    for name, own in cohort.also.items():
        spec = cohort.about(name).shown_outcome
        if main.landmark and spec.horizon:
            landmark = to_digits(main.landmark * main.in_unit_of(spec), 4)
            spec = spec.model_copy(update={"landmark": landmark})
        found[name] = FurtherOutcome(spec, int(np.ceil(cohort.share[~own.known].sum().round(6))))
    return found


def by_outcome(cohort: Cohort, stack: FoldStack, methods: Sequence[str]) -> tuple[Part, ...]:
    """Nothing for a study with one outcome and no causes, or under the paper's protocol."""
    weighing = weighing_of(cohort.study)
    if weighing is None or not all(fold.scored for fold in stack.folds):
        return ()

    def measure(about: Cohort, place: int, which: int, doubt: Floats) -> Measure:
        own = stack.measuring(place, which)
        values = cross_fitted_values(about, own, methods, doubt[which])
        possible = tuple(within_range(value, about) for value in values)
        return Measure(possible, single_pairs(about, own, values, doubt[which]))

    parts = []
    for place, (name, role, about) in enumerate(_cohorts(cohort)):
        risk, whole = None, about if role == "also" else cohort
        doubt = doubts(whole.without(~cohort.also[name].known, "") if role == "also" else whole)
        if isinstance(about.outcome, Survival):
            by_horizon = about.by_horizon("lower" if whole.sign > 0 else "higher")
            risk = measure(by_horizon, place, RISK, doubt)
        parts.append(Part(name, role, measure(about, place, MEAN, doubt), risk))
    for bound in find_bounds(cohort.outcome, tuple(cohort.also.values()), weighing.units):
        if bound.at is None:
            parts[bound.target] = _held(bound, parts[bound.target], parts[bound.source])
    return tuple(parts)


def _cohorts(cohort: Cohort) -> Iterator[tuple[str, Role, Cohort]]:
    """Each part's, which says how few events an arm has and which way is better."""
    yield "", "main", cohort.unweighed
    if isinstance(main := cohort.outcome, Competing):
        spec = cohort.study.outcome
        spec = spec.model_copy(update={"better": "lower" if cohort.sign > 0 else "higher"})
        for name, had in zip(spec.cause_names, main.by_cause.T, strict=True):
            yield name, "cause", cohort.judged_by(spec, Survival(main.time, had, main.horizon))
    yield from ((name, "also", cohort.about(name)) for name in cohort.also)


def _held(bound: Bound, target: Part, source: Part) -> Part:
    """With its values within the bound. Differences stay as they are."""

    def measures(part: Part) -> Floats:
        both = part.mean, part.risk or part.mean
        return np.array([[value.value for value in each.values] for each in both]).T

    def moved(measure: Measure, held: Floats) -> Measure:
        values = (
            replace(old, value=new, low=min(old.low or 0, new), high=max(old.high or 0, new))
            for old, new in zip(measure.values, held.tolist(), strict=True)
        )
        return replace(measure, values=tuple(values))

    mean, risk = bound.held(measures(target), measures(source)).T
    risks = target.risk and moved(target.risk, risk)
    return replace(target, mean=moved(target.mean, mean), risk=risks)
