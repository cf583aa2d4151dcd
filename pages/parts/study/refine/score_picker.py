"""The picker that asks for each of a score's measures: its column, and the unit that it is in."""

import re

import streamlit as st

from mlitr_core.study.formulas.measures import Measure
from mlitr_core.study.formulas.scores import Score
from mlitr_core.study.formulas.writing import write_column, write_value
from mlitr_core.wording.grammar import capitalised
from pages.frame.markdown import literal
from pages.parts.study.bound import choose, entry, type_number
from pages.parts.study.refinements import NewColumn
from pages.parts.study.vocabulary import Vocabulary

_FIXED = ""


def pick_score(score: Score, new: NewColumn, words: Vocabulary) -> str | None:
    """The score's formula; None until every measure has its column and its unit."""
    st.caption(literal(score.definition + f" ({score.source})" * bool(score.source)))
    given = [_pick_measure(measure, new, words) for measure in score.arguments]
    return None if None in given else score.formula(dict(filter(None, given)))


def _pick_measure(measure: Measure, new: NewColumn, words: Vocabulary) -> tuple[str, str] | None:
    """The keyword of the unit, and the formula for the values. Both start from a guess."""
    names = words.named("number", "category")
    bare = {re.sub(r"\s*[(\[].*", "", words.labels.of_column(n) or n): n for n in names}
    guess = measure.likely_column(names) or bare.get(measure.likely_column(bare) or "")
    title = capitalised(measure.title)
    first, second, third = st.columns([2, 2, 1])
    with first:
        options = words.titles(names) | {_FIXED: "(the same value for everyone)"}
        place = entry(new.key, new.given, measure.name, guess)
        name = choose(literal(title), options, place, placeholder="Choose a column")
    if name is None:
        return None
    source: str | None = write_column(name)
    likely = measure.units[0] if len(measure.units) == 1 else None
    if name == _FIXED:
        place = entry(new.key, new.given, f"value of {measure.name}")
        with third if measure.units[0].name else second:
            type_number(literal(f"Value of {measure.title}"), place)
        source = None if place.value is None else write_value(place.value)
    elif likely is None and not measure.units[0].points:
        column = words.columns[name]
        headed = measure.under(f"{column.heading}; {words.labels.of_column(name)}")
        likely = headed.likely_unit(column.numbers(ask=False))
    keyword = likely and likely.keyword
    if measure.units[0].name:
        with second:
            units = {unit.keyword: unit.name for unit in measure.units}
            place = entry(new.key, new.given, f"unit of {measure.name} in {name}", keyword)
            what = "Scale" if measure.units[0].points else "Unit"
            label = literal(f"{what} of {measure.title}")
            keyword = choose(label, units, place, placeholder="Choose")
    return (keyword, source) if keyword and source else None
