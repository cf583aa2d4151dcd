"""Buttons that change the study as a warning advises."""

from collections.abc import Callable, Iterable

import streamlit as st

from mlitr_core.study.definition import Study
from mlitr_core.study.remedies import Remedy
from pages.frame import state
from pages.frame.markdown import input_errors, literal

_CONSEQUENCE = "This changes the study, so a comparison must be run again."


def _confirm(study: Study) -> None:
    """Make this the open analysis's study."""
    state.update(lambda analysis: analysis.with_study(study))


def offer_study(label: str, study: Study) -> None:
    offer_remedies([Remedy(label, study)], "study")


def offer_remedies(
    remedies: Iterable[Remedy],
    place: str,
    apply: Callable[[Study], None] = _confirm,
    obstacle: str = "",
) -> None:
    """A button for each, at a `place` that has a name of its own on the screen. With an
    `obstacle`, they are disabled and give it as the reason."""
    if not (studies := {remedy.label: remedy.study for remedy in remedies}):
        return
    with st.container(horizontal=True, gap="xsmall"):
        tip = literal(obstacle) or _CONSEQUENCE
        pressed = [
            study
            for label, study in studies.items()
            if st.button(
                literal(label), f"{place}-{label}", help=tip, disabled=bool(obstacle), wrap=True
            )
        ]
    if pressed and not obstacle:
        with input_errors():
            apply(pressed[0])
            st.rerun()
