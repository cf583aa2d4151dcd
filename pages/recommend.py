"""Recommend: what the rule means for one patient, or for a file of them."""

import streamlit as st

from mlitr_core.wording.grammar import set_off
from pages.frame import layout, needs, state
from pages.frame.markdown import literal
from pages.frame.sections.older_results import offer_new_run
from pages.frame.sections.report_buttons import report_buttons
from pages.parts.recommend.many_patients import show_many_patients
from pages.parts.recommend.one_patient import show_one_patient

PAST, NEW, MANY = "A patient from the cohort", "A new patient", "Many patients"

layout.header("Recommend", "What does this mean for the patient in front of me?")
rule, analysis = needs.need_rule(or_exported=True), needs.need_analysis(or_exported=True)
cohort = needs.need_cohort(or_exported=True)
views = [PAST, NEW, MANY] if analysis.has_patients else [NEW, MANY]
offer_new_run(analysis)

with st.container(horizontal=True, vertical_alignment="center"):
    view = st.segmented_control(
        "Whom to advise on",
        views,
        default=views[0],
        required=True,
        label_visibility="collapsed",
        key=state.widget_key("advise-on"),
        persist_state="session",
    )
    if rule.cap is not None:
        scarce = cohort.arms[rule.cap.arm]
        st.caption(
            literal(
                f"{set_off(scarce)} is limited to {100 * rule.cap.share:g}% of patients (see Rule)."
            )
        )

if view == MANY:
    show_many_patients(analysis, rule, cohort)
else:
    show_one_patient(analysis, cohort, is_new=view == NEW)

if analysis.has_patients:
    with st.container(key="next-step", horizontal_alignment="right"):
        report_buttons(analysis, "Next: download the report")
