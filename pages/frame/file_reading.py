"""Taking in a file: the upload, the questions it raises, and the overrides of how it is read."""

import json
from copy import copy
from dataclasses import asdict, replace
from pathlib import PurePath
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.decoding import CODE_PAGES
from mlitr_core.reading.disposable import stand_by
from mlitr_core.reading.formats.delimited import SEPARATORS
from mlitr_core.reading.limits import MAX_BYTES
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import counted
from mlitr_core.study.source import read_table
from pages.frame import state
from pages.frame.markdown import input_errors, literal, show_error

_WORDS = {
    ".": "Point (1.5)",
    ",": "Comma (1,5)",
    "day-first": "Day first",
    "month-first": "Month first",
    "year-first": "Year first",
}
_ENCODINGS = {"utf-8": "Unicode (UTF-8)"} | CODE_PAGES


def typed_columns(table: Table, options: ReadOptions) -> Columns:
    """The table's columns under `options`, typed once per tab."""
    return state.cached(_type_columns, table, json.dumps(asdict(options)))


def _type_columns(table: Table, options: str) -> Columns:
    return Columns(table, ReadOptions(**json.loads(options)))


def stated_options(analysis: Analysis) -> ReadOptions:
    """All that the user has said about the file, on either screen."""
    return Columns(analysis.table, analysis.study.read if analysis.study else None).options


def ask(question: AmbiguityError, key: str) -> str | None:
    """Put the question, with no answer chosen for the user."""
    words = {} if question.key == "sheet" else _WORDS
    with st.container(border=True):
        return st.radio(
            f"**Which is right?** {literal(question.finding)}",
            list(question.choices),
            index=None,
            format_func=lambda value: literal(
                f"{words.get(value, value)}: {question.choices[value]}"
            ),
            key=f"{key}-{question.key}",
        )


def upload_table() -> None:
    """Open an uploaded file as a new analysis. One that cannot be read changes nothing."""
    uploads = st.session_state.setdefault("uploads", 0)
    file = st.file_uploader(
        "A table with one row per patient: CSV, Excel, SPSS, Stata, SAS or Parquet",
        key=f"table-upload-{uploads}",
        max_upload_size=MAX_BYTES // 2**20,
    )
    if file is None:
        stand_by()
        return
    key, options, table = f"upload-{file.file_id}", ReadOptions(), None
    try:
        try:
            table = _read_upload(file, options)
        except AmbiguityError as question:
            if (sheet := ask(question, key)) is not None:
                table = _read_upload(file, options := ReadOptions(sheet=sheet))
    except InputError as error:
        show_error(error)
        if "[read]" in str(error):
            with st.form(key):
                options = replace(
                    options, **_file_overrides(options, ReadOptions(), key, text=True)
                )
                retry = st.form_submit_button("Read it this way")
            with input_errors():
                table = _read_upload(file, options) if retry else None
    if table is not None:
        another = state.open_key() is not None
        state.begin(Analysis(PurePath(file.name).stem, table, file.getvalue()))
        st.session_state["uploads"] = uploads + 1
        if another:
            st.toast(f"Opened {literal(file.name)}. Its preview is at the top of this screen.")
        st.rerun()


def _read_upload(file: UploadedFile, options: ReadOptions) -> Table:
    """A refusal can take a minute, and the file stays in the uploader: so it is remembered."""
    refusals, attempt = st.session_state.setdefault("refusals", {}), (file.file_id, repr(options))
    if attempt not in refusals:
        try:
            return _read(file.getvalue(), file.name, options)
        except InputError as error:
            refusals[attempt] = copy(error)  # without its traceback, which holds the file
    raise copy(refusals[attempt])


def _read(data: bytes, name: str, options: ReadOptions) -> Table:
    if name.lower().endswith(".mlitr"):
        raise InputError(f'{name} is a saved analysis. Use "Open a .mlitr file" further down.')
    with st.spinner("Reading the file"):
        table = read_table(data, name=name, options=options)
    if len(table.columns) < 3:
        raise InputError(
            f"{name} reads as {counted(len(table.columns), 'column')}, but a study needs a "
            "treatment, an outcome and a covariate. If it has more, set separator under [read]."
        )
    return table


