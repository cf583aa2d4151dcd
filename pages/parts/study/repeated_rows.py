"""The question that a table with several rows for a patient must answer before it goes on."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.checks.repeated_rows import ROW_CODES
from mlitr_core.cohort.cohort import Cohort
from pages.frame import layout
from pages.parts.study.draft import Draft

UNANSWERED = "First say what the repeated rows are, at the top."


def ask_about_repeats(cohort: Cohort, analysis: Analysis, draft: Draft) -> bool:
    """Whether the question stands. A study that has been run has answered it."""
    these = analysis.table.digest, cohort.patients
    was_run = cohort is analysis.cohort and analysis.comparison is not None
    if cohort.patient is None or was_run or draft.session.rows_kept == these:
        return False
    remedies = [r for each in draft.findings if each.code in ROW_CODES for r in each.remedies]
    heading = f"These {len(cohort):,} rows hold {cohort.patients:,} patients."
    if remedies and any(each.code == "start-stop-rows" for each in draft.findings):
        layout.finding(
            heading, "Each is a stretch of follow-up, so they must be joined.", "caution"
        )
        draft.offer(remedies)
        return True
    layout.finding(
        f"{heading} Which rows should count?",
        "If a patient's rows are different things, such as two endpoints, keep one kind. If they "
        "are copies or parts of one record, join them. If they are like measurements, keep all.",
        "caution",
    )
    draft.offer(remedies)
    if st.button("Keep all rows, and count each patient once", wrap=True):
        draft.session.rows_kept = these
        st.rerun()
    return True
