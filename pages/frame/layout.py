"""The frame that every screen shares: its heading, its finding and its link to the next step."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Literal

import streamlit as st

from pages.frame import running, state
from pages.frame.markdown import literal, show_error
from pages.frame.screens import SCREENS
from pages.frame.sections import saved_analyses
from pages.frame.server.access import uses_sign_in


def header(title: str, question: str) -> None:
    """Open a screen: its title, the open analysis, and any comparison that is under way."""
    key = state.open_key()
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        with st.container(gap=None):
            _titles(title, question)
            state.keep_in_address(key, title)
        if key:
            saved_analyses.open_analysis_menu(key)
        _offer_sign_out()
    with st.container():
        if key and (problem := state.workspace().save_problem(key)):
            show_error(problem)
            st.button("Try saving again", on_click=state.update, args=(lambda same: same,))
        if key:
            running.show_progress(key, every_result=title == "Compare")


def lone_header(title: str, line: str) -> None:
    """Open a page that has no analysis, from plain text."""
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        with st.container(gap=None):
            _titles(literal(title), line)
        _offer_sign_out()


def _titles(title: str, line: str) -> None:
    st.title(title, anchor=False)
    st.html(f'<p class="mlitr-question">{escape(line)}</p>')


def _offer_sign_out() -> None:
    if uses_sign_in():
        st.button("Sign out", icon=":material/logout:", type="tertiary", on_click=st.logout)


def finding(
    text: str,
    detail: str | Sequence[str] = "",
    tone: Literal["neutral", "good", "caution"] = "neutral",
) -> None:
    """The sentence that a screen leads with, and a line or several under it, from plain text."""
    lines = [detail] if isinstance(detail, str) else detail
    more = " ".join(f"<span>{escape(line.strip())}</span>" for line in lines if line.strip())
    st.html(f'<p class="mlitr-finding {tone}"><strong>{escape(text)}</strong> {more}</p>')


def particulars(lines: Iterable[str]) -> None:
    """What backs a finding, and need not be read first, from plain text."""
    if said := [literal(line) for line in lines if line.strip()]:
        st.markdown("\n".join(f"- {line}" for line in said) if said[1:] else said[0])


def side_step(title: str, label: str) -> None:
    """Link to a screen that the way to a recommendation does not have to pass."""
    screen = SCREENS[title]
    st.page_link(screen.file, label=label, icon=f":material/{screen.icon}:")


def next_step(title: str, purpose: str) -> None:
    """Close a screen with a link to the one named `title`, reading "Next: <purpose>"."""
    with st.container(key="next-step", horizontal_alignment="right"):
        st.page_link(
            SCREENS[title].file,
            label=f"Next: {purpose}",
            icon=":material/arrow_forward:",
            icon_position="right",
        )
