"""The names of causes and further outcomes in the Study form, and what each is worth."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.outcomes import kind_named
from mlitr_core.study.worth_words import worth_question
from pages.frame.fields.numbers import Typed, read_number
from pages.frame.markdown import literal, show_error
from pages.parts.study.bound import Item, entry, type_in


@dataclass(eq=False)
class Named(Item):
    """A cause or a further outcome. Its `answers` are as typed, by the `terms` of the question."""

    name: str = ""
    answers: dict[str, str] = field(default_factory=dict)


def terms(*outcomes: dict) -> str:
    """What a worth between these outcomes is measured in. 6 months is no answer in days."""
    return repr(
        [
            (
                own["kind"],
                own["better"],
                not kind_named(own["kind"]).is_share and own.get("unit", ""),
            )
            for own in outcomes
        ]
    )


def answered(seed: dict, name: str, in_terms: str) -> dict[str, str]:
    """The `answers` that the keys of a study start `name` with."""
    worth = seed.get("worth", {})
    return {in_terms: f"{worth[name]:.10g}"} if name in worth else {}


@dataclass(frozen=True)
class Question:
    """What `item`, which the study calls `name`, is worth. Its words need the whole study, so it is
    asked last, in the `place` that the form kept for it."""

    item: Named
    name: str
    terms: str
    place: DeltaGenerator

    @property
    def answer(self) -> Typed:
        typed = read_number(self.item.answers.get(self.terms, ""), "This")
        if (typed.number or 0) < 0:
            return Typed(fault="This is below zero. Give its size, or leave it empty.")
        return typed

    def ask(self, cohort: Cohort) -> None:
        study, answers = cohort.study, self.item.answers
        neutral = "Nothing: only show it" if self.name in study.also else "1, like any other cause"
        with self.place:
            type_in(
                literal(worth_question(study, cohort.shown_outcome, self.name)),
                entry(f"{self.item.key}-worth", answers, self.terms, ""),
                placeholder=neutral,
                autocomplete="off",
                help="The rule weighs it by your answer. Decide before you see any results.",
            )
            if self.answer.fault:
                show_error(self.answer.fault)
            elif self.terms not in answers and any(answers.values()):
                st.caption("The question has changed, so your earlier answer no longer counts.")


def worth_of(questions: Sequence[Question]) -> dict[str, float]:
    return {q.name: number for q in questions if (number := q.answer.number) is not None}
