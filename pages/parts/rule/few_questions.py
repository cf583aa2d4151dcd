"""The part of the Rule screen that offers a few questions in place of the full rule."""

import streamlit as st

from mlitr_core.advice.overall import simplicity
from mlitr_core.advice.overall.tree_guideline import study_with_guideline
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.tree_words import tree_table, worded
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.registry import TREE
from mlitr_core.reporting.figures.rule import tree_figure
from mlitr_core.reporting.figures.style import arm_colours
from pages.frame import display, running, state
from pages.frame.downloads import download_button
from pages.frame.markdown import input_errors, literal


def show_few_questions(analysis: Analysis, rule: FittedRule, cohort: Cohort) -> None:
    comparison = analysis.comparison
    settings = comparison.settings if comparison else Settings((rule.method,), seed=rule.seed)
    with st.spinner("Finding the questions"):
        simple = state.cached(simplicity.refitted, rule, cohort, TREE)
    cost = state.cached(simplicity.cost_text, cohort, comparison) if comparison else ""
    if cost:
        st.markdown(f"**{literal(cost)}**")
    else:
        _offer_test(analysis, rule, settings)

    tree = state.cached(worded, simplicity.tree_of(simple), cohort, cohort.arms)
    picture, beside = st.columns(2, gap="medium")
    with picture:
        display.show_chart(tree_figure(tree, arm_colours(cohort.arms)), "The questions as a tree")
    with beside:
        st.markdown(literal(state.cached(simplicity.tree_notes, simple, cohort)))
        st.write("These questions come from all the patients. Other patients could give others.")
        _offer_use(analysis, rule, cohort, settings)
        download_button(
            "Download as a guideline",
            lambda: study_with_guideline(simplicity.tree_of(simple), cohort).to_toml(),
            "study-with-guideline.toml",
        )
        st.caption(
            "This is the study file with the questions added as a guideline. Open it on the Study "
            "screen with another table: these patients made the questions, so they are no fair "
            "test of it. This analysis stays as it is."
        )
    if tree.branches:
        with st.expander("The questions as a table"):
            display.show_table(tree_table(tree), "rule-as-questions")


def _offer_test(analysis: Analysis, rule: FittedRule, settings: Settings) -> None:
    st.markdown("**These questions have not been tested against the full rule.**")
    if not analysis.edition.is_reproducible:
        consequence = "A new run replaces the earlier mlitr's results and rule."
    elif rule.method != settings.methods[0]:
        consequence = "This runs the comparison again, and goes back to the primary method's rule."
    else:
        consequence = "This runs the comparison again with both. Its other results stay the same."
    both = simplicity.with_both(settings)
    if both != settings:
        with st.container(horizontal=True, vertical_alignment="center"), input_errors():
            if st.button(
                "Test them", icon=":material/play_arrow:", disabled=bool(analysis.pending)
            ):
                running.start(both)
            st.caption(consequence)


def _offer_use(analysis: Analysis, rule: FittedRule, cohort: Cohort, settings: Settings) -> None:
    """A rule from file format 1 is never replaced here, as it could not be fitted again."""
    in_use = rule.method == TREE
    if st.button(
        "Use the full rule" if in_use else "Use these questions as the rule",
        type="secondary" if in_use else "primary",
        disabled=analysis.pending is not None or not rule.edition.is_reproducible,
        help=None if rule.edition.is_reproducible else "Test them first.",
    ):
        method = simplicity.full_method(settings) if in_use else TREE
        with st.spinner("Changing the rule"):
            other = state.cached(simplicity.refitted, rule, cohort, method)
        # Another tab may have changed the analysis meanwhile.
        state.update(lambda now: now.with_rule(other) if now.rule is rule else now)
        st.rerun()
