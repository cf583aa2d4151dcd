"""The rule tested on another cohort: the tests so far, and the upload of a new table."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any

import streamlit as st

from mlitr_core.analysis import Analysis, validate
from mlitr_core.reading.any_format import EXTENSIONS
from mlitr_core.reading.limits import MAX_BYTES
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import counted
from mlitr_core.reporting.commands import validate_command
from mlitr_core.study.cohort import Cohort
from mlitr_core.study.definition import Study, parse_study
from mlitr_core.study.source import read_table
from mlitr_core.validation.other_cohort import other_cohort
from mlitr_core.validation.result import removed_line
from mlitr_core.validation.translation import Translation
from pages.frame import state
from pages.frame.access import is_demo
from pages.frame.file_reading import ask
from pages.frame.markdown import input_errors, literal, show_warnings
from pages.parts.validate.mapping_form import mapping_form
from pages.parts.validate.other_result import show_result

_UPLOADS = "other-cohort-uploads"


def show_other_cohort(analysis: Analysis, cohort: Cohort) -> None:
    st.subheader("Another cohort", anchor=False)
    _show_tests(analysis, cohort)
    if is_demo():
        st.caption("This demo takes no files, so the rule cannot be tested on other patients here.")
        return
    key = state.widget_key(f"other-cohort-{st.session_state.get(_UPLOADS, 0)}")
    file = st.file_uploader(
        "Test the rule, unchanged, on a table of other patients with their treatments and outcomes",
        EXTENSIONS,
        key=key,
        max_upload_size=MAX_BYTES // 2**20,
    )
    if file is None:
        return
    with st.container(border=True), input_errors():
        _offer_test(analysis, cohort, file.name, file.getvalue(), f"{key}-{file.file_id}")


def _show_tests(analysis: Analysis, cohort: Cohort) -> None:
    current, removed = analysis.validations[::-1], analysis.removed_validations
    if removed:
        st.caption(literal(f"{removed_line(removed)} The report says so."))
    if earlier := len(analysis.all_validations) - len(current) - len(removed):
        st.caption(
            f"Not shown: {counted(earlier, 'test')} of an earlier rule. The rule in use has to be "
            "tested afresh."
        )
    names = [literal(PurePath(each.name).stem) for each in current]
    places = st.tabs(names) if len(current) > 1 else [st.container() for _ in current]
    for number, (place, validation) in enumerate(zip(places, current, strict=True), 1):
        with place:
            show_result(validation, cohort, f"other-cohort-{number}")


def _offer_test(analysis: Analysis, cohort: Cohort, name: str, content: bytes, key: str) -> None:
    """Ask whatever the table leaves open, and then offer to run the test."""
    form, more = st.container(), st.expander("Change how columns, codes and units are matched")
    own = more.file_uploader(
        "A study file, if this table records the treatment or the outcome in another way",
        ["toml"],
        key=f"{key}-study",
    )
    study = state.cached(parse_study, own.getvalue()) if own else None
    answers = st.session_state.setdefault(f"{key}-answers", {})
    try:
        table = state.cached(_read, content, name, study, tuple(answers.items()))
        with form:
            show_warnings(table.notes)
            translation = mapping_form(analysis, cohort, table, study, more, key)
        if translation is None:
            return
        patients = state.cached(other_cohort, translation).cohort.patients
    except AmbiguityError as question:
        if (answer := ask(question, key)) is not None and answers.get(question.key) != answer:
            answers[question.key] = answer
            st.rerun()
        return
    with more:
        _show_command(translation)
    if st.button(f"Test the rule on {counted(patients, 'patient')}", type="primary"):
        with st.spinner("Testing the rule"):
            found = validate(analysis, table, study, mapping=translation.mapping, jobs=1)
        state.update(lambda old: old.with_validation(found))
        st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1
        st.rerun()


def _read(
    content: bytes, name: str, study: Study | None, answers: tuple[tuple[str, Any], ...]
) -> Table:
    options = replace(study.read if study else ReadOptions(), **dict(answers))
    return read_table(content, study, name=name, options=options)


def _show_command(translation: Translation) -> None:
    mapping = translation.mapping.to_toml()
    st.caption(
        "The same from the command line: download this analysis as analysis.mlitr"
        f"{', save the lines below as mapping.toml' * bool(mapping)}, and run the command."
    )
    if mapping:
        st.code(mapping, "toml", wrap_lines=True)
    command = validate_command(translation.table.name, bool(translation.study), bool(mapping))
    st.code(command, None, wrap_lines=True)
