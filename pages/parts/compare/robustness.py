"""The Compare screen's sections on other reasonable analyses, and on other horizons."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.findings import Audience
from mlitr_core.reporting.figures import robustness as figures
from mlitr_core.reporting.tables.exports import to_csv
from mlitr_core.reporting.tables.robustness import horizon_data, robustness_data, robustness_table
from mlitr_core.robustness.horizons import by_horizon
from mlitr_core.robustness.result import Robustness
from mlitr_core.robustness.variants import obstacle_to_all
from mlitr_core.robustness.words import methods_text
from pages.frame import layout, running, state
from pages.frame.detail import detail
from pages.frame.display import show_chart, show_table
from pages.frame.downloads import download_button
from pages.frame.markdown import input_errors, literal


def show_robustness(analysis: Analysis) -> None:
    """One button until it is pressed. Nothing where there is no conclusion to try."""
    comparison = analysis.reproducible_comparison
    if comparison is None or obstacle_to_all(analysis.overlap, comparison.settings):
        return
    if found := analysis.robustness:
        details = found.details(Audience.SCREEN)
        layout.finding(found.headline, details, "caution" if details else "neutral")
        forest = state.cached(figures.robustness_forest, found)
        show_chart(forest, "The differences under other reasonable analyses")
        st.caption(figures.forest_caption(found))
        detail("The other analyses in figures", _show_figures, found)
    elif analysis.robustness_pending:
        running.show_test_progress(running.ROBUSTNESS)
    else:
        with input_errors():
            _offer_run(analysis)


def show_by_horizon(cohort: Cohort, comparison: Comparison) -> None:
    if lines := state.cached(by_horizon, comparison):
        st.markdown("**Does the lead depend on the horizon?**")
        figure = state.cached(figures.horizon_figure, cohort, lines)
        show_chart(figure, "The leading treatment's gain at each horizon")
        st.caption(literal(figures.horizon_caption(cohort, lines)))
        download_button(
            "Download CSV",
            lambda: to_csv(horizon_data(lines)),
            "by-horizon.csv",
            "text/csv",
            key="download-by-horizon",
            type="tertiary",
        )


def _offer_run(analysis: Analysis) -> None:
    note = "Would they reach the same conclusion? Your study stays as it is."
    if begun := analysis.robustness_run:
        note = f"Stopped after {len(begun.results)} of {len(begun.variants)}."
    elif analysis.other_analyses:
        note = "The last ones were of another study or run, and no longer hold."
    with st.container(horizontal=True, vertical_alignment="center"):
        label = "Carry on with the other analyses" if begun else "Try other reasonable analyses"
        if st.button(label, icon=":material/alt_route:"):
            running.start_test(running.ROBUSTNESS)
        st.caption(note)


def _show_figures(found: Robustness) -> None:
    show_table(robustness_data(found), "other-analyses", robustness_table(found))
    st.caption(literal(methods_text(found)))
