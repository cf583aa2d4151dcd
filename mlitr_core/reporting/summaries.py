"""Results as sentences and small tables, for a terminal or a notebook."""

import math
from collections.abc import Iterable, Iterator, Sequence
from textwrap import fill
from typing import TypeAlias

import pandas as pd

from mlitr_core.checks.result import Check
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.read_back import read_back, read_back_further
from mlitr_core.evaluation import sample_size_words
from mlitr_core.evaluation.calibration.findings import findings
from mlitr_core.evaluation.calibration.measures import Calibration
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.sample_size import required
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.outcomes import kind_of, phrases_of
from mlitr_core.reporting.tables.calibration import arms_table, causes_table, causes_title
from mlitr_core.reporting.tables.centres import centre_table
from mlitr_core.reporting.tables.outcomes import NOT_BY_PAPER, OutcomeTables, in_slices
from mlitr_core.reporting.tables.robustness import robustness_table
from mlitr_core.reporting.tables.subgroups import NO_INTERVALS, forest, overall_text
from mlitr_core.reporting.tables.validation import population_text, shift_table
from mlitr_core.reporting.tables.values import (
    best_single_note,
    chance_note,
    pair_table,
    value_table,
)
from mlitr_core.robustness.result import Robustness
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import event_noun, with_event
from mlitr_core.validation.centres.result import ByCentre
from mlitr_core.validation.result import Validation

Block: TypeAlias = str | pd.DataFrame
"""A line, which a leading line break sets apart from the one before, or a table of text."""

_STRATEGIES_ACROSS = 3
_WIDTH = 100


def as_lines(blocks: Iterable[Block], wrapped: bool = False) -> str:
    def text(block: Block) -> str:
        if not isinstance(block, str):
            return "\n" + _aligned(block)
        return "\n".join(fill(line, _WIDTH) for line in block.split("\n")) if wrapped else block

    return "\n".join(map(text, blocks))


def of_check(check: Check) -> Iterator[Block]:
    content = check.to_json()
    yield read_back(check.cohort)
    yield from read_back_further(check.cohort)
    counts = {"Patients": content["arms"]}
    if check.cohort.eligible is not None:
        counts["Eligible"] = content["eligible"]
    yield _table(
        ["Arm", *counts],
        ([arm, *(f"{each[arm]:,}" for each in counts.values())] for arm in content["arms"]),
    )
    if excluded := content["excluded"]:
        yield _table(["Excluded", "Rows"], ([e["reason"], f"{e['count']:,}"] for e in excluded))
    keys = "before", "adaptive", "after"
    yield _table(
        ["Largest standardised difference", "Before matching", "Adaptive", "On covariates"],
        (
            [title, *(_figure(row[f"smd_{key}"], 2) for key in keys)]
            for title, row in zip(check.balance.titles, content["balance"], strict=True)
        ),
    )


def of_comparison(comparison: Comparison, cohort: Cohort) -> Iterator[Block]:
    outcome = cohort.shown_outcome
    yield from of_verdict(comparison)
    yield from of_values(comparison, outcome)
    if comparison.verdict.singles:
        yield pair_table(comparison, outcome)
        yield from _note(chance_note(comparison, outcome))
    yield from _of_subgroups(comparison, cohort)
    yield from of_outcomes(comparison, cohort, with_differences=True)
    if comparison.calibration:
        yield from _of_calibration(comparison.calibration, outcome)


def of_verdict(comparison: Comparison) -> Iterator[Block]:
    yield comparison.verdict.text
    yield from (each.text for each in comparison.guidelines)


def of_values(comparison: Comparison, outcome: StudyOutcome) -> Iterator[Block]:
    rows = comparison.to_json()["values"]
    largest = max(abs(row["value"] or 0) for row in rows) or 1
    decimals = max(1, 2 - math.floor(math.log10(largest)) + (largest >= 1))
    unit = phrases_of(outcome).units.level
    if kind_of(outcome).is_share:
        net = f"net {event_noun(outcome)}s per patient"
        unit = net if outcome.is_weighed else f"share {with_event(outcome)}"
    columns = {"value": f"Value ({unit})" if unit else "Value"}
    if comparison.settings.protocol == "paper":
        columns |= {"sd": "SD over repeats"}
    else:
        columns |= {"low": "95% CI from", "high": "to"}
    yield _table(
        [f"Rule ({outcome.better} is better)", *columns.values()],
        (
            [_rule(comparison, row["rule"]), *(_figure(row[key], decimals) for key in columns)]
            for row in rows
        ),
    )
    yield from _note(best_single_note(comparison, outcome))


