"""The form in which one patient's values are entered."""

from typing import Any

import pandas as pd
import streamlit as st

from mlitr_core.advice.rule.worth import questions
from mlitr_core.cohort.blanks.answers import NOT_KNOWN, answer_for, with_blanks_read
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import name_key
from mlitr_core.rounding import to_digits
from mlitr_core.study.worth_words import worth_amount, worth_question
from mlitr_core.wording.grammar import quoted
from mlitr_core.wording.values import plain
from pages.frame import state
from pages.frame.fields.dates import date_field
from pages.frame.fields.numbers import number_field, read_number
from pages.frame.markdown import literal, narrow_label

_UNLISTED = "(none of these)"


def pick_patient(table: Table, cohort: Cohort) -> int:
    """The position in the cohort of the patient whom the user picks."""
    return st.selectbox(
        "Patient",
        range(len(cohort)),
        format_func=lambda position: patient_name(table, cohort, position),
        key=state.widget_key("past-patient"),
        persist_state="session",
    )


def patient_name(table: Table, cohort: Cohort, position: int) -> str:
    """A name that no other patient has, even where IDs repeat or are absent."""
    lines, own = patient_rows(table, cohort.study).lines, cohort.rows[position]
    row = f"row {lines[own]}"
    if cohort.study.count:
        row += f", patient {own - lines.searchsorted(lines[own]) + 1:,}"
    return f"{cohort.ids[position]} ({row})" if cohort.ids else row.capitalize()


def known_values(cohort: Cohort, position: int) -> dict[str, object]:
    """A past patient's values, with None for a blank."""
    row = cohort.inputs.iloc[position]
    values = {str(n): _unknown(cohort, str(n)) if pd.isna(v) else v for n, v in row.items()}
    return values | {n: v.date() for n, v in values.items() if isinstance(v, pd.Timestamp)}


def patient_form(
    cohort: Cohort, start: dict[str, object], name: str
) -> tuple[dict[str, object], list[str]]:
    """The raw values, which begin as `start`, and what is wrong with any that cannot be read.

    Each `name` is a form of its own.
    """
    values: dict[str, object] = {}
    faults, form = [], state.widget_key(name)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="fields"):
        for place, column in enumerate(map(str, cohort.inputs)):
            key = f"{form}-{place}"
            values[column], fault = _field(cohort, column, start.get(column), key)
            faults.append(fault)
    return values, [fault for fault in faults if fault]


def own_answers(cohort: Cohort, name: str) -> tuple[dict[str, float], list[str]]:
    """What the patient of the form `name` says that things are worth, and any faults in that."""
    study, main = cohort.study, cohort.unweighed.shown_outcome
    form = state.widget_key(f"{name}-worth")
    keys = {part: f"{form}-{place}-unsigned" for place, part in enumerate(questions(study))}
    worth, faults = {}, []
    if not keys:
        return {}, []
    is_answered = any(st.session_state.get(key) for key in keys.values())
    with st.expander("Ask what matters to this patient", expanded=is_answered):
        for part, key in keys.items():
            text = st.text_input(
                literal(worth_question(study, main, part)),
                placeholder=f"As in the study: {worth_amount(main, study.full_worth[part])}",
                autocomplete="off",
                key=key,
                persist_state="session",
            )
            called = f"The answer for {quoted([part])}"
            number, fault = read_number(text, called)
            if number is not None and number < 0:
                fault = f"{called} is below zero. Give its size, or leave it empty."
            if fault:
                faults.append(fault)
            elif number is not None:
                worth[part] = abs(number)
    return worth, faults


def show_derived(cohort: Cohort, values: dict[str, object]) -> None:
    """The scores that follow from the raw values."""
    if not cohort.study.derived:
        return
    frame = pd.DataFrame([with_blanks_read(values, cohort)], dtype=object).astype(
        cohort.inputs.dtypes.to_dict()
    )
    scope, lines = cohort.scope(frame), []
    for name in cohort.study.derived:
        if (found := scope.find(name)) is not None:
            value, answer = float(found.data[0]), "not known"
            if not found.unknown[0]:
                value = to_digits(value, 3) if found.kind == "number" and value % 1 else value
                answer = f"**{literal(cohort.shown(name, found.spell(value)))}**"
            lines.append(f"{literal(cohort.label(name))}: {answer}")
    if lines:
        with st.container(border=True, key="derived-values", gap=None):
            st.caption("From these values")
            st.markdown("  \n".join(lines))


def _unknown(cohort: Cohort, name: str) -> str | None:
    return None if answer_for(cohort.study, name) is None else NOT_KNOWN


def _field(cohort: Cohort, name: str, first: Any, key: str) -> tuple[object, str]:
    column, label = cohort.inputs[name], narrow_label(cohort.label(name))
    kept: dict[str, Any] = {"key": key, "persist_state": "session"}
    if column.dtype.kind == "M":
        return date_field(label, first, **kept), ""
    answer, unknown = answer_for(cohort.study, name), _unknown(cohort, name)
    hint = answer and f"Blank: {cohort.shown(name, answer)}"
    if _is_listed(cohort, name):
        levels = [*pd.Categorical(column).categories.tolist(), unknown]
        # An exported rule lists no rare category. Left blank, one would be taken for a usual one.
        levels += [_UNLISTED] * cohort.is_stand_in
        chosen = st.selectbox(
            label,
            levels,
            index=None if first is None else levels.index(first),
            format_func=lambda v: "(not known)" if v == unknown else cohort.shown(name, v),
            placeholder=hint or "Choose",
            **kept,
        )
        if chosen == _UNLISTED:
            rare = "too few of the patients that it was learned from were like that"
            return None, f"The rule gives no advice where {cohort.label(name)} is unlisted: {rare}."
        return chosen, ""
    start = float(first) if isinstance(first, float) else None
    hint = "Not known" if first == NOT_KNOWN else hint or _span(column)
    kept["key"] += "-unsigned" * bool(column.min() >= 0)  # for `patient.js`
    number, fault = number_field(cohort.label(name), start, placeholder=hint, **kept)
    return (first if number is None and first == NOT_KNOWN else number), fault


def _is_listed(cohort: Cohort, name: str) -> bool:
    """Whether a column's values are picked from a list.

    A number that a formula uses is not, unless it is 0 or 1: a cohort with only one or two
    tumours must still let a patient have four, and so be found not eligible.
    """
    if cohort.is_coded(name):
        return True
    if len(seen := set(cohort.inputs[name].dropna().unique())) != 2:
        return False
    study = cohort.study
    in_formulas = study.lineage.raw([*study.steering, *study.derived])
    return seen == {0, 1} or name_key(name) not in map(name_key, in_formulas)


def _span(column: pd.Series) -> str:
    """The cohort's range, short enough to fit in a field."""
    ends = (plain(to_digits(end, 3)) for end in (column.min(), column.max()))
    return " to ".join(ends) if column.notna().any() else ""
