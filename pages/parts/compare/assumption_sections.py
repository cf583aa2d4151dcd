"""The Compare screen's sections on overlap, follow-up and hidden confounding."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.checks.clock.follow_up import follow_up_text
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.confounding import Confounding, assess_confounding
from mlitr_core.diagnostics.confounding_words import in_detail
from mlitr_core.diagnostics.follow_up import FollowUp, assess_follow_up
from mlitr_core.reporting.tables.diagnostics import (
    benchmark_caption,
    benchmark_table,
    follow_up_table,
)
from pages.frame import state
from pages.frame.display import show_table
from pages.frame.markdown import literal
from pages.frame.sections.overlap_section import show_overlap


def show_assumptions(analysis: Analysis, cohort: Cohort) -> None:
    st.markdown("**Overlap: who could have had each arm**")
    show_overlap(analysis)
    if follow_up := state.cached(assess_follow_up, cohort):
        st.markdown("**Censoring: who was followed long enough**")
        _show_follow_up(cohort, follow_up)
    finished = None if analysis.pending else analysis.comparison
    if finished and (confounding := state.cached(assess_confounding, cohort, finished)):
        st.markdown("**Hidden confounding**")
        _show_confounding(cohort, confounding)


def _show_follow_up(cohort: Cohort, follow_up: FollowUp) -> None:
    st.markdown(literal(follow_up_text(cohort, follow_up)))
    show_table(follow_up_table(cohort, follow_up), "follow-up")


def _show_confounding(cohort: Cohort, found: Confounding) -> None:
    st.markdown(literal(in_detail(cohort, found)))
    show_table(benchmark_table(found), "confounding-benchmarks")
    st.caption(
        f"{benchmark_caption(cohort.eligible is not None)} "
        "The bound is the omitted-variable robustness value of Chernozhukov, Cinelli, "
        "Newey, Sharma and Syrgkanis, and takes the hidden factor to act in the worst direction."
    )
