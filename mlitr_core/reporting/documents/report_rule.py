"""The report's section on the final rule."""

from collections.abc import Iterator

from mlitr_core.advice.overall import overview, scarcity, simplicity, trade_off
from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.scarcity import allocation_curve, capped_choices, with_cap
from mlitr_core.advice.rule.tree_words import tree_table, worded
from mlitr_core.checks.concerns import Concerns
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.folds import OBSERVED
from mlitr_core.learners.registry import TREE
from mlitr_core.reporting.documents.report_blocks import (
    Block,
    bullets,
    figure,
    heading,
    paragraph,
    table,
)
from mlitr_core.reporting.figures import rule as rule_figures
from mlitr_core.reporting.figures.style import arm_colours
from mlitr_core.reporting.figures.trade_off import trade_off_shares_figure
from mlitr_core.reporting.tables.allocation import allocation_summary, allocation_table
from mlitr_core.reporting.tables.trade_off import trade_off_summary, trade_off_table


def rule_blocks(
    rule: FittedRule | None, cohort: Cohort, comparison: Comparison, concerns: Concerns
) -> Iterator[Block]:
    if rule is None:
        yield paragraph("No rule could be fitted to the whole cohort.")
        return
    yield paragraph(overview.summary(rule, cohort, concerns))
    if rule.is_limited:
        found = evidence_for(rule, cohort, simplicity.own_verdict(cohort, comparison, rule.method))
        yield paragraph(f"{found.caution} {found.text}".strip())
    yield table(overview.shares_table(cohort, rule, comparison), "Who gets what.")
    if len(set(capped_choices(rule))) > 1:
        yield figure(
            rule_figures.drivers_figure(rule, cohort), "The covariates that drive the choice."
        )
        if len(names := overview.mappable(rule, cohort)) > 1:
            yield figure(
                rule_figures.map_figure(overview.rule_map(rule, cohort, *names[:2]), cohort),
                "The rule's choice for a patient who is typical in everything else.",
            )
    yield from _trade_off(rule, cohort)
    yield from _few_questions(rule, cohort, comparison)
    yield from _scarcity(rule, cohort, comparison)


def _trade_off(rule: FittedRule, cohort: Cohort) -> Iterator[Block]:
    """For the first question whose answer matters, if any does."""
    found = next((each for each in trade_off.trade_offs(rule, cohort) if each.matters), None)
    if found is None:
        return
    yield heading("The trade-off")
    yield paragraph(f"{trade_off.summary(found, cohort)} {trade_off.caption(found, rule, cohort)}")
    yield figure(
        trade_off_shares_figure(found, cohort),
        "Who gets what, against the answer. The dotted line is the study's own.",
    )
    shown, whole = trade_off_summary(found, cohort), trade_off_table(found, cohort)
    yield table(shown, "The model's expectations at several answers.", whole)


def _few_questions(rule: FittedRule, cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    """If they were tested, or are in use."""
    if not (cost := simplicity.cost_text(cohort, comparison)) and rule.method != TREE:
        return
    simple = simplicity.refitted(rule, cohort, TREE)
    tree = worded(simplicity.tree_of(simple), cohort, cohort.arms)
    yield heading("As a few questions")
    yield paragraph(f"{cost} {simplicity.tree_notes(simple, cohort)}")
    if tree.branches:
        yield figure(rule_figures.tree_figure(tree, arm_colours(cohort.arms)), "The questions.")
        yield table(tree_table(tree), "The same questions as a table.")


def _scarcity(rule: FittedRule, cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    scarce, share = scarcity.likeliest_scarce(rule, cohort)
    capped = with_cap(rule, cohort, cohort.arms[scarce], share)
    assert capped.cap is not None
    yield heading(f"If only {100 * share:g}% of patients can have {cohort.arms[scarce]}")
    status = (
        "This limit is applied to recommendations."
        if rule.cap
        else "That is today's share. No limit is applied to recommendations."
    )
    yield paragraph(f"{status} {scarcity.who_text(capped, cohort, capped.cap)}")
    if comparison.settings.protocol == "paper" or rule.method != comparison.primary:
        return
    curve = allocation_curve(comparison, scarce, scarcity.SHARES)
    [point] = allocation_curve(comparison, scarce, (share,))
    yield bullets(scarcity.worth_lines(point, cohort))
    if caution := scarcity.order_caution(point, cohort):
        yield paragraph(caution)
    today = comparison.estimate(comparison.repeat_scores(OBSERVED))
    yield figure(
        rule_figures.allocation_figure(curve, today, cohort, scarce, share),
        f"Value against the share who can have the treatment. {scarcity.CURVE_CAPTION}",
    )
    shown = allocation_summary(curve, comparison, cohort)
    yield table(shown, "Value by share (95% CI).", allocation_table(curve))
