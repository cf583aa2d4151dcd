"""Draw the screen again when its analysis is changed elsewhere: by another tab, server or run."""

from dataclasses import fields
from operator import is_

import streamlit as st

from mlitr_core.errors import InputError
from mlitr_core.storage.workspace import Workspace
from pages.frame import state

_SECONDS_BETWEEN_LOOKS = 2
_GROWING = ("results", "log", "by_centre", "other_analyses")


def follow_changes() -> None:
    """Call on every screen, before it reads the analysis. A redraw keeps what is being typed."""
    if st.session_state.pop("was-deleted", False):
        st.toast("The analysis that was open here has been deleted.", duration="infinite")
    if key := state.open_key():
        analyses = state.workspace()
        st.session_state["drawn-analysis"] = analyses.get(key)  # so that it is not read again
        _redraw_when_changed(analyses, key, _parts(analyses, key))


@st.fragment(run_every=_SECONDS_BETWEEN_LOOKS)
def _redraw_when_changed(analyses: Workspace, key: str, drawn: list[object]) -> None:
    if st.session_state.get("drawn-parts") is not drawn:
        # The whole screen is being drawn. Starting again could lose the click that caused that.
        st.session_state["drawn-parts"] = drawn
        return
    parts = _parts(analyses, key)
    if len(parts) != len(drawn) or not all(map(is_, parts, drawn)):
        if key not in analyses:
            st.session_state["was-deleted"] = True
            state.reopen(None)
        st.rerun()


def _parts(analyses: Workspace, key: str) -> list[object]:
    """What a screen is drawn from. A change replaces one of these objects.

    What grows during a run is left out until it ends, as `running` follows that at its own pace.
    """
    try:
        analysis = analyses.get(key)
    except InputError:
        return []
    is_running = analysis.pending or analysis.centres_pending or analysis.robustness_pending
    left_out = _GROWING if is_running else ()
    kept = [getattr(analysis, each.name) for each in fields(analysis) if each.name not in left_out]
    return [*kept, analysis.rule, analyses.save_problem(key) is None]
