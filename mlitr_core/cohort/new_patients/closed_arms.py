"""Why an arm is closed to a new patient, or what must be asked before that can be said."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.named_patients import criterion_for_cards
from mlitr_core.rounding import to_digits
from mlitr_core.study.definition import Study
from mlitr_core.study.formula_words import in_words, labels_listed
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.study.formulas.syntax import Node, parse
from mlitr_core.study.formulas.values import Values
from mlitr_core.study.formulas.writing import conditions
from mlitr_core.wording.grammar import set_off


@dataclass(frozen=True, eq=False)
class _Condition:
    """One of the things that an arm requires. `said` has, for each column behind it, every
    patient's value as a clause, (n,), which is "" where the value is blank."""

    answer: Floats
    words: str
    said: dict[str, np.ndarray]


def explain_arms(
    scope: Scope, cohort: Cohort, answers: Floats
) -> tuple[tuple[dict[str, str], ...], dict[int, str]]:
    """Each patient's reasons by closed arm, and by row what to ask where `answers`, (n, k), has
    an unknown."""
    study, raw = cohort.study, set(cohort.inputs)
    reasons: tuple[dict[str, str], ...] = tuple({} for _ in range(scope.size))
    questions: dict[int, str] = {}
    for arm, formula in study.eligible.items():
        told = criterion_for_cards(cohort, arm)
        parts = [
            _condition(formula, part, words, scope, cohort)
            for part, words in zip(conditions(parse(formula)), _in_words(told, study), strict=True)
        ]
        answer = answers[:, cohort.arms.index(arm)]
        for row in np.flatnonzero(answer == 0).tolist():
            failed = [part for part in parts if part.answer[row] == 0]
            needs = " and ".join(part.words for part in failed)
            own = dict.fromkeys(said[row] for part in failed for said in part.said.values())
            here = f"; here {', '.join(filter(None, own))}" if any(own) else ""
            reasons[row][arm] = f"{set_off(arm)} is only for patients in whom {needs}{here}."
        for row in np.flatnonzero(np.isnan(answer)).tolist():
            unsure = [part for part in parts if np.isnan(part.answer[row])]
            given = {n: said[row] for part in unsure for n, said in part.said.items() if n in raw}
            gaps = [name for name, clause in given.items() if not clause]
            ask = f"{'Give' if gaps else 'Check'} {labels_listed(gaps or given, study)}"
            question = f"{ask}: whether this patient may have {set_off(arm)} depends on it."
            questions[row] = f"{questions.get(row, '')} {question}".strip()
    return reasons, questions


def _condition(formula: str, part: Node, words: str, scope: Scope, cohort: Cohort) -> _Condition:
    study, said = cohort.study, {}
    named = (str(node.value) for node in part.walk() if node.kind == "column")
    for name in map(cohort.spelling, study.lineage.behind(named)):
        # A derived test only restates the condition.
        if (values := scope.find(name)) and values.kind != "test":
            said[name] = _clauses(name, values, study)
    return _Condition(scope.test(formula, part=part), words, said)


def _in_words(formula: str, study: Study) -> Iterator[str]:
    """Each of its conditions. Alternatives that stand beside other conditions get brackets."""
    for part in conditions(whole := parse(formula)):
        words = in_words(formula, study, part)
        yield f"({words})" if part.kind == "or" and part != whole else words


def _clauses(name: str, values: Values, study: Study) -> np.ndarray:
    codes, distinct = pd.factorize(values.data)
    figures = distinct.tolist()
    if values.kind == "number" and study.lineage.formula(name) is not None:
        figures = [to_digits(figure, 4) for figure in figures]
    label = study.label(name)
    clauses = {f: f"{label} is {study.shown(name, values.spell(f))}" for f in set(figures)}
    return np.array([*map(clauses.__getitem__, figures), ""], dtype=object)[codes]
