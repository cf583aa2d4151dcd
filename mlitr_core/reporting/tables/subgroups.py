"""Each arm against a reference within a study's subgroups, and the words that go with that."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.effects.single_treatments import Pair
from mlitr_core.evaluation.effects.subgroups import FEWEST_IN_ARM, SubgroupEffects, WithinLevels
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.run_log import LoggedRun, added_after_results
from mlitr_core.meanings.vocabulary import UNTREATED
from mlitr_core.reporting.tables.values import Scale, estimate_columns
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.wording.grammar import quoted, set_off

EVERYONE = "All patients"
LATER = "added after results were seen"
NO_INTERVALS = "The subgroups are not shown: this run gives no intervals for single treatments."
_WITHHELD = "What stands in the way of naming a winner can distort any finding on subgroups too."
_SIGNIFICANT = 0.05


class Level(NamedTuple):
    """For each arm but the reference, its gain over that; None with too few patients."""

    name: str
    patients: int
    gains: tuple[Estimate | None, ...]


class Group(NamedTuple):
    """`p` is of no difference between the levels in any pair of arms, and `arm_p` in each arm's."""

    name: str
    label: str
    is_later: bool
    levels: tuple[Level, ...]
    p: float | None
    arm_p: tuple[float | None, ...]

    @property
    def title(self) -> str:
        return self.label + f" ({LATER})" * self.is_later


@dataclass(frozen=True, eq=False)
class Forest:
    """The `arms` against the `reference`. `dropped` are subgroups that only the first run had."""

    reference: str
    arms: tuple[str, ...]
    all_arms: tuple[str, ...]
    everyone: Level
    groups: tuple[Group, ...]
    dropped: tuple[str, ...]
    outcome: StudyOutcome
    scale: Scale
    is_restricted: bool

    def table(self) -> pd.DataFrame:
        def cells(level: Level) -> list[str]:
            gains = (self.scale.difference(gain) or "too few patients" for gain in level.gains)
            return [f"{level.patients:,}", *gains]

        rows = [[EVERYONE, *cells(self.everyone)]]
        for group in self.groups:
            rows += [[f"{group.label}: {level.name}", *cells(level)] for level in group.levels]
            tests = ("" if p is None else p_text(p) for p in group.arm_p)
            rows.append([f"{group.title}: do the levels differ?", "", *tests])
        return pd.DataFrame(rows, columns=["Subgroup", "Patients", *self.arms])

    def data(self) -> pd.DataFrame:
        """The same, unrounded, with a row for each level and arm."""
        whole = Group("", "", False, (self.everyone,), None, (None,) * len(self.arms))
        return pd.DataFrame(
            {"subgroup": group.name, "level": level.name, "patients": level.patients}
            | {"arm": arm, "reference": self.reference}
            | estimate_columns("gain", gain)
            | {"p": p, "p_any_pair": group.p, "added_after_results": group.is_later}
            for group in (whole, *self.groups)
            for level in group.levels
            for arm, gain, p in zip(self.arms, level.gains, group.arm_p, strict=True)
        )

    @property
    def meaning(self) -> str:
        unit = self.scale.difference_unit
        return (
            f"The mean outcome with each treatment, less that with {set_off(self.reference)}"
            + f", in {unit}" * bool(unit)
            + f" (95% CI); {self.outcome.better} is better."
            + " Patients who may not have a treatment get the best open one instead."
            * self.is_restricted
        )

    @property
    def cautions(self) -> str:
        return " ".join(self._cautions())

    def _cautions(self) -> Iterator[str]:
        if self.groups:
            yield (
                "Judge a subgroup by the test that its levels differ, not by which intervals "
                "cross zero. Among many subgroups some stand out by chance, and no p allows for "
                "their number."
            )
        if any(group.is_later for group in self.groups):
            yield f"Those {LATER} are leads for another study, not findings."
        if any(None in level.gains for group in self.groups for level in group.levels):
            yield f"A difference needs {FEWEST_IN_ARM} patients in both arms."
        if self.dropped:
            yield f"Removed after results were seen: {quoted(self.dropped, len(self.dropped))}."


