"""The report's account of the final rule."""

from collections.abc import Iterator

import numpy as np

from mlitr_core.advice.overall import overview, scarcity, simplicity, trade_off
from mlitr_core.advice.rule.scarcity import allocation_curve, capped_choices
from mlitr_core.advice.rule.tree_words import tree_table, worded
from mlitr_core.checks.concerns import Concerns
from mlitr_core.evaluation.folds import OBSERVED
from mlitr_core.learners.registry import TREE
from mlitr_core.reporting.documents.report_blocks import Block, cite, figure, paragraph, table
from mlitr_core.reporting.documents.report_subject import Subject
from mlitr_core.reporting.figures import rule as figures
from mlitr_core.reporting.figures.style import arm_colours
from mlitr_core.reporting.figures.trade_off import trade_off_shares_figure
from mlitr_core.reporting.tables.allocation import allocation_summary, allocation_table
from mlitr_core.reporting.tables.trade_off import trade_off_summary, trade_off_table

_ONE_COLOUR = 0.95
"""A map with more than this share under one arm says nothing."""


def rule_blocks(subject: Subject) -> Iterator[Block]:
    """For the paper, with one picture: the few questions if they ask any, or else the map."""
    rule, cohort, comparison = subject.analysis.rule, subject.cohort, subject.comparison
    if rule is None:
        yield paragraph("No rule could be fitted to the whole cohort.")
        return
    summary = overview.summary(rule, cohort, Concerns(subject.check.findings))
    yield paragraph(f"{overview.TESTED_AND_FINAL[:-1]}{cite('shares')}.", summary)
    yield table(overview.shares_table(cohort, rule, comparison), "Who gets what", key="shares")
    if (cost := simplicity.cost_text(cohort, comparison)) or rule.method == TREE:
        simple = simplicity.refitted(rule, cohort, TREE)
        tree = worded(simplicity.tree_of(simple), cohort, cohort.arms)
        said = f"The rule was also learned as a few questions{cite('tree')}." * (simple is not rule)
        yield paragraph(said, cost, simplicity.tree_notes(simple, cohort))
        if tree.branches:
            drawn = figures.tree_figure(tree, arm_colours(cohort.arms))
            yield figure(
                drawn, "The rule as a few questions", "", tree_table(tree), key="tree", width=480
            )
            return
    if len(set(capped_choices(rule))) > 1 and len(names := overview.mappable(rule, cohort)) > 1:
        found = overview.rule_map(rule, cohort, *names[:2])
        if np.unique(found.arms, return_counts=True)[1].max() <= _ONE_COLOUR * found.arms.size:
            drawn = figures.map_figure(found, cohort).update_layout(height=300)
            note = "The patient is typical in everything else."
            yield figure(
                drawn, "The final rule's choice, by its two main covariates", note, width=560
            )


def trade_off_blocks(subject: Subject) -> Iterator[Block]:
    """For the first question whose answer matters, if any does."""
    rule, cohort = subject.analysis.rule, subject.cohort
    questions = trade_off.trade_offs(rule, cohort) if rule else ()
    if rule and (found := next((each for each in questions if each.matters), None)):
        yield paragraph(trade_off.summary(found, cohort), trade_off.caption(found, rule, cohort))
        yield figure(
            trade_off_shares_figure(found, cohort),
            "Who gets what, by what the outcome is worth",
            "The dotted line is the study's own answer.",
            trade_off_summary(found, cohort),
            trade_off_table(found, cohort),
        )


def limit_blocks(subject: Subject) -> Iterator[Block]:
    """Only where a limit was set."""
    rule, cohort, comparison = subject.analysis.rule, subject.cohort, subject.comparison
    if rule is None or (cap := rule.cap) is None:
        return
    applied = f"Recommendations are made with {scarcity.limit_phrase(cap, cohort)}."
    yield paragraph(applied, scarcity.who_text(rule, cohort, cap))
    if subject.is_paper or rule.method != comparison.primary or not rule.is_limited:
        return
    curve = allocation_curve(comparison, cap.arm, scarcity.SHARES)
    [point] = allocation_curve(comparison, cap.arm, (cap.share,))
    yield paragraph(scarcity.order_caution(point, cohort))
    today = comparison.estimate(comparison.repeat_scores(OBSERVED))
    yield figure(
        figures.allocation_figure(curve, today, cohort, cap.arm, cap.share),
        "The rule's value, by the share who can have the treatment",
        scarcity.CURVE_CAPTION,
        allocation_summary(curve, comparison, cohort),
        allocation_table(curve),
    )