def of_outcomes(comparison: Comparison, cohort: Cohort, with_differences: bool) -> Iterator[Block]:
    """Nothing for a study with one outcome."""
    if comparison.parts:
        yield from _of_outcomes(OutcomeTables.of(comparison, cohort), with_differences)
    elif cohort.study.full_worth:
        yield from _note(NOT_BY_PAPER)


def of_sample_size(
    comparison: Comparison, outcome: StudyOutcome, gain: float | None
) -> Iterator[Block]:
    """After no clear gain, or if a `gain` is named."""
    if gain is not None or (comparison.verdict.finding == "no-clear-gain" and comparison.pilot):
        pilot, words = required(comparison.pilot), sample_size_words
        needed = "For the patients that a gain would need, add --gain."
        if gain is not None:
            needed = f"{words.needed_text(pilot, gain, outcome)} {words.MEANING}"
        yield from _note(f"{words.detectable_text(pilot, outcome)} {needed}")


def of_centres(found: ByCentre, heading: str = "\nCentre by centre:") -> Iterator[Block]:
    yield from (heading, *found.sentences, *found.details)
    yield centre_table(found, found.centres)


def of_robustness(found: Robustness, heading: str = "\nRobustness: ") -> Iterator[Block]:
    yield heading + found.text
    yield robustness_table(found)


def of_validation(validation: Validation, first: Cohort) -> Iterator[Block]:
    yield from (validation.verdict.in_full, population_text(validation, first))
    if validation.covers == "rule":
        yield value_table(validation, validation.outcome)
        if validation.parts:
            yield from _of_outcomes(OutcomeTables.there(validation), with_differences=True)
    yield shift_table(validation, first)
    if calibration := validation.fair_calibration:
        yield from _of_calibration(calibration, validation.outcome)


def _of_subgroups(comparison: Comparison, cohort: Cohort) -> Iterator[Block]:
    yield from _note(overall_text(cohort, comparison))
    if not cohort.study.subgroups:
        return
    if (found := forest(cohort, comparison)) is None:
        yield from _note(NO_INTERVALS)
        return
    yield from _note(found.meaning)
    yield found.table()
    yield from _note(found.cautions)


def _of_calibration(calibration: Calibration, outcome: StudyOutcome) -> Iterator[Block]:
    found = findings(calibration, outcome)
    yield from (f"\n{found.text}", *found.notes, f"The {phrases_of(outcome).names.figure}:")
    yield arms_table(calibration, outcome)
    if calibration.causes:
        yield f"\n{causes_title(outcome)}:"
        yield causes_table(calibration, outcome)


def _of_outcomes(outcomes: OutcomeTables, with_differences: bool) -> Iterator[Block]:
    """A few strategies at a time, to fit a terminal."""
    tables = {outcomes.caption: outcomes.table()}
    if with_differences:
        tables[outcomes.differences_caption] = outcomes.differences()
    for caption, table in tables.items():
        yield f"\n{caption}"
        yield from in_slices(table, _STRATEGIES_ACROSS)


def _aligned(table: pd.DataFrame) -> str:
    """The first column to the left and the rest, which hold figures, to the right."""
    lines = [list(table.columns), *table.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in lines
    )


def _note(text: str) -> Iterator[Block]:
    if text:
        yield f"\n{text}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(headings))


def _rule(comparison: Comparison, rule: str) -> str:
    """The rule's name, and what it means if eligibility changes that."""
    label = comparison.label(rule)
    return rule if label == rule_label(rule) else f"{rule} ({label})"


def _figure(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:,.{decimals}f}"
