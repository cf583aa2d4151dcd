"""Who could have had each arm, as Balance and Compare both show it."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.checks.overlap import restriction
from mlitr_core.diagnostics.overlap import Overlap
from mlitr_core.reporting.figures.balance import overlap_figure
from mlitr_core.reporting.tables.diagnostics import overlap_table
from pages.frame import state
from pages.frame.display import show_chart, show_table
from pages.frame.markdown import literal
from pages.frame.sections.remedies import offer_remedies, offer_study


def show_overlap(analysis: Analysis) -> None:
    overlap = state.cached(analysis.overlap.as_compared, analysis.comparison)
    st.markdown(literal(overlap.text))
    show_chart(state.cached(overlap_figure, overlap), "Each patient's chance of each arm")
    st.caption(
        "Coloured bars are the patients who had the arm, grey bars everyone else. Left of the "
        "dashed line, few patients show what the arm would do."
    )
    show_table(overlap_table(overlap), "overlap")
    st.caption(
        "Patients who had an unlikely treatment stand in for others like them, and so weigh more. "
        "Once a cross-fitted comparison has run these are its balancing weights, which vary as "
        "little as they can. Nobody is dropped."
    )
    _offer_restriction(analysis, overlap)


def _offer_restriction(analysis: Analysis, overlap: Overlap) -> None:
    study = overlap.cohort.study
    if study.min_propensity is not None:
        st.write(
            f"This study keeps only patients who had at least a {100 * study.min_propensity:g}% "
            f"chance of {overlap.arms_phrase}. The chances above were estimated afresh among them."
        )
        offer_study("Study all patients again", study.model_copy(update={"min_propensity": None}))
    elif all(each.code != "thin-overlap" for each in analysis.checked):  # which has the button
        offer_remedies(restriction(overlap), "overlap")
