"""Judging a grave finding harmless, with a reason, and taking that back."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from mlitr_core.checks.obstacles import can_be_harmless, judging, key_of
from mlitr_core.findings import Audience, Finding
from pages.frame import state
from pages.frame.markdown import input_errors, literal


def offer_judgement(findings: Sequence[Finding]) -> None:
    own = {key_of(f): f for f in findings if can_be_harmless(f) or f.is_judged_harmless}
    if not own:
        return
    with st.expander("Is a serious doubt harmless here?"):
        for key, found in own.items():
            with st.form(f"harmless-{key}"), input_errors():
                st.caption(literal(replace(found, advice="").text(Audience.SCREEN)))
                if found.is_judged_harmless:
                    if st.form_submit_button("Take that back"):
                        _judge(found, None)
                    continue
                reason = st.text_input(
                    "Why it cannot bias the comparison",
                    key=f"harmless-reason-{key}",
                    help="The report and the cards print this. Put no patient's details in it.",
                )
                if st.form_submit_button("Judge it harmless"):
                    _judge(found, reason)


def _judge(found: Finding, reason: str | None) -> None:
    state.update(
        lambda old: old.with_study(judging(old.study, found, reason)) if old.study else old
    )
    st.rerun()
