"""The paper's results and limitations."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.observed_survival import median_follow_up
from mlitr_core.cohort.rare_categories import FEWEST_NAMED
from mlitr_core.cohort.read_back import patient_flow, read_back, read_back_further
from mlitr_core.diagnostics import confounding_words
from mlitr_core.diagnostics.confounding import assess_confounding
from mlitr_core.evaluation.run_log import changed_after_results
from mlitr_core.evaluation.sample_size_words import detectable_text
from mlitr_core.evaluation.value_words import amount, rule_label
from mlitr_core.findings import Audience
from mlitr_core.observed import Survival
from mlitr_core.reporting.documents import report_validation
from mlitr_core.reporting.documents.report_blocks import (
    Block,
    cite,
    figure,
    heading,
    paragraph,
    wide_table,
)
from mlitr_core.reporting.documents.report_rule import rule_blocks
from mlitr_core.reporting.documents.report_subject import Subject, stated
from mlitr_core.reporting.figures import robustness as robustness_figures
from mlitr_core.reporting.figures.curves import paired_curves
from mlitr_core.reporting.figures.flow import flow_figure
from mlitr_core.reporting.figures.subgroups import forest_figure
from mlitr_core.reporting.tables import subgroups
from mlitr_core.reporting.tables.outcomes import NOT_BY_PAPER
from mlitr_core.reporting.tables.patients import MOST_WEIGHTED_ARMS
from mlitr_core.reporting.tables.robustness import robustness_data, robustness_table
from mlitr_core.reporting.tables.values import best_single_note, curve_table
from mlitr_core.robustness import words as robustness_words

MOST_COVARIATE_ROWS, MOST_FINDINGS = 36, 5
"""What the paper has room for. The supplement has the rest."""


def results(subject: Subject) -> Iterator[Block]:
    sections = {
        "Patients": _patients(subject),
        "Outcomes by strategy": _outcomes(subject),
        "Subgroups": _subgroups(subject),
        "Other reasonable analyses": _robustness(subject),
        "The rule": rule_blocks(subject),
        "Validation": report_validation.summary(subject),
    }
    for title, blocks in sections.items():
        if own := [block for block in blocks if block.text]:
            yield from (heading(title), *own)


def limitations(subject: Subject) -> Iterator[Block]:
    cohort, comparison, found = subject.cohort, subject.comparison, stated(subject.check.findings)
    more = "The supplement has the less serious findings." * (len(found) > MOST_FINDINGS)
    yield paragraph(*found[:MOST_FINDINGS], more, lead="Checks of the data")
    if not (subject.is_paper or subject.is_trial) and (
        own := assess_confounding(cohort, comparison)
    ):
        detail = confounding_words.in_detail(cohort, own) if own.interval_value else ""
        yield paragraph(confounding_words.reading(cohort, own), detail, lead="Hidden confounding")
    pilot = comparison.pilot if comparison.verdict.finding == "no-clear-gain" else None
    if pilot and pilot.detectable_gain is not None and pilot.detectable_gain <= pilot.room:
        yield paragraph(detectable_text(pilot, cohort.shown_outcome), lead="Sample size")
    weighed = "One outcome is weighed. Other harms, costs and preferences are left"
    if cohort.study.is_weighed:
        weighed = (
            "What each outcome is worth is a judgement that the data cannot check, and another "
            "could favour another rule. Harms and costs that are not weighed in are left"
        )
    elif cohort.also:
        weighed = "The rule weighs the main outcome alone. Setting the others against it is left"
    yield paragraph(
        report_validation.where_tested(subject.analysis) if subject.has_value else "",
        changed_after_results(subject.analysis.log),
        "Intervals reflect sampling error, and not bias or errors in the data."
        * (not subject.is_paper),
        f"{weighed} to the clinician and the patient.",
        lead="Scope",
    )


def table_one(subject: Subject, most: int | None, key: str) -> Iterator[Block]:
    cohort, whole = subject.cohort, subject.table_one.table()
    shown = subject.table_one.table(most)
    notes = [
        "Median (quartiles), or number (% of those known).",
        "After weighting: the median or the percentage, and for patients their effective number."
        * (len(cohort.arms) <= MOST_WEIGHTED_ARMS),
        "SMD is the largest standardised mean difference between any two arms; under 0.1 is "
        "negligible.",
        "An arm is weighted to the patients who may have it, and two arms are compared in those "
        "who may have both." * (cohort.eligible is not None),
        f"Categories of under {FEWEST_NAMED} patients are not named."
        * any("(rare categories)" in label for label in whole.iloc[:, 0]),
        "Counts are of rows." * (cohort.patient is not None),
        f"These are the {most} rows that differ most{cite('all patients')}."
        * (len(shown) < len(whole)),
    ]
    title = "Patients by the treatment they received, before and after weighting"
    return wide_table(shown, 10, title, " ".join(filter(None, notes)), None, key)


def _patients(subject: Subject) -> Iterator[Block]:
    cohort, largest, summary = subject.cohort, subject.table_one.largest, read_back(subject.cohort)
    yield paragraph(
        f"{'There were ' * cohort.kind.has_events}{summary[:-1]}{cite('flow', 'follow up')}.",
        *read_back_further(cohort),
        _follow_up(cohort),
        f"The largest standardised difference between two arms was {largest(False)} before "
        f"weighting, and {largest(True)} after{cite('patients')}.",
        "What remains is left to the outcome model to adjust."
        * bool(not subject.is_paper and subject.table_one.differences[:, 1].max() > 0.1),
    )
    steps = (replace(each, reason=subject.naming.withhold(each.reason)) for each in cohort.excluded)
    flow = replace(cohort, excluded=tuple(steps))
    yield figure(flow_figure(flow), "Flow of patients", "", patient_flow(flow), key="flow")
    yield from table_one(subject, MOST_COVARIATE_ROWS, "patients")


def _follow_up(cohort: Cohort) -> str:
    if not isinstance(cohort.outcome, Survival) or isnan(
        median := median_follow_up(cohort.outcome)
    ):
        return ""
    return f"Median follow-up was {amount(median, cohort.shown_outcome.unweighed)}."


def _outcomes(subject: Subject) -> Iterator[Block]:
    cohort, found = subject.cohort, subject.tested
    primary, unlimited = rule_label(subject.comparison.primary), []
    if subject.verdict and not subject.is_as_tested:
        unlimited = [said for said in found.verdict.beside_findings if said not in subject.finding]
    yield paragraph(
        *subject.finding,
        *(each.text for each in found.verdict.guidelines if subject.is_as_tested),
        subject.analysis.unfinished,
        f"Each strategy's estimates follow{cite('outcomes', 'curves')}.",
        "They are of the rule without its limit, and so is what follows here." * bool(unlimited),
        *unlimited,
        f"They are of the primary method, {primary}, which is not the rule in use."
        * (subject.verdict is None),
        f"Calibration, hidden confounding and other analyses are of the primary method, {primary}."
        * (found is not subject.comparison),
        NOT_BY_PAPER * bool(cohort.study.full_worth and not found.parts),
    )
    note = best_single_note(found, cohort.shown_outcome)
    note += " The rule is without its limit." * bool(unlimited)
    yield from report_validation.strategies(subject.outcomes, "Outcomes by strategy", note)
    if found.curves()[1]:
        by_cause = bool(cohort.study.outcome.causes and found.parts)
        yield figure(
            paired_curves(cohort, found),
            "Crude and adjusted curves" + ", overall and by cause" * by_cause,
            "Left: as observed in those who had each treatment (Kaplan-Meier"
            f"{'; by cause, Aalen-Johansen' * by_cause}). Right: "
            "estimated for the whole cohort under each strategy"
            f"{', with pointwise 95% bands for the main outcome' * bool(found.bands())}.",
            curve_table(found, cohort.shown_outcome),
            key="curves",
        )


def _subgroups(subject: Subject) -> Iterator[Block]:
    cohort, comparison = subject.cohort, subject.comparison
    if found := subgroups.forest(cohort, comparison, subject.analysis.log):
        hide = subject.naming.withhold
        groups = (
            each._replace(name=hide(each.name), label=hide(each.label)) for each in found.groups
        )
        found = replace(found, groups=tuple(groups), dropped=tuple(map(hide, found.dropped)))
    yield paragraph(
        subgroups.overall_text(cohort, comparison),
        f"Treatments were also compared within subgroups{cite('subgroups')}."
        * bool(found and found.groups),
        found.cautions if found else subgroups.NO_INTERVALS * bool(cohort.study.subgroups),
    )
    if found and found.groups:
        note = f"{found.meaning} The plot's p joins the Welch tests of all pairs of arms (Simes)."
        drawn, title = forest_figure(found, for_print=True), "Single treatments, by subgroup"
        yield figure(drawn, title, note, found.table(), found.data(), "subgroups")


def _robustness(subject: Subject) -> Iterator[Block]:
    if (found := subject.analysis.robustness) is None:
        return
    yield paragraph(
        f"{found.headline[:-1]}{cite('robustness')}.", *found.details(Audience.DOCUMENT)
    )
    ratios = "; ".join(
        f"{robustness_words.contrast_label(main)}, {robustness_words.ratio_text(own.ratio)}"
        for trial in found.trials
        for main in found.main
        if (own := trial.like(main)) and own.ratio
    )
    ratio = f" The regression's {robustness_words.ratio_name(found.cohort)}s: {ratios}."
    yield figure(
        robustness_figures.robustness_forest(found, for_print=True),
        "The main contrasts under other analyses",
        robustness_figures.forest_caption(found) + ratio * bool(ratios),
        robustness_table(found),
        robustness_data(found),
        "robustness",
    )
