"""The note that stands in for the patients of an exported rule."""

import streamlit as st

from mlitr_core.reporting.documents.rule_note import rule_note
from mlitr_core.sharing.exported import ExportedRule
from pages.frame import layout, state


def show_note(exported: ExportedRule) -> None:
    note = state.cached(rule_note, exported)
    layout.finding(note.headline, note.cautions, "caution" if note.cautions else "neutral")
    st.html(note.html)
