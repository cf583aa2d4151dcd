"""Centre by centre: whether the gain holds in a centre that the rule was not learned in."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.checks.concerns import Concerns
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.findings import Audience
from mlitr_core.reporting.figures.centres import FOREST_CAPTION, leader_forest, rule_forest
from mlitr_core.reporting.tables.centres import centre_data, centre_table
from mlitr_core.validation.centres.columns import centre_columns, with_centre
from mlitr_core.validation.centres.plan import Recipe, plan_centres
from mlitr_core.validation.centres.result import ByCentre
from mlitr_core.wording.grammar import counted
from pages.frame import layout, running, state
from pages.frame.detail import detail
from pages.frame.display import show_chart, show_table
from pages.frame.markdown import input_errors, literal
from pages.frame.sections.remedies import show_findings


def show_centres(analysis: Analysis) -> None:
    """The section, for an analysis that has a current rule."""
    cohort, rule = analysis.cohort, analysis.rule
    assert cohort is not None
    assert rule is not None
    st.subheader("Centre by centre", anchor=False)
    if found := analysis.centres:
        _show_result(found, analysis.concerns)
    else:
        st.markdown(
            "Does the gain hold in a hospital that had no part in making the rule? Each centre is "
            "left out in turn: the rule is learned from the others, and tested there."
        )
    if earlier := analysis.earlier_centres:
        st.info(literal(earlier.as_earlier), icon=":material/history:")
    with input_errors():
        _choose_column(analysis, cohort)
    if analysis.centres_pending:
        running.show_test_progress(running.CENTRES)
    elif cohort.study.centre and not found:
        with input_errors():
            _offer_run(analysis, cohort, Recipe.behind(rule))


def _choose_column(analysis: Analysis, cohort: Cohort) -> None:
    """The widget starts afresh with each choice, so it follows a change made elsewhere."""
    current = cohort.study.centre
    columns = state.cached(centre_columns, analysis.table, cohort)
    if not columns:
        st.caption("No column of this table could name a centre. Add one to use this test.")
        return
    chosen = st.selectbox(
        "Which column names the centre?",
        columns,
        columns.index(current) if current else None,
        cohort.label,
        state.widget_key(f"centre-{current}"),
        help="Such as the hospital or the region.",
        placeholder="Choose a column",
        disabled=analysis.centres_pending,
        width=360,
    )
    if chosen != current:
        state.update(lambda old: old.with_study(with_centre(cohort.study, chosen)))
        st.rerun()


def _offer_run(analysis: Analysis, cohort: Cohort, recipe: Recipe) -> None:
    plan, begun = state.cached(plan_centres, cohort, recipe), analysis.centre_run
    note = f"{len(plan.testable)} of {counted(len(plan.centres), 'centre')} can be tested."
    if begun:
        note = f"Stopped after {len(begun.results)} of {counted(len(plan.testable), 'centre')}."
    elif analysis.by_centre:
        note += " The data, study or method changed, so the last test no longer holds."
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button(
            "Carry on" if begun else "Test centre by centre", icon=":material/play_arrow:"
        ):
            running.start_test(running.CENTRES)
        st.caption(note)


def _show_result(found: ByCentre, concerns: Concerns) -> None:
    (first, *rest), pooled = found.in_brief, found.pooled(found.method, found.rival)
    is_even = pooled is not None and not pooled.varies and not found.untested_arms
    is_good = is_even and found.finding == "individualise" and not found.is_withheld
    if found.is_withheld and found.tests:
        rest.insert(0, concerns.gravest(Audience.SCREEN))
    layout.finding(first, " ".join(rest), "good" if is_good else "caution")
    if found.tests:
        show_chart(state.cached(rule_forest, found), "The rule's gain in each centre")
        st.caption(FOREST_CAPTION)
    layout.particulars([*found.particulars, *found.details])
    show_findings(found.findings)
    if found.ranking:
        detail("The leading treatment in each centre", _show_leader, found)
    detail("Each centre's treatments and figures", _show_centres, found)


def _show_leader(found: ByCentre) -> None:
    if drawn := state.cached(leader_forest, found):
        show_chart(drawn, "The leading treatment against the next, in each centre")


def _show_centres(found: ByCentre) -> None:
    show_table(centre_data(found, found.centres), "centres", centre_table(found, found.centres))
    st.caption(
        f"Method: {rule_label(found.method)}, learned afresh without each centre. The download "
        "also has the gains over observed care, each guideline and each single treatment."
    )
