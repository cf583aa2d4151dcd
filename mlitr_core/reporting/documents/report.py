"""The report of an analysis. It holds no patient rows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import pandas as pd
from plotly.offline import get_plotlyjs

from mlitr_core.advice.overall import overview
from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.analysis import Analysis
from mlitr_core.checks.clock.follow_up import follow_up_text
from mlitr_core.checks.concerns import Concerns
from mlitr_core.checks.result import Check, check_cohort
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.rare_categories import (
    FEWEST_NAMED,
    without_rare_names,
)
from mlitr_core.cohort.read_back import outcome_meaning, patient_flow, read_back, read_back_further
from mlitr_core.diagnostics import confounding_words
from mlitr_core.diagnostics.comparability import MATCHINGS
from mlitr_core.diagnostics.confounding import assess_confounding
from mlitr_core.diagnostics.disagreement import disagreements
from mlitr_core.diagnostics.follow_up import FollowUp
from mlitr_core.errors import InputError
from mlitr_core.evaluation import sample_size_words
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.run_log import account, changed_after_results
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.findings import Audience, texts
from mlitr_core.reporting.commands import compare_command
from mlitr_core.reporting.documents import report_protocol, report_text
from mlitr_core.reporting.documents.report_blocks import (
    Block,
    bullets,
    code,
    figure,
    heading,
    numbered,
    paragraph,
    table,
)
from mlitr_core.reporting.documents.report_calibration import held_out_blocks
from mlitr_core.reporting.documents.report_centres import centre_blocks
from mlitr_core.reporting.documents.report_outcomes import outcome_section
from mlitr_core.reporting.documents.report_robustness import horizon_blocks, robustness_section
from mlitr_core.reporting.documents.report_rule import rule_blocks
from mlitr_core.reporting.documents.report_subgroups import subgroup_section
from mlitr_core.reporting.documents.report_validation import other_cohorts, where_tested
from mlitr_core.reporting.documents.templates import render, today
from mlitr_core.reporting.figures.balance import love_figure, overlap_figure
from mlitr_core.reporting.figures.flow import flow_figure
from mlitr_core.reporting.figures.values import curves_figure, values_figure
from mlitr_core.reporting.tables import diagnostics as diagnostic_tables
from mlitr_core.reporting.tables import values as value_tables
from mlitr_core.reporting.tables.patients import TABLE_ONE_NOTE, missing_table, table_one
from mlitr_core.reporting.tables.runs import RUNS_CAPTION, runs_table
from mlitr_core.validation.result import card_line, earlier_line


@dataclass(frozen=True)
class Report:
    """`opening` is the verdict and what must be read with it. It `is_good` news for the rule."""

    name: str
    opening: list[str]
    is_good: bool
    disclaimer: str
    sections: dict[str, list[Block]]


def render_report(analysis: Analysis) -> str:
    """One HTML file that opens offline and prints."""
    report = compose_report(analysis)
    return render("report.html", report=report, today=today(), plotly=get_plotlyjs())


def compose_report(analysis: Analysis) -> Report:
    """The whole report of an analysis that has a current comparison."""
    cohort, comparison, rule = analysis.cohort, analysis.comparison, analysis.rule
    if cohort is None or comparison is None:
        raise InputError(
            "This analysis has no current comparison to report. Run one in the dashboard, or "
            "make an analysis with mlitr fit."
        )
    unnamed = without_rare_names(cohort, pooled=False)
    check = check_cohort(unnamed, analysis.checked, comparison, analysis.edition.adaptive_matching)
    concerns, warnings = Concerns(check.findings), list(texts(check.findings, Audience.DOCUMENT))
    is_replaced = rule is not None and not analysis.rule_is_primary
    centres, verdict = analysis.centres, analysis.verdict if rule else comparison.verdict
    elsewhere = card_line(analysis.validations)
    has_failed = any(t.is_bad_news for t in (*analysis.validations, *analysis.earlier_validations))
    gravest = _first_warning(warnings)
    said = ["The rule in use has not been tested."]
    if verdict:
        said = [*verdict.beside_findings, *(contrast.text for contrast in verdict.guidelines)]
    is_good = bool(verdict and verdict.is_good)
    if rule and (evidence := evidence_for(rule, cohort, verdict)).is_limited:
        said, is_good = [evidence.caution, *evidence.sentences], is_good and not evidence.caution
    opening = [
        "" if concerns.comparable else gravest,
        *said,
        analysis.turns_on,
        analysis.unfinished,
        elsewhere,
        earlier_line(analysis.earlier_validations),
        changed_after_results(analysis.log),
        gravest if concerns.comparable else "",
        f"{overview.TESTED_AND_FINAL} {overview.summary(rule, cohort, concerns)}" if rule else "",
    ]
    sections: dict[str, Iterable[Block]] = {
        "Question and assumptions": _question(cohort, comparison),
        "Patients": _patients(cohort, check.follow_up),
        "Balance and overlap": _balance(check),
        "Values and verdict": _values(cohort, comparison, is_replaced),
        **subgroup_section(cohort, comparison, analysis.log),
        "The final rule": rule_blocks(rule, cohort, comparison, concerns),
        "Do the numbers come true?": held_out_blocks(comparison, cohort.shown_outcome),
        "In other cohorts": other_cohorts(analysis, cohort),
        **({"Centre by centre": centre_blocks(centres, analysis.table.name)} if centres else {}),
        **robustness_section(analysis),
        "Sensitivity and limits": _limits(cohort, comparison, warnings, where_tested(analysis)),
        "Methods": _methods(analysis, cohort, comparison),
        "For the authors to add": [
            paragraph(report_protocol.FOR_AUTHORS),
            bullets(report_protocol.TO_ADD),
        ],
        "Reproducing this report": _provenance(analysis, cohort, comparison),
    }
    data = "trial" if cohort.study.probabilities else "observational"
    return Report(
        analysis.name,
        list(filter(None, opening)),
        is_good and not (concerns.bears_on_all or has_failed or analysis.turns_on),
        f"Research decision support from {data} data. This file holds no patient rows.",
        numbered(sections),
    )


def _first_warning(warnings: list[str]) -> str:
    if len(warnings) < 2:
        return "".join(f"Warning: {warning}" for warning in warnings)
    return f"The gravest of {len(warnings)} warnings (see Sensitivity and limits): {warnings[0]}"


def _question(cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    yield paragraph(report_text.question(cohort))
    yield table(
        report_protocol.target_trial_table(cohort, comparison),
        "The trial that would answer it, and what stands in for each part.",
        label="Target trial",
    )
    yield paragraph("The answer holds only if these do:")
    yield bullets(report_text.assumptions(cohort))


def _patients(cohort: Cohort, follow_up: FollowUp | None) -> Iterator[Block]:
    yield paragraph(
        " ".join([read_back(cohort), outcome_meaning(cohort), *read_back_further(cohort)])
    )
    yield figure(flow_figure(cohort), "From the table to the treatment groups.")
    yield table(patient_flow(cohort), "Each row left out counts once.", label="Patient flow")
    yield table(
        table_one(without_rare_names(cohort, pooled=True)),
        f"Patients by the treatment they received. {TABLE_ONE_NOTE} Categories of under "
        f"{FEWEST_NAMED} patients are not named.",
    )
    if cohort.covariates.isna().any(axis=None):
        yield table(missing_table(cohort), "Missing covariates by arm. Table 1 says which.")
    else:
        yield paragraph("No covariate is missing for any of these patients.")
    if follow_up is not None:
        yield paragraph(follow_up_text(cohort, follow_up))
        yield table(
            diagnostic_tables.follow_up_table(cohort, follow_up),
            "Follow-up by arm. The median is the reverse Kaplan-Meier curve's, over all follow-up; "
            "the rest is up to the horizon.",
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
    if check.cohort.eligible is not None:
        caption += " Unlike in Table 1, two arms are compared in the patients who may have both."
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
    main = value_tables.main_rules(comparison)
    yield figure(
        values_figure(comparison, outcome, main),
        "The value of each strategy: the mean outcome if it were followed for every patient.",
    )
    if comparison.settings.protocol != "paper":
        yield figure(
            values_figure(comparison, outcome, paired=True),
            "Every method and strategy against the best single treatment, with 95% intervals.",
        )
    yield table(
        value_tables.value_table(comparison, outcome),
        "Values. The verdict rests on the primary method alone.",
        value_tables.value_data(comparison),
    )
    if note := value_tables.best_single_note(comparison, outcome):
        yield paragraph(note)
    if comparison.verdict.singles:
        yield table(
            value_tables.pair_table(comparison, outcome),
            value_tables.pair_caption(comparison, outcome, cohort.eligible is not None),
            value_tables.pair_data(comparison),
        )
    if comparison.curves()[1]:
        yield figure(
            curves_figure(comparison, outcome),
            "Adjusted survival under the rule, observed care and each single treatment."
            + " Guidelines are the dotted lines." * bool(cohort.guidelines)
            + " Bands are pointwise 95% intervals." * bool(comparison.bands()),
        )
    yield from horizon_blocks(cohort, comparison)
    yield from outcome_section(cohort, comparison)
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


def _limits(
    cohort: Cohort, comparison: Comparison, warnings: list[str], tested: str
) -> Iterator[Block]:
    if warnings:
        yield heading("Warnings")
        yield bullets(warnings)
    if comparison.settings.protocol != "paper":
        yield heading("Hidden confounding")
        if confounding := assess_confounding(cohort, comparison):
            yield paragraph(confounding_words.reading(cohort, confounding))
            if cohort.study.probabilities is None:
                yield paragraph(confounding_words.in_detail(cohort, confounding))
            yield table(
                diagnostic_tables.benchmark_table(confounding).head(6),
                diagnostic_tables.benchmark_caption(cohort.eligible is not None),
                diagnostic_tables.benchmark_table(confounding),
            )
        else:
            yield paragraph("There is no estimated difference for it to erase.")
    yield heading("Limits")
    yield bullets([tested, *report_text.limits(cohort)])


def _methods(analysis: Analysis, cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    yield from map(paragraph, report_text.methods(cohort, comparison, analysis.edition))
    yield paragraph(account(analysis.log))
    if len(analysis.log) > 1:
        yield table(runs_table(analysis.log), RUNS_CAPTION)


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
    which = analysis.edition.credit
    yield paragraph(f"Then this command gives the values and the verdict{which}:")
    yield code(compare_command(analysis.table.name, settings))
