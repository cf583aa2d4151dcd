"""The values of rules, as Compare and Validate both show them."""

import streamlit as st

from mlitr_core.reporting.figures.values import values_figure
from mlitr_core.reporting.tables import values as tables
from mlitr_core.reporting.tables.outcomes import OutcomeTables, unbroken
from mlitr_core.study.outcome_keys import StudyOutcome
from pages.frame import state
from pages.frame.display import show_chart, show_table
from pages.frame.markdown import literal


def show_value_charts(
    found: tables.Valued, outcome: StudyOutcome, name: str, everything: bool = False
) -> None:
    """Values beside differences; a narrow screen stacks them. `name` tells them from others."""
    rules = None if everything else tables.main_rules(found)
    charts = {"Value of each rule": False}
    if found.settings.protocol != "paper":
        charts["Difference from the best single treatment"] = True
    columns = st.columns(len(charts), gap="medium")
    for column, (title, paired) in zip(columns, charts.items(), strict=True):
        with column:
            figure = state.cached(values_figure, found, outcome, rules, paired)
            show_chart(figure, f"{title} ({name})")
    if everything and (note := tables.best_single_note(found, outcome)):
        st.caption(note)


def show_outcomes(outcomes: OutcomeTables, name: str) -> None:
    """Every outcome under each strategy, and the differences one click deeper."""
    show_table(outcomes.data(), f"{name}-outcomes", unbroken(outcomes.table()))
    st.caption(literal(outcomes.caption))
    with st.expander("Differences between strategies, in each outcome", key=f"differences-{name}"):
        shown = unbroken(outcomes.differences())
        show_table(outcomes.difference_data(), f"{name}-outcome-differences", shown)
        st.caption(outcomes.differences_caption)


def show_pairs(found: tables.Valued, outcome: StudyOutcome, name: str, restricted: bool) -> None:
    show_table(tables.pair_data(found), name, tables.pair_table(found, outcome))
    st.caption(literal(tables.pair_caption(found, outcome, restricted)))
