"""The headline's contrasts, and the same under one variant."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import exp
from typing import Literal, TypeAlias

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.checks.registry import check_data
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.population import restricted, study_selection
from mlitr_core.diagnostics.overlap import assess_overlap
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import Comparison, compare_cohort
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.evaluation.settings import Settings
from mlitr_core.parallel import one_thread
from mlitr_core.reading.table import Table
from mlitr_core.robustness.regression import NoFitError, regress
from mlitr_core.robustness.variants import Variant

Obstacle: TypeAlias = Literal["not-comparable", "refused", "no-fit"]

_QUICKEST = "outcome-model"
"""The single treatments' scores are the same under every method."""
_REPEATS = 2
"""Enough for the single treatments. A rule's interval narrows with repeats, so it gets them all."""


@dataclass(frozen=True)
class Ratio:
    """A hazard ratio or an odds ratio, with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Difference:
    """The value of `rule` less that of `over`, in the outcome's own unit and sign."""

    rule: str
    over: str
    gain: float
    low: float | None
    high: float | None
    ratio: Ratio | None = None

    def side(self, sign: int) -> int:
        """1 if `rule` is clearly the better, -1 if `over` is, and otherwise 0."""
        if self.low is None or self.high is None:
            return 0
        return sign * ((self.low > 0) - (self.high < 0))

    def reversed(self) -> "Difference":
        low, high = (None if end is None else -end for end in (self.high, self.low))
        return Difference(self.over, self.rule, -self.gain, low, high)


@dataclass(frozen=True)
class Trial:
    """What a variant gave for its `patients`: `differences`, or an `obstacle`.

    Attributes
    ----------
    overlapping : where the arms are not comparable, how many could have had every one.
    cause : why it was refused. That may quote a cell, so no document prints it.
    """

    variant: Variant
    patients: int | None = None
    differences: tuple[Difference, ...] = ()
    obstacle: Obstacle | None = None
    overlapping: int | None = None
    cause: str = ""

    @property
    def code(self) -> str:
        return self.variant.code

    def like(self, main: Difference) -> Difference | None:
        """Its own estimate of the same contrast."""
        return _among(self.differences, main)


def headline(comparison: Comparison) -> tuple[Difference, ...]:
    """The rule's gain if the verdict is `individualise`, then the leading arm's over each."""
    singles = comparison.verdict.singles
    leads = [d for d in _of_arms(comparison) if singles and d.rule == treat_all(singles.leader)]
    return *(_of_rule(comparison) if comparison.verdict.finding == "individualise" else ()), *leads


def trial_task(
    table: Table, cohort: Cohort, comparison: Comparison, variant: Variant
) -> Callable[[], Trial]:
    """One variant's work, for a worker process. It holds none of the comparison's folds."""
    wanted, settings = headline(comparison), comparison.settings
    if variant.code == "regression":
        arms = np.eye(len(cohort.arms))
        given = np.array([arms[comparison.choices(treat_all(a))].mean(0) for a in cohort.arms])
        return partial(_by_regression, cohort, variant, wanted, given, settings.seed)
    method, repeats = comparison.primary, comparison.repeats
    if comparison.verdict.finding != "individualise":
        method, repeats = _QUICKEST, min(repeats, _REPEATS)
    seed = settings.seed if variant.seed is None else variant.seed
    settings = replace(settings, methods=(method,), repeats=repeats, seed=seed)
    return partial(_by_comparison, table, cohort, variant, wanted, settings)


def _by_comparison(
    table: Table, cohort: Cohort, variant: Variant, wanted: Sequence[Difference], settings: Settings
) -> Trial:
    try:
        with one_thread():
            own = cohort if variant.code == "seed" else _cohort_under(table, cohort, variant)
        if isinstance(own, Trial):
            return own
        comparison = compare_cohort(own, settings, jobs=1)
    except InputError as error:
        return Trial(variant, obstacle="refused", cause=str(error))
    found = [*_of_rule(comparison), *_of_arms(comparison)]
    differences = tuple(filter(None, (_among(found, each) for each in wanted)))
    if len(differences) < len(wanted):
        failures = (cause for fold in comparison.folds for cause in fold.failures.values())
        cause = next(failures, "It leaves an arm with no patients.")
        return Trial(variant, own.patients, obstacle="refused", cause=cause)
    return Trial(variant, own.patients, differences)


def _cohort_under(table: Table, cohort: Cohort, variant: Variant) -> Cohort | Trial:
    """The variant's patients, or the finding that their arms can hardly be compared."""
    selection = study_selection(table, variant.changed(cohort.study))
    everyone = selection.cohort
    try:
        own = restricted(everyone)
    except InputError:
        if not (overlap := assess_overlap(everyone)).is_predictable:
            raise
    else:
        if (overlap := assess_overlap(own)).comparable:
            check_data(selection)  # which refuses a study that has become meaningless
            return own
    patients = overlap.cohort.patients
    overlapping = round(overlap.cohort.share[~overlap.unlikely.any(axis=1)].sum())
    return Trial(variant, patients, obstacle="not-comparable", overlapping=overlapping)


def _by_regression(
    cohort: Cohort, variant: Variant, wanted: Sequence[Difference], given: Floats, seed: int
) -> Trial:
    """It gives every patient the same best arm, so it has no estimate of the rule's gain."""
    codes = {treat_all(arm): code for code, arm in enumerate(cohort.arms)}
    leads = [each for each in wanted if each.rule in codes]
    try:
        with one_thread():
            found = regress(cohort, [(codes[d.rule], codes[d.over]) for d in leads], given, seed)
    except NoFitError:
        return Trial(variant, cohort.patients, obstacle="no-fit")
    differences = []
    for lead, each in zip(leads, found, strict=True):
        own, log, ratio = each.difference, each.coefficient, None
        if cohort.kind.has_events:
            ratio = Ratio(*(exp(min(end, 100)) for end in (log.value, log.low, log.high)))
        differences.append(Difference(lead.rule, lead.over, own.value, own.low, own.high, ratio))
    return Trial(variant, cohort.patients, tuple(differences))


def _of_rule(comparison: Comparison) -> list[Difference]:
    """The verdict's own figures, which are clear just where it is `individualise`."""
    verdict = comparison.verdict
    if verdict.gain is None:
        return []
    return [Difference(comparison.primary, BEST_SINGLE, verdict.gain, verdict.low, verdict.high)]


def _of_arms(comparison: Comparison) -> list[Difference]:
    singles, found = comparison.verdict.singles, []
    for pair in singles.pairs if singles else ():
        ends = (pair.interval.low, pair.interval.high) if pair.interval else (None, None)
        found.append(Difference(treat_all(pair.arm), treat_all(pair.over), pair.gain, *ends))
    return found


def _among(found: Sequence[Difference], like: Difference) -> Difference | None:
    both_ways = (*found, *(each.reversed() for each in found))
    return next((d for d in both_ways if (d.rule, d.over) == (like.rule, like.over)), None)
