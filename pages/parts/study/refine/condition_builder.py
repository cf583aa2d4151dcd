"""The one way to state a condition: for criteria, eligibility, guidelines and yes-or-no columns."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mlitr_core.arrays import Floats
from pages.frame.fields.dates import date_field
from pages.frame.markdown import literal
from pages.parts.study.bound import UNLABELLED, action, choose, choose_several, type_in, type_number
from pages.parts.study.conditions import BLANK, LISTED, Clause, Condition, comparisons
from pages.parts.study.vocabulary import Vocabulary

FORMULA_HELP = (
    "Use column names (in \\`backticks\\` if they have spaces), numbers, 'quoted text', "
    "`+ - * / **`, `== != < <= > >=`, `in [1, 2]`, `and`, `or`, `not`, and the functions log, "
    "log10, sqrt, abs, min, max, missing(x), where(test, a, b), days(from, to) and years(from, to)."
)
_JOINERS = {"and": "and", "or": "or"}
_WIDTHS = [1.3, 5, 3, 4, 1.9]


def build_condition(condition: Condition, words: Vocabulary, lead: str) -> Floats | None:
    """Draw it after the word `lead`, and give its answer for each row of the table: 1, 0, or NaN
    for unknown. None while it is unfinished or wrong."""
    if not condition.is_typed and not condition.clauses:
        condition.to_pickers(words)
    elif not all(clause.suits(words) for clause in condition.clauses):
        condition.to_typing()
    if condition.is_typed:
        example = "For example: age >= 18 and (stage in [1, 2] or size < 3)"
        type_in(
            f"{lead} this formula holds",
            condition.at("text"),
            placeholder=example,
            help=FORMULA_HELP,
        )
    for place in range(len(condition.clauses)):
        _draw_clause(condition, place, words, lead)
    if not (formula := condition.formula) or not formula.strip():
        return None
    with words.faults_here():
        scope = words.scope()
        answers = scope.test(formula)
        words.warn_here(scope.absent)
        return answers
    return None


def led_by(lead: str) -> list[DeltaGenerator]:
    """The cells of a row that begins with a word, in line with a condition's fields."""
    first, *rest = st.columns(_WIDTHS, vertical_alignment="center")
    first.markdown(lead)
    return rest


def condition_footer(condition: Condition, words: Vocabulary, count: str) -> DeltaGenerator:
    """The row under a condition: its count, then its buttons, to which the caller may add."""
    row = st.container(horizontal=True, vertical_alignment="center")
    with row:
        st.markdown(f"**{literal(count)}**" if count else "", width="stretch")
        _offer_actions(condition, words)
    return row


def _offer_actions(condition: Condition, words: Vocabulary) -> None:
    if condition.is_typed:
        can = condition.can_pick(words)
        tip = None if can else "The lists cannot say this formula."
        to_pickers = condition.to_pickers
        action(
            "Pick from lists", "list", condition.key, to_pickers, words, disabled=not can, help=tip
        )
    else:
        action("And / or", "add", condition.key, lambda: condition.clauses.append(Clause()))
        action("Type a formula", "function", condition.key, condition.to_typing)


def _draw_clause(condition: Condition, place: int, words: Vocabulary, lead: str) -> None:
    clause = condition.clauses[place]
    joiner, column, comparison, value, end = st.columns(_WIDTHS, vertical_alignment="center")
    with joiner:
        if place == 1:
            choose("Joined by", _JOINERS, condition.at("joiner"), **UNLABELLED)
        else:
            st.markdown(condition.joiner if place else lead)
    with column:
        choose(
            "Column",
            words.titles(words.columns.table.columns),
            clause.at("column", lambda name: clause.start_on(name, words)),
            placeholder="Choose a column",
            **UNLABELLED,
        )
    if len(condition.clauses) > 1:
        with end:
            action("Drop", "close", clause.key, condition.clauses.remove, clause)
    if (name := clause.column) is None:
        return
    with comparison:
        choose("Comparison", comparisons(name, words), clause.at("operator").of(name), **UNLABELLED)
    with value:
        if clause.operator not in BLANK:
            _draw_value(clause, name, words)


def _draw_value(clause: Clause, name: str, words: Vocabulary) -> None:
    column, limit = words.columns[name], clause.at("limit").of(name)
    if clause.operator in LISTED:
        values = clause.at("values").of(name)
        choose_several("Value", words.values(name), values, placeholder="Choose", **UNLABELLED)
    elif column.kind == "date":
        day, keys = limit.widget()
        date_field("Value", day, **UNLABELLED, **keys)
    else:
        numbers = column.numbers(ask=False)
        known = numbers[~np.isnan(numbers)]
        span = f"{known.min():g} to {known.max():g}" if len(known) else None
        type_number("Value", limit, placeholder=span, **UNLABELLED)
