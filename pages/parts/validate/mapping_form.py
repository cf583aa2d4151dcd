"""Matching another table to the first: open questions in view, and every match one click away."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study
from mlitr_core.study.formula_words import in_words
from mlitr_core.validation.mapping import ABSENT, Mapping
from mlitr_core.validation.translation import Translation
from mlitr_core.wording.grammar import counted
from mlitr_core.wording.values import plain
from pages.frame import state
from pages.frame.fields.numbers import number_field
from pages.frame.markdown import literal

_MOST_VALUES = 24
_FIELD_WIDTH = 280


def mapping_form(
    analysis: Analysis,
    cohort: Cohort,
    table: Table,
    study: Study | None,
    more: DeltaGenerator,
    key: str,
) -> Translation | None:
    """The table with the user's answers; None while one is needed. Matches are drawn in `more`."""
    keys: dict[str, Any] = {}

    def so_far() -> Translation:
        stated = Mapping(**keys).model_dump_json()
        return state.cached(_translation, analysis, cohort, table, study, stated)

    headline = st.empty()
    keys["skip"] = _skipped(cohort.study, key) if study is None else ()
    keys["columns"] = _columns(so_far(), more, key)
    keys["codes"] = _codes(so_far(), more, key)
    keys["factors"] = _factors(so_far(), more, key)
    found = so_far()
    open_columns = [name for name in found.needed if found.sources[name] is None]
    if open_columns or found.other_units or any(new.unsettling for new in found.new_codes):
        headline.markdown("**Some things could not be matched by name.** Say what they are.")
        return None
    matched = f"All {len(found.needed)} columns are"
    if found.study is None and any(map(found.absent_from, cohort.also)):
        matched = f"{len(found.present)} of the {len(found.needed)} columns are"
    headline.markdown(f"**{matched} matched.**")
    return found


def _translation(
    analysis: Analysis, cohort: Cohort, table: Table, study: Study | None, mapping: str
) -> Translation:
    return Translation(
        analysis.first_columns, cohort, table, study, Mapping.model_validate_json(mapping)
    )


def _skipped(study: Study, key: str) -> tuple[str, ...]:
    return tuple(
        criterion
        for place, criterion in enumerate(study.include)
        if not st.checkbox(
            literal(f"As in the first cohort, include only: {in_words(criterion, study)}"),
            value=True,
            key=f"{key}-include-{place}",
        )
    )


def _columns(found: Translation, more: DeltaGenerator, key: str) -> dict[str, str]:
    asked, matched, stated = st.container(horizontal=True), more.container(horizontal=True), {}
    for name, source in found.sources.items():
        options = {column: column for column in found.columns.table.columns}
        if found.may_be_absent(name) or found.weighed_from(name):  # which is refused, with why
            options[ABSENT] = "Not recorded"
        place = asked if not source and name in found.needed else matched
        label = f"Column for {found.cohort.label(name)}"
        chosen = _choice(place, label, options, source, "Choose a column", f"{key}-column-{name}")
        if chosen not in (None, source):
            stated[name] = str(chosen)
    return stated


def _codes(found: Translation, more: DeltaGenerator, key: str) -> dict[str, dict[str, str]]:
    asked, matched = st.container(horizontal=True), more.container(horizontal=True)
    new = {each.column: each for each in found.new_codes}
    stated: dict[str, dict[str, str]] = {}
    for name in filter(found.is_coded, found.present):
        source, codes = found.sources[name], found.codes(name)
        is_treatment = name in found.cohort.study.treatment_columns
        options = found.choices(name) | {ABSENT: "None of these" if is_treatment else "Not known"}
        rows, empty = {}, "Another treatment: left out" if is_treatment else "A new category"
        if name in new:
            rows, empty = new[name].values, "Choose one" if new[name].unsettling else empty
        # Where codes have changed, those that look the same may have changed too.
        is_doubted = name in new and new[name].unsettling
        for value in sorted(codes, key=lambda value: -rows.get(value, 0))[:_MOST_VALUES]:
            count = f" ({counted(rows[value], 'row')})" if value in rows else ""
            chosen = _choice(
                asked if value in rows or is_doubted else matched,
                f"“{value}” in {source}{count} means",
                options,
                codes[value],
                empty,
                f"{key}-code-{name}-{source}-{value}",
            )
            if chosen not in (None, codes[value]):
                stated.setdefault(name, {})[value] = str(chosen)
    return stated


def _factors(found: Translation, more: DeltaGenerator, key: str) -> dict[str, float]:
    asked, matched = st.container(), more.container(horizontal=True)
    odd, stated, faults = {unit.column: unit for unit in found.other_units}, {}, []
    for name in filter(found.is_amount, found.present):
        if unit := odd.get(name):
            asked.markdown(
                literal(
                    f"{found.cohort.label(name)} seems to be in another unit: a typical value is "
                    f"{plain(unit.here)} here, and was {plain(unit.first)} in the first cohort. "
                    "Give 1 if the unit is the same."
                )
            )
        with asked if unit else matched:
            factor, fault = number_field(
                f"Multiply {found.sources[name]} by",
                placeholder="Give a factor" if unit else "1",
                key=f"{key}-factor-{name}-{found.sources[name]}",
                width=_FIELD_WIDTH,
            )
        if factor is not None and factor <= 0:
            fault = f"The factor for {found.sources[name]} must be above 0."
        if fault:
            faults.append(fault)
        elif factor is not None:
            stated[name] = factor
    if faults:
        raise InputError(faults[0])
    return stated


def _choice(
    place: DeltaGenerator,
    label: str,
    options: dict[str, str],
    start: str | None,
    empty: str,
    key: str,
) -> str | None:
    return place.selectbox(
        literal(label),
        list(options),
        None if start is None else list(options).index(start),
        format_func=options.__getitem__,
        placeholder=empty,
        key=key,
        width=_FIELD_WIDTH,
    )
