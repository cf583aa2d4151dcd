"""Results as text for a terminal."""

import math
from typing import TYPE_CHECKING

from mlitr_core.cli.console import print_table

if TYPE_CHECKING:
    import pandas as pd

    from mlitr_core.checks.result import Check
    from mlitr_core.cohort.cohort import Cohort
    from mlitr_core.evaluation.calibration.measures import Calibration
    from mlitr_core.evaluation.comparison import Comparison
    from mlitr_core.reporting.tables.outcomes import OutcomeTables
    from mlitr_core.robustness.result import Robustness
    from mlitr_core.study.outcome_keys import StudyOutcome
    from mlitr_core.validation.centres.result import ByCentre
    from mlitr_core.validation.result import Validation

_STRATEGIES_ACROSS = 3


def print_check(check: "Check") -> None:
    from mlitr_core.cohort.read_back import read_back, read_back_further

    content = check.to_json()
    print(read_back(check.cohort), *read_back_further(check.cohort), sep="\n")
    counts = {"Patients": content["arms"]}
    if check.cohort.eligible is not None:
        counts["Eligible"] = content["eligible"]
    print_table(
        ["Arm", *counts],
        ([arm, *(f"{each[arm]:,}" for each in counts.values())] for arm in content["arms"]),
    )
    if excluded := content["excluded"]:
        print_table(["Excluded", "Rows"], ([e["reason"], f"{e['count']:,}"] for e in excluded))
    keys = "before", "adaptive", "after"
    print_table(
        ["Largest standardised difference", "Before matching", "Adaptive", "On covariates"],
        (
            [title, *(_figure(row[f"smd_{key}"], 2) for key in keys)]
            for title, row in zip(check.balance.titles, content["balance"], strict=True)
        ),
    )


def print_comparison(comparison: "Comparison", cohort: "Cohort") -> None:
    from mlitr_core.outcomes import kind_of, phrases_of
    from mlitr_core.reporting.tables.values import best_single_note, chance_note, pair_table
    from mlitr_core.study.outcome_words import event_noun, with_event

    content, outcome = comparison.to_json(), cohort.shown_outcome
    largest = max(abs(row["value"] or 0) for row in content["values"]) or 1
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
    print_verdict(comparison)
    print_table(
        [f"Rule ({outcome.better} is better)", *columns.values()],
        (
            [_rule(comparison, row["rule"]), *(_figure(row[key], decimals) for key in columns)]
            for row in content["values"]
        ),
    )
    _print_note(best_single_note(comparison, outcome))
    if comparison.verdict.singles:
        _print_frame(pair_table(comparison, outcome))
        _print_note(chance_note(comparison, outcome))
    print_subgroups(comparison, cohort)
    print_outcomes(comparison, cohort, with_differences=True)
    if comparison.calibration:
        print_calibration(comparison.calibration, outcome)


def print_subgroups(comparison: "Comparison", cohort: "Cohort") -> None:
    from mlitr_core.reporting.tables.subgroups import NO_INTERVALS, forest, overall_text

    _print_note(overall_text(cohort, comparison))
    if not cohort.study.subgroups:
        return
    if (found := forest(cohort, comparison)) is None:
        _print_note(NO_INTERVALS)
        return
    _print_note(found.meaning)
    _print_frame(found.table())
    _print_note(found.cautions)


def print_outcomes(comparison: "Comparison", cohort: "Cohort", with_differences: bool) -> None:
    """Nothing for a study with one outcome."""
    from mlitr_core.reporting.tables.outcomes import NOT_BY_PAPER, OutcomeTables

    if comparison.parts:
        _print_outcomes(OutcomeTables.of(comparison, cohort), with_differences)
    elif cohort.study.full_worth:
        print(f"\n{NOT_BY_PAPER}")


def print_calibration(calibration: "Calibration", outcome: "StudyOutcome") -> None:
    from mlitr_core.evaluation.calibration.findings import findings
    from mlitr_core.outcomes import phrases_of
    from mlitr_core.reporting.tables.calibration import arms_table, causes_table, causes_title

    found, table = findings(calibration, outcome), arms_table(calibration, outcome)
    print("", found.text, *found.notes, f"The {phrases_of(outcome).names.figure}:", sep="\n")
    _print_frame(table)
    if calibration.causes:
        print(f"\n{causes_title(outcome)}:")
        _print_frame(causes_table(calibration, outcome))


def print_centres(found: "ByCentre") -> None:
    from mlitr_core.reporting.tables.centres import centre_table

    print("", "Centre by centre:", *found.sentences, *found.details, sep="\n")
    _print_frame(centre_table(found, found.centres))


def print_robustness(found: "Robustness") -> None:
    from mlitr_core.reporting.tables.robustness import robustness_table

    print(f"\nRobustness: {found.text}")
    _print_frame(robustness_table(found))


def print_validation(validation: "Validation", first: "Cohort") -> None:
    from mlitr_core.reporting.tables.outcomes import OutcomeTables
    from mlitr_core.reporting.tables.validation import population_text, shift_table
    from mlitr_core.reporting.tables.values import value_table

    print(validation.verdict.in_full, population_text(validation, first), sep="\n")
    if validation.covers == "rule":
        _print_frame(value_table(validation, validation.outcome))
        if validation.parts:
            _print_outcomes(OutcomeTables.there(validation), with_differences=True)
    _print_frame(shift_table(validation, first))
    if calibration := validation.fair_calibration:
        print_calibration(calibration, validation.outcome)


def print_verdict(comparison: "Comparison") -> None:
    print(comparison.verdict.text, *(each.text for each in comparison.guidelines), sep="\n")


def print_sample_size(
    comparison: "Comparison", outcome: "StudyOutcome", gain: float | None
) -> None:
    """After no clear gain, or if a `gain` is named."""
    from mlitr_core.evaluation import sample_size_words as words
    from mlitr_core.evaluation.sample_size import required

    if gain is not None or (comparison.verdict.finding == "no-clear-gain" and comparison.pilot):
        pilot = required(comparison.pilot)
        needed = "For the patients that a gain would need, add --gain."
        if gain is not None:
            needed = f"{words.needed_text(pilot, gain, outcome)} {words.MEANING}"
        print(f"\n{words.detectable_text(pilot, outcome)} {needed}")


def _print_outcomes(outcomes: "OutcomeTables", with_differences: bool) -> None:
    """A few strategies at a time, to fit a terminal."""
    from mlitr_core.reporting.tables.outcomes import in_slices

    tables = {outcomes.caption: outcomes.table()}
    if with_differences:
        tables[outcomes.differences_caption] = outcomes.differences()
    for caption, table in tables.items():
        print(f"\n{caption}")
        for part in in_slices(table, _STRATEGIES_ACROSS):
            _print_frame(part)


def _print_note(text: str) -> None:
    if text:
        print(f"\n{text}")


def _print_frame(table: "pd.DataFrame") -> None:
    print_table(list(table.columns), table.astype(str).to_numpy().tolist())


def _rule(comparison: "Comparison", rule: str) -> str:
    """The rule's name, and what it means if eligibility changes that."""
    from mlitr_core.evaluation.value_words import rule_label

    label = comparison.label(rule)
    return rule if label == rule_label(rule) else f"{rule} ({label})"


def _figure(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:,.{decimals}f}"
