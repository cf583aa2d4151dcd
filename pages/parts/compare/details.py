"""The detail of a comparison, in tabs. Only the open one is computed."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from pages.frame.markdown import input_errors
from pages.parts.compare import value_sections as sections
from pages.parts.compare.assumption_sections import show_assumptions
from pages.parts.compare.subgroups import show_subgroups


def show_details(analysis: Analysis, cohort: Cohort, comparison: Comparison) -> None:
    views = {}
    if comparison.parts and cohort.study.outcome.causes:
        views["Causes"] = lambda: sections.show_causes(cohort, comparison)
    if comparison.verdict.singles:
        views["Single treatments"] = lambda: sections.show_singles(cohort, comparison)
    views["All methods"] = lambda: sections.show_methods(cohort, comparison)
    views["Who gets what"] = lambda: sections.show_choices(cohort, comparison)
    if comparison.curves()[1]:
        views["Survival"] = lambda: sections.show_curves(cohort, comparison)
    if comparison.settings.protocol != "paper":
        views["Subgroups"] = lambda: show_subgroups(analysis, cohort, comparison)
    views["Assumptions"] = lambda: show_assumptions(analysis, cohort)
    views["Runs"] = lambda: sections.show_runs(analysis, cohort, comparison)

    st.subheader("In detail", anchor=False)
    tabs = st.tabs(list(views), key="compare-view", on_change="rerun")
    for tab, draw in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab, input_errors():
                draw()
