"""Saved analyses: list, open, rename, download and delete."""

from collections import Counter
from dataclasses import replace

import streamlit as st

from mlitr_core.storage.files import contents_note, from_bytes, to_bytes
from mlitr_core.storage.workspace import Entry
from pages.frame import running, state
from pages.frame.downloads import download_button
from pages.frame.markdown import input_errors, literal
from pages.frame.screens import go_to
from pages.frame.sections.exporting import export_section, file_stem
from pages.frame.server.access import is_demo

_RECENT = 3
_STAGES = {
    "table": ("study not yet defined", "Study"),
    "study": ("study defined", "Study"),
    "running": ("comparison under way", "Compare"),
    "rule": ("ready to recommend", "Recommend"),
    "damaged": ("cannot be opened", "Data"),
}


def saved_analyses() -> None:
    """The visitor's analyses, the open one and then the newest, and a place to open a file."""
    if is_demo():
        return
    opened = state.open_key()
    entries = sorted(state.workspace().entries(), key=lambda entry: entry.key != opened)
    if entries:
        st.subheader("Your saved analyses", anchor=False)
    names = Counter(entry.name for entry in entries)
    for entry in entries[:_RECENT]:
        _row(entry, names)
    if older := entries[_RECENT:]:
        section = st.expander(f"{len(older)} older", key="older-analyses", on_change="rerun")
        if section.open:
            with section:
                for entry in older:
                    _row(entry, names)
    with st.expander("Open a .mlitr file from a colleague"):
        upload = st.file_uploader("Analysis file", type="mlitr")
    if upload is not None:
        with input_errors():
            analysis = from_bytes(upload.getvalue(), upload.name).for_sharing()
            state.begin(analysis)
            go_to("Recommend" if analysis.rule else "Study")


def open_analysis_menu(key: str) -> None:
    """The open analysis's name, with what can be done to it."""
    name = state.workspace().get(key).name
    label = literal(name if len(name) <= 34 else f"{name[:32]}…")
    with st.container(
        key="open-analysis", width="content", horizontal=True, vertical_alignment="center"
    ):
        st.markdown(f":material/folder_open: {label}", width="content")
        _menu(key, f"open-{key}")


def _row(entry: Entry, names: Counter[str]) -> None:
    """Where several have one name, each shows the start of its key, as its address does."""
    stage, screen = _STAGES[entry.stage]
    size = f"{entry.rows:,} rows · " if entry.rows else ""
    if entry.stage == "rule" and not entry.rows:
        size = "exported rule, no patients · "
    tag = f" · {entry.key[:6]}" if names[entry.name] > 1 else ""
    is_unsaved = state.workspace().save_problem(entry.key) is not None
    saved = "open it to try saving again" if is_unsaved else f"saved {entry.saved:%d %b %Y, %H:%M}"
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=entry.key):
        with st.container(gap=None):
            st.text(entry.name + tag)
            st.caption(f"{size}{stage} · {saved}")
        if is_unsaved:
            st.badge("Not saved", icon=":material/error:", color="red")
        if entry.key == state.open_key():
            st.badge("Open in this tab", icon=":material/folder_open:")
        if st.button("Open", key=f"reopen-{entry.key}"):
            state.workspace().get(entry.key)
            state.reopen(entry.key)
            go_to(screen)
        _menu(entry.key, f"saved-{entry.key}")


def _menu(key: str, place: str) -> None:
    """Its label is fixed: a new one would shut the menu between a renaming and a download."""
    menu = st.popover("Manage", key=f"menu-{place}", on_change="rerun")
    if not menu.open:
        return
    with menu, st.container(width=400):
        with input_errors():
            _rename_and_download(key, place)
        sure = st.checkbox("Delete this analysis and its patient data", key=f"sure-{place}")
        if st.button("Delete for good", key=f"delete-{place}", disabled=not sure):
            running.comparisons().stop(key)
            state.workspace().delete(key)
            st.rerun()


def _rename_and_download(key: str, place: str) -> None:
    analysis = state.workspace().get(key)
    field = f"name-{place}-{analysis.name}"

    def rename() -> None:
        if name := st.session_state[field].strip():
            with input_errors():
                state.workspace().update(key, lambda old: replace(old, name=name))

    st.text_input("Name", analysis.name, max_chars=120, key=field, on_change=rename)
    st.caption(literal(contents_note(analysis)))
    download_button(
        "Download .mlitr",
        lambda: to_bytes(analysis.for_sharing()),
        f"{file_stem(analysis)}.mlitr",
        "application/octet-stream",
        key=f"download-{place}",
    )
    export_section(analysis, place)
