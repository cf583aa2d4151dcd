"""Derived columns: the liver scores from a picker, a yes or no from a condition, or a formula."""

import numpy as np
import streamlit as st

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reading.text import name_key
from mlitr_core.rounding import to_digits
from mlitr_core.study.formulas.calls import function_of
from mlitr_core.study.formulas.scores import SCORES
from mlitr_core.study.formulas.syntax import parse
from mlitr_core.study.formulas.values import Values
from mlitr_core.wording.grammar import counted
from pages.frame.markdown import literal, show_warnings
from pages.parts.study.bound import action, choose, entry, tick, type_in
from pages.parts.study.draft import Draft
from pages.parts.study.refine.condition_builder import (
    FORMULA_HELP,
    build_condition,
    condition_footer,
)
from pages.parts.study.refine.score_picker import pick_score
from pages.parts.study.refinements import NewColumn
from pages.parts.study.vocabulary import Vocabulary

_CONDITION, _FORMULA = "condition", "formula"
_KINDS = {function: score.title for function, score in SCORES.items()} | {
    _CONDITION: "A yes or no, from a condition",
    _FORMULA: "Anything else, from a formula",
}


def edit_new_columns(draft: Draft, _: Cohort | None) -> None:
    refinements = draft.refinements
    st.caption(
        "A new column can be used wherever the file's own can. For a new patient you enter the raw "
        "values, and it follows from them."
    )
    for name in refinements.derived:
        with st.container(border=True, key=f"derived-{name}", gap="xsmall"):
            _show_column(name, draft)
    new = refinements.new_column
    choose(
        "Add a column", _KINDS, new.at("kind"), placeholder="Choose a score or a kind", width=400
    )
    if new.kind is not None:
        with st.container(border=True, key="new-column"):
            _make_column(new, new.kind, draft)


def _show_column(name: str, draft: Draft) -> None:
    """A score is described in words, until its formula is asked for."""
    refinements, words = draft.refinements, draft.words
    place, key = entry(refinements.key, refinements.derived, name), f"{refinements.key}-{name}"
    is_typed = name in refinements.typed or name in words.faults
    described = "" if is_typed else _score_in_words(place.value, words)
    if described:
        st.markdown(f"**{literal(name)}**: {literal(described)}")
    else:
        refinements.typed.add(name)
        type_in(f"**{literal(name)}**", place, help=FORMULA_HELP)
    summary = ""
    with words.faults_here():
        if name in words.faults:
            raise words.faults[name]
        summary = _try_out(place.value, words)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(summary, width="stretch")
        if described:
            action("Edit the formula", "function", key, refinements.typed.add, name)
        action("Remove", "delete", key, draft.drop_column, name)


def _score_in_words(formula: str, words: Vocabulary) -> str:
    """Empty unless the formula is one score and no more."""
    score, scope = SCORES.get(function_of(parse(formula))), words.scope()
    if score is None:
        return ""
    scope.values(formula)
    inputs = (f"{i.source} as {i.measure.described(i.unit)}" for i in scope.score_inputs)
    return f"{score.title}, from {'; '.join(inputs)}."


def _make_column(new: NewColumn, kind: str, draft: Draft) -> None:
    words, formula, summary = draft.words, None, ""
    if kind == _CONDITION:
        if build_condition(new.condition, words, "Yes if") is not None:
            formula = new.condition.formula
        condition_footer(new.condition, words, "")
    elif kind == _FORMULA:
        example = "For example: weight / (height / 100) ** 2"
        type_in("Formula", new.at("formula"), placeholder=example, help=FORMULA_HELP)
        formula = new.formula.strip()
    else:
        formula = pick_score(SCORES[kind], new, words)
    if formula:
        summary = _try_out(formula, words)
        st.markdown(summary)

    taken = set(map(name_key, [*words.columns.table.columns, *words.derived]))
    usual = SCORES[kind].column if kind in SCORES else ""
    usual += " computed" * (bool(usual) and name_key(usual) in taken)
    place = entry(new.key, new.given, f"name of {kind}", usual)
    name = place.value.strip()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        type_in("Name of the new column", place, width=260)
        with st.container(width="stretch"):
            tick("Use it as a covariate", new.at("is_covariate"))
        action("Cancel", "close", new.key, setattr, draft.refinements, "new_column", NewColumn())
        is_named = bool(name_key(name)) and name_key(name) not in taken
        add = st.button("Add the column", type="primary", disabled=not summary)
    if add and is_named and formula:
        draft.add_column(name, formula, new.is_covariate)
        st.rerun()
    if add or (name and not is_named):
        show_warnings(["Give the new column a name that no other column has."])


def _try_out(formula: str, words: Vocabulary) -> str:
    """Show any doubt about a formula, and sum up its values. Empty if it fails."""
    with words.faults_here():
        scope = words.scope()
        values = scope.values(formula)
        doubts = [i.measure.doubt(i.unit, i.values, i.source) for i in scope.score_inputs]
        words.warn_here([*doubts, *scope.absent])
        return f"**{literal(_summary(values))}**"
    return ""


def _summary(values: Values) -> str:
    known, unknown = values.data[~values.unknown], int(values.unknown.sum())
    if not len(known):
        return "Not known for any row."
    if values.kind == "test":
        text = f"Yes for {int(known.sum()):,} of {counted(len(values.data), 'row')}."
    elif values.kind == "text":
        counts = zip(*np.unique(known, return_counts=True), strict=True)
        text = "; ".join([f"{values.spell(code)} ({n:,})" for code, n in counts][:8]) + "."
    else:
        spell = values.spell if values.kind == "date" else lambda x: f"{to_digits(x, 3):,g}"
        low, middle, high = map(spell, np.quantile(known, [0, 0.5, 1]))
        text = f"Median {middle}, from {low} to {high}."
    return text + f" Not known for {counted(unknown, 'row')}." * bool(unknown)