def how_it_was_read(analysis: Analysis) -> None:
    """Say how the file was read, and let the user read it another way."""
    table, stated = analysis.table, stated_options(analysis)
    key = state.widget_key("read")
    st.text(_account(table))
    with st.form(key, border=False):
        changes: dict[str, Any] = {}
        if analysis.upload is not None and table.found.header_row is not None:
            text = table.format == "text"
            changes = _file_overrides(stated, table.found, key, text=text, sheets=table.sheets)
        left, middle, right, last = st.columns(4)
        with left:
            changes["decimal"] = _choice("Decimal mark", [".", ","], _WORDS, stated.decimal, key)
        with middle:
            changes["dates"] = _choice("Order of dates", [*_WORDS][2:], _WORDS, stated.dates, key)
        column = right.selectbox("A column with its own code for missing", table.columns, None)
        codes = last.text_input("Its codes, between semicolons", placeholder="999; refused")
        missing = {
            name: values
            for name, values in stated.missing.items()
            if st.checkbox(literal(f"In {name}, read {'; '.join(values)} as missing"), value=True)
        }
        if column and (values := tuple(filter(None, map(str.strip, codes.split(";"))))):
            missing[column] = values
        changes |= _meanings(table, stated, key)
        if not st.form_submit_button("Read it this way"):
            return
    with input_errors():
        if changes.get("sheet", stated.sheet) != stated.sheet:
            missing, changes = {}, changes | {"one_row_per": None, "recode": {}, "numbers": ()}
        options = replace(stated, missing=missing, **changes)
        state.update(lambda old: reread(old, options))
        st.rerun()


def _meanings(table: Table, stated: ReadOptions, key: str) -> dict[str, Any]:
    """Fields for the `[read]` keys that join rows, read labels as numbers, and recode values."""
    left, right = st.columns(2)
    with left:
        label, words = "Join the rows that share this column", {"": "Do not join rows"}
        patient = _choice(label, table.columns, words, stated.one_row_per, key)
    numbers = stated.numbers
    if labelled := list(dict.fromkeys([*table.labels, *numbers])):
        label = "Labelled scales to read as numbers"
        numbers = tuple(right.multiselect(label, labelled, list(numbers), key=f"{key}-numbers"))
    recode = {}
    for name, pairs in stated.recode.items():
        changes = "; ".join(f'"{old}" as "{new}"' for old, new in pairs.items())
        if st.checkbox(literal(f"In {name}, read {changes}"), value=True):
            recode[name] = pairs
    return {"one_row_per": patient, "numbers": numbers, "recode": recode}


def reread(analysis: Analysis, options: ReadOptions) -> Analysis:
    """The analysis with its file read under `options`, which its study then records."""
    if analysis.upload is None:
        table = replace(analysis.table, options=options)
    else:
        table = _read(analysis.upload, analysis.table.name, options)
    study = analysis.study and analysis.study.model_copy(update={"read": options})
    return replace(analysis, study=study, pending=None).with_table(table)


def _account(table: Table) -> str:
    found, parts = table.found, [f"Format: {table.format}"]
    if found.sheet is not None:
        parts.append(f"sheet: {found.sheet}")
    if found.encoding and found.separator:
        separator = SEPARATORS.get(found.separator, found.separator)
        parts += [f"encoding: {found.encoding}", f"separator: {separator}"]
    if found.header_row is not None:
        parts.append(f"column names in row {found.header_row}")
    if table.labels:
        parts.append(f"value labels in {counted(len(table.labels), 'column')}")
    return "; ".join(parts) + "."


def _file_overrides(
    stated: ReadOptions, found: ReadOptions, key: str, *, text: bool, sheets: tuple[str, ...] = ()
) -> dict[str, Any]:
    cells = iter(st.columns(4))
    changes: dict[str, Any] = {}
    if text:
        with next(cells):
            changes["encoding"] = _choice(
                "Encoding", [*_ENCODINGS], _ENCODINGS, stated.encoding, key
            )
        with next(cells):
            changes["separator"] = _choice(
                "Separator", [*SEPARATORS], SEPARATORS, stated.separator, key
            )
    elif len(sheets) > 1:
        with next(cells):
            changes["sheet"] = _choice("Sheet", [*sheets], {}, stated.sheet, key)
    for name, label in (
        ("header_row", "Row with the column names"),
        ("header_rows", "Rows of header"),
    ):
        changes[name] = next(cells).number_input(
            label,
            min_value=1,
            value=getattr(stated, name),
            placeholder=f"Automatic ({now})" if (now := getattr(found, name)) else "Automatic",
            key=f"{key}-{name}",
        )
    return changes


def _choice(
    label: str, values: list[str], words: dict[str, str], now: str | None, key: str
) -> str | None:
    choices = list(dict.fromkeys(["", *values, now or ""]))
    chosen = st.selectbox(
        label,
        choices,
        choices.index(now or ""),
        format_func=lambda value: words.get(value, value) or "Automatic",
        key=f"{key}-{label}",
    )
    return chosen or None
