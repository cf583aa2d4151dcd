"""Unconfirmed work on each of a user's analyses, kept in the server's memory to outlast a tab."""

import threading
from typing import Any
from weakref import WeakKeyDictionary

import streamlit as st

from mlitr_core.storage.workspace import Workspace
from pages.frame import state

_MOST_PER_USER = 50
_KEPT: WeakKeyDictionary[Workspace, dict[str, Any]] = WeakKeyDictionary()
_LOCK = threading.Lock()
IN_TAB = "draft"
"""Where a tab's session state has its own draft, whose `analysis` is the key of an analysis."""


def kept(key: str) -> Any:
    """The analysis's latest draft, or None. Tabs share it, so it must not be changed."""
    return _KEPT.get(state.workspace(), {}).get(key)


def keep(key: str, draft: object) -> None:
    analyses = state.workspace()
    with _LOCK:
        others = [pair for pair in _KEPT.get(analyses, {}).items() if pair[0] != key]
        _KEPT[analyses] = dict([*others, (key, draft)][-_MOST_PER_USER:])


def forget_deleted() -> None:
    """A draft can quote its table's cells, so it goes with its analysis."""
    analyses = state.workspace()
    with _LOCK:
        _KEPT[analyses] = {
            k: draft for k, draft in _KEPT.get(analyses, {}).items() if k in analyses
        }
    if IN_TAB in st.session_state and st.session_state[IN_TAB].analysis not in analyses:
        del st.session_state[IN_TAB]
