"""The Recommend screen for one patient: a form beside the card."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.assets import ASSETS
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.reporting.documents.patient_card import patient_card
from mlitr_core.reporting.documents.templates import TEMPLATES
from mlitr_core.reporting.tables.exports import to_csv
from pages.frame import state
from pages.frame.downloads import download_button, print_button
from pages.frame.markdown import input_errors
from pages.parts.recommend.patient_form import (
    known_values,
    own_answers,
    patient_form,
    patient_name,
    pick_patient,
    show_derived,
)

_FOR_PHONES = f"""<button type="button" class="mlitr-to-card">See the card ↓</button>
<script>{(ASSETS / "patient.js").read_text(encoding="utf-8")}</script>"""


def show_one_patient(analysis: Analysis, cohort: Cohort, is_new: bool) -> None:
    st.html(TEMPLATES / "card.css")
    with st.container(key="patient"):
        form, answer = st.columns([3, 7], gap="medium")
    with form:
        position = None if is_new else pick_patient(analysis.table, cohort)
        start = {} if position is None else known_values(cohort, position)
        name = f"past-{position}" if start else f"new-{st.session_state.get('forms', 0)}"
        values, faults = patient_form(cohort, start, name)
        show_derived(cohort, values)
        ruled_out = st.multiselect(
            "Rule out for this patient",
            cohort.arms,
            placeholder="Nothing ruled out",
            key=state.widget_key(f"{name}-ruled-out"),
            persist_state="session",
        )
        if is_new:
            st.button("Clear the form", icon=":material/restart_alt:", on_click=_next_form)
        st.html(_FOR_PHONES, unsafe_allow_javascript=True)

    with answer.container(key="answer"), input_errors():
        worth, wrong = own_answers(cohort, name)
        if faults or wrong:
            raise InputError(" ".join([*faults, *wrong]))
        if is_new and all(value is None for value in values.values()):
            st.info("Enter what you know about the patient, and their card will appear here.")
            return
        patient = "New patient"
        if position is not None:
            patient = patient_name(analysis.table, cohort, position)
            patient += ", with changes" * (values != start)
        card = patient_card(
            analysis, values, rule_out=ruled_out, worth=worth, name=patient, position=position
        )
        st.html(card.fragment)
        with st.container(horizontal=True):
            print_button("Print the card")
            download_button(
                "Download the card",
                lambda: card.html,
                "patient-card.html",
                "text/html",
            )
            download_button(
                "Figures as CSV",
                lambda: to_csv(card.to_frame()),
                "patient-card.csv",
                "text/csv",
                disabled=not card.advice.options,
            )


def _next_form() -> None:
    st.session_state["forms"] = st.session_state.get("forms", 0) + 1
