"""The report: one HTML file that opens offline, prints, and holds no patient rows."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import pandas as pd
from plotly.offline import get_plotlyjs

from mlitr_core.advice import overview, scarce_summary, simplicity
from mlitr_core.advice.cautions import evidence_caution
from mlitr_core.advice.few_questions import tree_table, worded
from mlitr_core.advice.rule import FittedRule
from mlitr_core.advice.scarce_queue import allocation_curve, with_cap
from mlitr_core.analysis import Analysis
from mlitr_core.diagnostics.check import Check, check_cohort
from mlitr_core.diagnostics.comparability import MATCHINGS
from mlitr_core.diagnostics.confounding import assess_robustness
from mlitr_core.diagnostics.disagreement import disagreements
from mlitr_core.diagnostics.subgroups import gain_by_recommendation
from mlitr_core.errors import InputError
from mlitr_core.evaluation import sample_size_words
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.folds import OBSERVED
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.learners.registry import TREE
from mlitr_core.reporting.commands import compare_command
from mlitr_core.reporting.documents import report_text
from mlitr_core.reporting.documents.privacy import (
    FEWEST_NAMED,
    without_quoted_cells,
    without_rare_names,
)
from mlitr_core.reporting.documents.report_blocks import (
    Block,
    bullets,
    code,
    figure,
    heading,
    paragraph,
    table,
)
from mlitr_core.reporting.documents.report_calibration import held_out_blocks
from mlitr_core.reporting.documents.report_centres import centre_blocks
from mlitr_core.reporting.documents.report_validation import other_cohorts
from mlitr_core.reporting.documents.templates import render
from mlitr_core.reporting.figures import rule as rule_figures
from mlitr_core.reporting.figures.balance import love_figure, overlap_figure
from mlitr_core.reporting.figures.style import arm_colours
from mlitr_core.reporting.figures.values import curves_figure, values_figure
from mlitr_core.reporting.tables import diagnostics as diagnostic_tables
from mlitr_core.reporting.tables import values as value_tables
from mlitr_core.reporting.tables.allocation import allocation_summary, allocation_table
from mlitr_core.study.cohort import Cohort
from mlitr_core.study.describe import outcome_meaning, patient_flow, read_back, table_one
from mlitr_core.validation.result import card_line


def render_report(analysis: Analysis) -> str:
    """The whole report of an analysis that has a current comparison."""
    cohort, comparison, rule = analysis.cohort, analysis.comparison, analysis.rule
    if cohort is None or comparison is None:
        raise InputError(
            "This analysis has no current comparison to report. Run one in the dashboard, or "
            "make an analysis with mlitr fit."
        )
    unnamed = without_rare_names(cohort, pooled=False)
    check = check_cohort(unnamed, analysis.table, comparison, analysis.is_format_1)
    warnings = [*without_quoted_cells(check.warnings, analysis.table, cohort), *comparison.warnings]
    warnings = list(dict.fromkeys(warnings))
    is_replaced = rule is not None and not analysis.rule_is_primary
    centres = analysis.centres
    elsewhere = card_line(analysis.validations)
    sections = {
        "Question and assumptions": [
            paragraph(report_text.question(cohort)),
            paragraph("The answer holds only if these do:"),
            bullets(report_text.assumptions(cohort)),
        ],
        "Patients": _patients(cohort),
        "Balance and overlap": _balance(check),
        "Values and verdict": _values(cohort, comparison, is_replaced),
        "The rule": _rule(analysis, cohort, comparison),
        "Do the numbers come true?": held_out_blocks(comparison, cohort.shown_outcome),
        "In other cohorts": other_cohorts(analysis, cohort),
        **({"Centre by centre": centre_blocks(centres, analysis.table.name)} if centres else {}),
        "Sensitivity and limits": _limits(check, comparison, warnings, bool(elsewhere)),
        "Methods": [paragraph(report_text.methods(cohort, comparison, analysis.is_format_1))],
        "Reproducing this report": _provenance(analysis, cohort, comparison),
    }
    return render(
        "report.html",
        name=analysis.name,
        today=f"{date.today():%d %B %Y}".lstrip("0"),
        verdict=analysis.verdict if rule else comparison.verdict,
        summary=overview.summary(rule, cohort) if rule else "",
        elsewhere=elsewhere,
        warnings=len(warnings),
        data="trial" if cohort.study.probabilities else "observational",
        sections={title: list(blocks) for title, blocks in sections.items()},
        plotly=get_plotlyjs(),
    )


def _patients(cohort: Cohort) -> Iterator[Block]:
    yield paragraph(f"{read_back(cohort)} {outcome_meaning(cohort)}")
    yield replace(table(patient_flow(cohort), "Patient flow"), numbered=False)
    yield table(
        table_one(without_rare_names(cohort, pooled=True)),
        "Patients by the treatment they received. Categories of under "
        f"{FEWEST_NAMED} patients are not named.",
    )


def _balance(check: Check) -> Iterator[Block]:
    yield paragraph(check.balance.text)
    yield figure(
        love_figure([check.balance]),
        "Largest standardised difference between any two arms, before and after matching each "
        "patient to similar ones in every arm. Lines mark 0.1 and 0.25.",
    )
    balance = diagnostic_tables.balance_table(check.balance)
    caption = f"Balance in the worst pair of arms: {MATCHINGS[check.balance.matching].lower()}."
    yield table(balance.iloc[:, :5], caption, balance)
    yield paragraph(check.overlap.text)
    if check.cohort.study.probabilities is None:
        yield figure(
            overlap_figure(check.overlap),
            "Each patient's estimated chance of each arm, among those who had it and the rest.",
        )
    yield table(diagnostic_tables.overlap_table(check.overlap), "Overlap and weights.")


def _values(cohort: Cohort, comparison: Comparison, is_replaced: bool) -> Iterator[Block]:
    outcome = cohort.shown_outcome
    if is_replaced:
        yield paragraph(
            "This section, and those on the numbers, hidden confounding and subgroups, are about "
            f"the primary method, {rule_label(comparison.primary)}, which is not the rule in use."
        )
    yield paragraph(comparison.verdict.text)
    yield figure(
        values_figure(comparison, outcome),
        "The value of each rule: the mean outcome if it were followed for every patient.",
    )
    yield table(
        value_tables.value_table(comparison, outcome),
        "Values. The verdict rests on the primary method alone.",
        value_tables.value_data(comparison),
    )
    if comparison.curves()[1]:
        yield figure(
            curves_figure(comparison, outcome),
            "Adjusted survival under the rule, observed care and each single treatment."
            + " Guidelines are the dotted lines." * bool(cohort.guidelines)
            + " Bands are pointwise 95% intervals." * bool(comparison.bands()),
        )
    for contrast in comparison.guidelines:
        yield heading(f"Against {contrast.name}")
        yield paragraph(contrast.text)
        if found := disagreements(comparison, contrast.name):
            yield table(
                value_tables.disagreement_table(found, comparison, outcome),
                f"Where the rule and the guideline differ. {value_tables.DISAGREEMENT_CAUTION}",
                value_tables.disagreement_data(found),
            )
    if comparison.verdict.finding == "no-clear-gain" and (pilot := comparison.pilot):
        yield heading("How many patients would settle it?")
        yield paragraph(sample_size_words.detectable_text(pilot, outcome))
        yield table(sample_size_words.needed_table(pilot, outcome), sample_size_words.MEANING)


def _rule(analysis: Analysis, cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    if (rule := analysis.rule) is None:
        yield paragraph("No rule could be fitted to the whole cohort.")
        return
    yield paragraph(f"{overview.summary(rule, cohort)} {evidence_caution(analysis.verdict)}")
    if note := overview.verdict_note(rule, comparison):
        yield paragraph(note)
    yield table(overview.shares_table(cohort, rule.choices), "Who gets what.")
    if rule.choices.min() != rule.choices.max():
        yield figure(
            rule_figures.drivers_figure(rule, cohort), "The covariates that drive the choice."
        )
        if len(names := overview.mappable(rule, cohort)) > 1:
            yield figure(
                rule_figures.map_figure(overview.rule_map(rule, cohort, *names[:2]), cohort),
                "The rule's choice for a patient who is typical in everything else.",
            )
    yield from _few_questions(rule, cohort, comparison)
    yield from _scarcity(rule, cohort, comparison)


def _few_questions(rule: FittedRule, cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    """If they were tested, or are in use."""
    if not (cost := simplicity.cost_text(cohort, comparison)) and rule.method != TREE:
        return
    simple = simplicity.refitted(rule, cohort, TREE)
    tree = worded(simplicity.tree_of(simple), cohort, cohort.arms)
    yield heading("As a few questions")
    yield paragraph(f"{cost} {simplicity.tree_notes(simple, cohort, bool(cost))}")
    if tree.branches:
        yield figure(rule_figures.tree_figure(tree, arm_colours(cohort.arms)), "The questions.")
        yield table(tree_table(tree), "The same questions as a table.")


def _scarcity(rule: FittedRule, cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    scarce, share = scarce_summary.likeliest_scarce(rule, cohort)
    capped = with_cap(rule, cohort, cohort.arms[scarce], share)
    assert capped.cap is not None
    yield heading(f"If only {100 * share:g}% of patients can have {cohort.arms[scarce]}")
    status = (
        "This limit is applied to recommendations."
        if rule.cap
        else "That is today's share. No limit is applied to recommendations."
    )
    yield paragraph(f"{status} {scarce_summary.who_text(capped, cohort, capped.cap)}")
    if comparison.settings.protocol == "paper" or rule.method != comparison.primary:
        return
    curve = allocation_curve(comparison, scarce, scarce_summary.SHARES)
    [point] = allocation_curve(comparison, scarce, (share,))
    yield bullets(scarce_summary.worth_lines(point, cohort))
    if caution := scarce_summary.order_caution(point, cohort):
        yield paragraph(caution)
    today = comparison.estimate(comparison.repeat_scores(OBSERVED))
    yield figure(
        rule_figures.allocation_figure(curve, today, cohort, scarce, share),
        f"Value against the share who can have the treatment. {scarce_summary.CURVE_CAPTION}",
    )
    shown = allocation_summary(curve, comparison, cohort)
    yield table(shown, "Value by share (95% CI).", allocation_table(curve))


def _limits(
    check: Check, comparison: Comparison, warnings: list[str], is_validated: bool
) -> Iterator[Block]:
    cohort = check.cohort
    if warnings:
        yield heading("Warnings")
        yield bullets(warnings)
    if comparison.settings.protocol != "paper":
        yield heading("Hidden confounding")
        if robustness := assess_robustness(cohort, comparison):
            yield paragraph(robustness.text)
            yield table(
                diagnostic_tables.benchmark_table(robustness).head(5),
                "How much variation the strongest measured covariates explain.",
                diagnostic_tables.benchmark_table(robustness),
            )
        else:
            yield paragraph("The rule is the best single treatment, so there is no gain to erase.")
        groups = gain_by_recommendation(comparison)
        scale = value_tables.Scale.of(comparison, cohort.shown_outcome)
        yield heading("Subgroups")
        yield table(
            value_tables.subgroup_table(groups, scale, "Recommended"),
            "The rule's gain within each recommended group (95% CI).",
            value_tables.subgroup_data(groups),
        )
    if check.follow_up is not None:
        yield heading("Follow-up")
        yield paragraph(check.follow_up.text)
        yield table(diagnostic_tables.follow_up_table(cohort, check.follow_up), "Follow-up by arm.")
    yield heading("Limits")
    yield bullets(report_text.limits(is_validated))


def _provenance(analysis: Analysis, cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    settings = replace(comparison.settings, repeats=comparison.repeats)
    facts = {
        "Data": analysis.table.name,
        "SHA-256 of its cells": analysis.table.digest,
        "Seed": str(settings.seed),
        "Versions that wrote this report": report_text.versions(),
    }
    yield table(pd.DataFrame(facts.items(), columns=["Item", "Value"]), "Provenance.")
    yield paragraph("Save this as study.toml:")
    yield code(cohort.study.to_toml())
    which = ", in mlitr 0.1.0, which made them" * analysis.is_format_1
    yield paragraph(f"Then this command gives the values and the verdict{which}:")
    yield code(compare_command(analysis.table.name, settings))
