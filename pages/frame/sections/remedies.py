"""Findings, and the buttons that change the study as they advise."""

from collections.abc import Callable, Iterable
from functools import partial

import streamlit as st

from mlitr_core.findings import Audience, Finding, Remedy, texts
from mlitr_core.study.definition import Study
from pages.frame import state
from pages.frame.markdown import input_errors, literal, show_warnings

_CONSEQUENCE = "This changes the study, so a comparison may have to be run again."


def _confirm(study: Study) -> None:
    """Make this the open analysis's study."""
    state.update(lambda analysis: analysis.with_study(study))


def show_findings(
    findings: Iterable[Finding], offer: Callable[[list[Remedy]], None] | None = None
) -> None:
    """Each has its remedies under it, but no button comes twice. Those with none share a notice."""
    plain: list[Finding] = []
    offered: set[str] = set()
    for found in findings:
        if not (remedies := [each for each in found.remedies if each.label not in offered]):
            plain.append(found)
            continue
        show_warnings(texts(plain, Audience.SCREEN))
        show_warnings(texts([found], Audience.SCREEN))
        (offer or partial(offer_remedies, place="finding"))(remedies)
        offered.update(each.label for each in remedies)
        plain = []
    show_warnings(texts(plain, Audience.SCREEN))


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
