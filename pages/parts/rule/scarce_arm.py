"""The part of the Rule screen that shares out a scarce treatment."""

from dataclasses import replace

import streamlit as st

from mlitr_core.advice.overall import scarcity as scarce_summary
from mlitr_core.advice.rule.fitted import Cap, FittedRule
from mlitr_core.advice.rule.scarcity import allocation_curve, with_cap
from mlitr_core.advice.rule.tree_words import tree_table
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.folds import OBSERVED
from mlitr_core.reporting.figures.rule import allocation_figure, tree_figure
from mlitr_core.reporting.figures.style import arm_colours
from mlitr_core.reporting.tables.allocation import allocation_summary, allocation_table
from mlitr_core.wording.grammar import set_off
from pages.frame import display, state
from pages.frame.markdown import literal


def show_scarce_arm(analysis: Analysis, rule: FittedRule, cohort: Cohort) -> None:
    choice, picture = st.columns([2, 3], gap="medium")
    with choice:
        scarce, share = _ask(rule, cohort)
        capped = state.cached(with_cap, rule, cohort, cohort.arms[scarce], share)
        assert capped.cap is not None
        st.markdown(f"**{literal(scarce_summary.who_text(capped, cohort, capped.cap))}**")
        _offer(rule.cap, capped.cap, cohort, can_change=analysis.pending is None)

    comparison, curve = analysis.comparison, None
    if comparison is None or comparison.settings.protocol == "paper":
        picture.info("To see what a limit costs, run a comparison by the cross-fitted protocol.")
    elif not analysis.rule_is_primary:
        picture.info(
            "To see what a limit costs, make this rule's method the primary one on Compare."
        )
    else:
        curve = state.cached(allocation_curve, comparison, scarce, scarce_summary.SHARES)
        [point] = allocation_curve(comparison, scarce, (share,))
        today = comparison.estimate(comparison.repeat_scores(OBSERVED))
        lines = scarce_summary.worth_lines(point, cohort)
        if caution := scarce_summary.order_caution(point, cohort):
            choice.warning(caution, icon=":material/warning:")
        st.markdown("\n".join(f"- {literal(line)}" for line in lines))
        with picture:
            figure = allocation_figure(curve, today, cohort, scarce, share)
            display.show_chart(figure, "Outcome against the share who can have the treatment")
            st.caption(scarce_summary.CURVE_CAPTION)

    tree, agreement = state.cached(scarce_summary.recipients_tree, capped, cohort, scarce)
    if tree.branches:
        st.subheader(
            literal(f"Who gets {set_off(cohort.arms[scarce])} at this share"), anchor=False
        )
        st.caption(f"These questions agree with the allocation for {agreement:.0%} of patients.")
        display.show_chart(tree_figure(tree, arm_colours(cohort.arms)), "Who gets the treatment")
    with st.expander("The queue, and the figures as tables"):
        queue = state.cached(scarce_summary.queue_table, capped, analysis.table, cohort, scarce)
        display.show_table(queue, "queue")
        display.show_table(tree_table(tree), "who-gets-it")
        if curve is not None and comparison is not None:
            shown = allocation_summary(curve, comparison, cohort)
            display.show_table(allocation_table(curve), "value-by-share", shown)


def _ask(rule: FittedRule, cohort: Cohort) -> tuple[int, float]:
    likeliest, usual = scarce_summary.likeliest_scarce(rule, cohort)
    name = st.selectbox(
        "Treatment in short supply",
        cohort.arms,
        likeliest,
        key=state.widget_key("scarce-arm"),
        persist_state="session",
    )
    scarce = cohort.arms.index(name)
    today = cohort.arm_sizes[scarce] / len(cohort)
    percent = st.slider(
        f"Share of patients who can have it (today {today:.0%})",
        value=round(100 * (usual if scarce == likeliest else today)),
        min_value=0,
        max_value=100,
        format="%d%%",
        key=state.widget_key(f"scarce-share-{scarce}"),
        persist_state="session",
    )
    return scarce, percent / 100


def _offer(applied: Cap | None, chosen: Cap, cohort: Cohort, can_change: bool) -> None:
    is_applied = applied is not None and (applied.arm, applied.share) == (chosen.arm, chosen.share)
    with st.container(horizontal=True):
        st.button(
            "Apply to recommendations",
            type="primary",
            on_click=_set_cap,
            args=(chosen,),
            disabled=is_applied or not can_change,
        )
        if applied is not None:
            st.button("Remove the limit", on_click=_set_cap, args=(None,))
    if applied is not None:
        arm = cohort.arms[applied.arm]
        st.caption(
            literal(f"Recommendations now limit {set_off(arm)} to {100 * applied.share:g}%.")
        )


def _set_cap(cap: Cap | None) -> None:
    def change(analysis: Analysis) -> Analysis:
        rule, cohort = analysis.rule, analysis.cohort
        if rule is None or cohort is None:
            return analysis
        if cap is None:
            return analysis.with_rule(replace(rule, cap=None))
        # Another tab may have refitted the rule since `cap` was worked out.
        return analysis.with_rule(with_cap(rule, cohort, cohort.arms[cap.arm], cap.share))

    state.update(change)
