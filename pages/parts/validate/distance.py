"""A test made in one hospital for another: sending its result, and adding one that was sent."""

from functools import partial
from pathlib import PurePath

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.storage.returned import result_from_bytes, result_to_bytes
from mlitr_core.validation.result import Validation
from mlitr_core.validation.returned import HOLDS, LONGEST_NAME, for_return
from mlitr_core.wording.grammar import counted
from pages.frame import state
from pages.frame.downloads import download_button
from pages.frame.markdown import input_errors, literal


def offer_return(validation: Validation) -> None:
    with st.container(border=True):
        st.markdown(
            "**Send the result back**, for the hospital that made the rule to add to its own."
        )
        row = st.container(horizontal=True, vertical_alignment="bottom")
        st.caption(HOLDS)
        name = row.text_input(
            "What they should call this cohort",
            PurePath(validation.name).stem[:LONGEST_NAME],
            max_chars=LONGEST_NAME,
            key=f"return-name-{validation.key}",
            width=320,
            persist_state="session",
        )
        with input_errors():
            for_return(validation, name)
            with row:
                download_button(
                    "Download the result",
                    partial(result_to_bytes, validation, name),
                    "result.mlitr",
                    key=f"return-{validation.key}",
                )


def offer_result(analysis: Analysis, name: str, content: bytes) -> Validation | None:
    """The result in that file, once the user has asked for it to be added."""
    with st.spinner("Checking the result"):
        found = state.cached(result_from_bytes, content, name, analysis)
    text = f"This is the rule's result in {counted(found.patients, 'patient')} of {found.name}."
    label = "Add this result"
    if same := [each for each in analysis.validations if each.repeats(found)]:
        text += (
            f" A result from the same table is here already, as {same[0].name}, and counts once."
        )
        label = "Put this one in its place"
    st.markdown(literal(text))
    return found if st.button(label, type="primary") else None
