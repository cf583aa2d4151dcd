"""Which treatment suits whom: the arms within subgroups, then the rule's gain by group."""

from functools import partial

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.reporting.figures.subgroups import forest_figure
from mlitr_core.reporting.tables.subgroups import forest, overall_text, references
from pages.frame import state
from pages.frame.detail import detail
from pages.frame.display import show_chart, show_table
from pages.frame.fields.subgroup_fields import edit_subgroups
from pages.frame.markdown import input_errors, literal
from pages.parts.compare.value_sections import show_gain_by_group


def show_subgroups(analysis: Analysis, cohort: Cohort, comparison: Comparison) -> None:
    if overall := overall_text(cohort, comparison):
        st.markdown(literal(overall))
    if choices := references(cohort, comparison):
        wanted = edit_subgroups(cohort.study.subgroups, cohort, state.widget_key("subgroups"))
        if wanted is not None:
            with input_errors():
                state.update(partial(Analysis.with_subgroups, subgroups=wanted))
                st.rerun()
        _show_forest(analysis, cohort, comparison, choices)
    else:
        st.caption(
            "These results hold no differences between single treatments. Run again for them."
        )
    if comparison.verdict.gain is not None:
        detail("The rule's gain, by group", show_gain_by_group, cohort, comparison)


def _show_forest(
    analysis: Analysis, cohort: Cohort, comparison: Comparison, choices: list[str]
) -> None:
    reference = None
    if comparison.subgroups:
        key, label = state.widget_key("reference"), "Set each treatment against"
        reference = st.selectbox(label, choices, key=key, persist_state="session", width=320)
    else:
        st.caption("Add a subgroup to compare the treatments within it. No new run is needed.")
    found = state.cached(forest, cohort, comparison, analysis.log, reference)
    assert found is not None
    if found.groups:
        show_chart(state.cached(forest_figure, found), "Each treatment's difference, by subgroup")
        st.caption(literal(found.meaning))
        show_table(found.data(), "subgroups", found.table())
    if found.cautions:
        st.caption(literal(found.cautions))
