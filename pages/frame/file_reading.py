"""Taking in a file: the upload, the questions it raises, and the overrides of how it is read."""

import json
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import asdict, replace
from functools import partial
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
from mlitr_core.reading.options import AmbiguityError, OptionError, ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study
from mlitr_core.study.source import read_table
from mlitr_core.wording.grammar import counted
from pages.frame import state
from pages.frame.markdown import input_errors, literal, show_error, show_warnings, without_keys

_WORDS = {
    ".": "Point (1.5)",
    ",": "Comma (1,5)",
    "day-first": "Day first",
    "month-first": "Month first",
    "year-first": "Year first",
}
_ENCODINGS = {"utf-8": "Unicode (UTF-8)"} | CODE_PAGES
_COUNTS = {"header_row": "Row with the column names", "header_rows": "Rows of header"}
_TEXT_FIELDS = ("encoding", "separator", *_COUNTS)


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
        "A table with one row per patient: CSV, Excel, SPSS, Stata, SAS, R or Parquet",
        key=f"table-upload-{uploads}",
        max_upload_size=MAX_BYTES // 2**20,
    )
    if file is None:
        stand_by()
        return
    table = read_asking(partial(_read_upload, file), f"upload-{file.file_id}", ReadOptions())
    if table is not None:
        another = state.open_key() is not None
        state.begin(Analysis(PurePath(file.name).stem, table, file.getvalue()))
        st.session_state["uploads"] = uploads + 1
        if another:
            st.toast(f"Opened {literal(file.name)}. Its preview is at the top of this screen.")
        st.rerun()


def read_other(
    data: bytes, name: str, key: str, study: Study | None = None, **answers: Any
) -> Table | None:
    """A table that is not the analysis's own, with its notes and fields to read it otherwise."""

    def read(options: ReadOptions) -> Table:
        plain = {k: v for k, v in vars(options).items() if isinstance(v, str | int | None)}
        return state.cached(_read_other, data, name, study, **plain)

    table = read_asking(read, key, replace(study.read if study else ReadOptions(), **answers))
    if table is not None:
        show_warnings(map(without_keys, table.notes))
        if names := _open_to_change(table):
            with st.expander("How the file was read"):
                st.text(_account(table))
                _offer_overrides(table.options, table.found, key, names, table.sheets)
    return table


def _read_other(data: bytes, name: str, study: Study | None, **plain: Any) -> Table:
    """Takes plain values, which the cache compares by value."""
    options = replace(study.read if study else ReadOptions(), **plain)
    return read_table(data, study, name=name, options=options)


def read_asking(
    read: Callable[[ReadOptions], Table], key: str, stated: ReadOptions
) -> Table | None:
    """An upload's table, or else its question, or its refusal with the fields that may lift it."""
    options = replace(stated, **st.session_state.get(f"{key}-stated", {}))
    try:
        try:
            return read(options)
        except AmbiguityError as question:
            sheet = ask(question, key)
            return None if sheet is None else read(options := replace(options, sheet=sheet))
    except OptionError as error:
        show_error(error)
        _offer_overrides(options, ReadOptions(), key, _TEXT_FIELDS)
    except InputError as error:
        show_error(error)
    return None


def _offer_overrides(
    stated: ReadOptions,
    found: ReadOptions,
    key: str,
    names: Sequence[str],
    sheets: Sequence[str] = (),
) -> None:
    with st.form(key):
        changes = _file_overrides(stated, found, key, names, sheets)
        if st.form_submit_button("Read it this way"):
            st.session_state[f"{key}-stated"] = changes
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
        raise OptionError(
            f"{name} reads as {counted(len(table.columns), 'column')}, but a study needs a "
            "treatment, an outcome and a covariate. If it has more, choose their separator",
            "separator",
        )
    return table


def ask_about_cells(analysis: Analysis, columns: Columns) -> None:
    """Put the first question that the dates or numbers leave open, and keep its answer."""
    if (question := state.cached(_open_question, columns)) is None:
        return
    stated = stated_options(analysis)
    # The count makes the question new if its answer is taken back, even before any study is made.
    asked = st.session_state.setdefault("cell-questions", 0)
    if answer := ask(question, state.widget_key(f"cells-{asked}")):
        st.session_state["cell-questions"] = asked + 1
        change: dict[str, Any] = {question.key: answer}
        with input_errors():
            state.update(lambda old: reread(old, replace(stated, **change)))
            st.rerun()


def _open_question(columns: Columns) -> AmbiguityError | None:
    for column in (column for column in columns.all() if column.kind in ("date", "number")):
        try:
            column.dates() if column.kind == "date" else column.numbers()
        except AmbiguityError as question:
            return copy(question)
        except InputError:
            continue
    return None


def how_it_was_read(analysis: Analysis) -> None:
    """Say how the file was read, and let the user read it another way."""
    table, stated = analysis.table, stated_options(analysis)
    key = state.widget_key("read")
    st.text(_account(table))
    with st.form(key, border=False):
        changes: dict[str, Any] = {}
        if analysis.upload is not None and (names := _open_to_change(table)):
            changes = _file_overrides(stated, table.found, key, names, table.sheets)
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
            name = next((name for name in missing if table.find(name) == column), column)
            missing[name] = tuple(dict.fromkeys([*missing.get(name, ()), *values]))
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
    if found.encoding:
        parts.append(f"encoding: {found.encoding}")
    if found.separator:
        parts.append(f"separator: {SEPARATORS.get(found.separator, found.separator)}")
    if found.header_row is not None:
        parts.append(f"column names in row {found.header_row}")
    if table.labels:
        parts.append(f"value labels in {counted(len(table.labels), 'column')}")
    return "; ".join(parts) + "."


def _open_to_change(table: Table) -> list[str]:
    """The options that bear on how this kind of file becomes a table."""
    names = [name for name in _TEXT_FIELDS if getattr(table.found, name) is not None]
    return ["sheet", *names] if len(table.sheets) > 1 else names


def _file_overrides(
    stated: ReadOptions,
    found: ReadOptions,
    key: str,
    names: Sequence[str],
    sheets: Sequence[str] = (),
) -> dict[str, Any]:
    lists = {
        "sheet": ("Sheet", {sheet: sheet for sheet in sheets}),
        "encoding": ("Encoding", _ENCODINGS),
        "separator": ("Separator", SEPARATORS),
    }
    changes: dict[str, Any] = {}
    for name, cell in zip(names, st.columns(4), strict=False):
        with cell:
            if name in lists:
                label, words = lists[name]
                changes[name] = _choice(label, [*words], words, getattr(stated, name), key)
                continue
            now = getattr(found, name)
            changes[name] = st.number_input(
                _COUNTS[name],
                min_value=1,
                value=getattr(stated, name),
                placeholder=f"Automatic ({now})" if now else "Automatic",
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