def forest(
    cohort: Cohort,
    comparison: Comparison,
    log: tuple[LoggedRun, ...] = (),
    reference: str | None = None,
) -> Forest | None:
    """None if the single treatments have no intervals."""
    if not (choices := references(cohort, comparison)):
        return None
    reference = reference if reference in choices else choices[0]
    arms = tuple(arm for arm in cohort.arms if arm in choices and arm != reference)
    study, outcome = cohort.study, cohort.shown_outcome
    later, pairs = added_after_results(log, study), _with_intervals(comparison)
    overall = [WithinLevels(pair.arm, pair.over, (pair.interval,), None) for pair in pairs]
    gains = tuple(_against(overall, arm, reference).gains[0] for arm in arms)
    first = log[0].study if log else None
    return Forest(
        reference,
        arms,
        cohort.arms,
        Level(EVERYONE, round(cohort.share.sum()), gains),
        tuple(_group(each, arms, reference, each.name in later) for each in comparison.subgroups),
        tuple(each for each in (first or study).subgroups if each not in study.subgroups),
        outcome,
        Scale.of(comparison, outcome),
        cohort.eligible is not None,
    )


def references(cohort: Cohort, comparison: Comparison) -> list[str]:
    """The arms that could be the reference: any named like a control first, then the largest."""
    compared = {arm for pair in _with_intervals(comparison) for arm in (pair.arm, pair.over)}
    sizes = dict(zip(cohort.arms, np.bincount(cohort.arm, cohort.share), strict=True))
    return sorted(
        (arm for arm in cohort.arms if arm in compared),
        key=lambda arm: (not re.fullmatch(UNTREATED, arm.strip(), re.IGNORECASE), -sizes[arm]),
    )


def overall_text(cohort: Cohort, comparison: Comparison) -> str:
    """What the one test over all covariates shows, and what stands in its way; "" if nothing."""
    found = _test_text(cohort, comparison)
    is_doubted = comparison.verdict.withheld and bool(found or comparison.subgroups)
    return f"{found} {_WITHHELD * is_doubted}".strip()


def _test_text(cohort: Cohort, comparison: Comparison) -> str:
    if (test := comparison.modification) is None:
        return ""
    whom = ", in the patients who may have every treatment," * (not comparison.eligible.all())
    start = f"One test over all covariates{whom} finds"
    claim = f"that the differences between treatments vary between patients ({p_text(test.p)})"
    is_shown = comparison.verdict.finding == "individualise"
    if test.p >= _SIGNIFICANT:
        rest = " The verdict rests on another test, of the rule itself." * is_shown
        return f"{start} no clear sign {claim}. That is no proof that they are alike for all.{rest}"
    most = f", most of all with {cohort.label(test.covariate)}" if test.covariate else ""
    return f"{start} signs {claim}{most}. That alone does not show that the best treatment changes."


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.1 else 2}f}"


def _with_intervals(comparison: Comparison) -> list[Pair]:
    singles = comparison.verdict.singles
    return [pair for pair in singles.pairs if pair.interval] if singles else []


def _group(found: SubgroupEffects, arms: Sequence[str], reference: str, is_later: bool) -> Group:
    pairs = [_against(found.pairs, arm, reference) for arm in arms]
    gains = zip(*(pair.gains for pair in pairs), strict=True)
    levels = tuple(map(Level, found.levels, found.patients, gains))
    return Group(found.name, found.label, is_later, levels, found.p, tuple(p.p for p in pairs))


def _against(pairs: Sequence[WithinLevels], arm: str, reference: str) -> WithinLevels:
    [pair] = (each for each in pairs if {each.arm, each.over} == {arm, reference})
    if pair.arm == arm:
        return pair
    gains = tuple(e and Estimate(-e.value, -e.high, -e.low, e.se) for e in pair.gains)
    return WithinLevels(arm, reference, gains, pair.p)
