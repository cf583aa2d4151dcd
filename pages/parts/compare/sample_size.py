"""The Compare screen's section on how many patients would settle the question."""

import streamlit as st

from mlitr_core.evaluation import sample_size_words as words
from mlitr_core.evaluation.sample_size import Pilot
from mlitr_core.outcomes import phrases_of
from mlitr_core.study.outcome_keys import StudyOutcome
from pages.frame import state
from pages.frame.fields.numbers import number_field
from pages.frame.markdown import input_errors, literal, show_error


def show_sample_size(pilot: Pilot, outcome: StudyOutcome) -> None:
    st.subheader("How many patients would settle it?", anchor=False)
    st.markdown(literal(words.detectable_text(pilot, outcome)))
    factor, _, unit, *_ = phrases_of(outcome).units
    box, answer = st.columns([1, 2], vertical_alignment="bottom")
    with box:
        gain, fault = number_field(
            f"A gain that would matter{f' ({unit})' * bool(unit)}",
            placeholder="Type a number",
            key=state.widget_key("gain"),
            persist_state="session",
        )
    with answer, input_errors():
        if fault:
            show_error(fault)
        elif gain is not None:
            st.markdown(f"**{literal(words.needed_text(pilot, gain / factor, outcome))}**")
    st.caption(words.MEANING)
