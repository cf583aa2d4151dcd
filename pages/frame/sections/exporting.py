"""Export the rule in use. The file is made only when asked for, and described first."""

import re

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mlitr_core.analysis import Analysis
from mlitr_core.sharing.exported import export_rule
from mlitr_core.sharing.words import about_export
from mlitr_core.storage.files import to_bytes
from pages.frame import state
from pages.frame.downloads import download_button
from pages.frame.markdown import input_errors, literal

_LABEL, _ICON = "Export the rule", ":material/ios_share:"
_OPEN = "exporting"


def export_button(analysis: Analysis, panel: DeltaGenerator) -> None:
    """It opens and shuts an offer in the `panel`. The screen's foot would cut a popover off."""
    key = state.widget_key("export")

    def toggle() -> None:
        st.session_state[_OPEN] = None if st.session_state.get(_OPEN) == key else key

    st.button(_LABEL, icon=_ICON, on_click=toggle, disabled=not _is_ready(analysis))
    if st.session_state.get(_OPEN) == key and _is_ready(analysis):
        with panel.container(border=True):
            _offer(analysis, "rule")


def export_section(analysis: Analysis, place: str) -> None:
    """The same within a menu, whose `place` has a name of its own on the screen."""
    if _is_ready(analysis):
        section = st.expander(_LABEL, icon=_ICON, key=f"export-{place}", on_change="rerun")
        if section.open:
            with section:
                _offer(analysis, place)


def file_stem(analysis: Analysis) -> str:
    return re.sub(r"\W+", "-", analysis.name).strip("-") or "analysis"


def _is_ready(analysis: Analysis) -> bool:
    return analysis.has_patients and analysis.stage == "rule"


def _offer(analysis: Analysis, place: str) -> None:
    with input_errors():
        with st.spinner("Parting the rule from its patients"):
            exported = state.cached(export_rule, analysis)
        st.caption("\n\n".join(map(literal, about_export(exported))))
        download_button(
            "Download the rule",
            lambda: to_bytes(exported),
            f"{file_stem(analysis)}-rule.mlitr",
            "application/octet-stream",
            key=f"download-export-{place}",
            type="primary",
        )
