"""A tree's questions in a clinician's words."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from mlitr_core.advice.phrases import as_shown
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.learners.questions import Answer, End, Tree
from mlitr_core.reading.text import name_key
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.syntax import columns_in
from mlitr_core.wording.grammar import set_off


@dataclass(frozen=True)
class Branch:
    """The `patients` who meet `condition` and those above it.

    It divides into `branches`, or else gives the first of `arms` for which a patient is eligible.
    """

    condition: str
    patients: int
    arms: tuple[str, ...] = ()
    branches: tuple["Branch", ...] = ()

    @property
    def answer(self) -> str:
        return _in_turn(self.arms)

    def ends(self, path: tuple[str, ...] = ()) -> list[tuple[tuple[str, ...], "Branch"]]:
        """Each leaf, with the conditions that lead to it."""
        if not self.branches:
            return [(path, self)]
        return [end for branch in self.branches for end in branch.ends((*path, branch.condition))]


def worded(tree: Tree, cohort: Cohort, names: tuple[str, ...]) -> Branch:
    """The tree, whose arms are called `names`, with the cohort's patients counted down it."""
    reached = tree.reached(tree.encoder.transform(cohort.covariates))
    sizes = np.bincount(reached, cohort.share, len(tree.ends)).round()
    patients = dict(zip(tree.ends, sizes.astype(int).tolist(), strict=True))

    def condition_of(answer: Answer, above: tuple[Answer, ...]) -> str:
        same = [each for each in (*above, answer) if each.covariate == answer.covariate]
        takes_blanks = all(each.takes_blanks(tree.encoder) for each in same)
        takes_blanks &= _fills_blank(cohort.study, answer.covariate)
        return _condition(answer, cohort) + " (or blank)" * takes_blanks

    def branch(condition: str, ends: list[End], depth: int) -> Branch:
        size = sum(patients[end] for end in ends)
        if len(ends) == 1:
            return Branch(condition, size, tuple(names[code] for code in ends[0].arms))
        below = (
            branch(condition_of(answer, ends[0].answers[:depth]), list(side), depth + 1)
            for answer, side in groupby(ends, lambda end: end.answers[depth])
        )
        return Branch(condition, size, branches=tuple(below))

    return branch("All patients", list(tree.ends), 0)


def tree_table(tree: Branch) -> pd.DataFrame:
    """One row for each end of the tree."""
    return pd.DataFrame(
        {"If": " and ".join(path) or end.condition, "Then": end.answer, "Patients": end.patients}
        for path, end in tree.ends()
    )


def deciding_lines(
    tree: Tree, cohort: Cohort, patient: Floats, values: dict[str, object]
) -> tuple[str, ...]:
    """The answers of a `patient`, (p,), who has these `values`; then what follows from them."""
    end = tree.ends[tree.reached(patient[None])[0]]
    gives = _in_turn(tuple(set_off(cohort.arms[code]) for code in end.arms))
    if not end.answers:
        return (f"There is nothing to ask: the rule's first choice is always {gives}.",)

    def line(answer: Answer) -> str:
        condition = _condition(answer, cohort)
        own = as_shown(cohort, answer.covariate, values[answer.covariate])
        if pd.isna(values[answer.covariate]):
            return f"{condition} (taken so, as it is blank)"
        return condition if condition.endswith(f" is {own}") else f"{condition} (it is {own})"

    return (*map(line, end.answers), f"These answers lead to {gives}.")


def _fills_blank(study: Study, covariate: str) -> bool:
    """A blank is refused if nothing else is known, or eligibility turns on it. Nor is it filled
    where the study says what it means."""
    raw = study.lineage.raw([covariate])
    asked = study.lineage.raw(name for who in study.eligible.values() for name in columns_in(who))
    is_special = set(map(name_key, raw)) & set(map(name_key, [*asked, *study.blank_means]))
    return len(study.covariates) > 1 and not is_special


def _in_turn(arms: tuple[str, ...]) -> str:
    return " if eligible, else ".join(arms)


def _condition(answer: Answer, cohort: Cohort) -> str:
    name, cut = answer.covariate, answer.cut
    label, column = cohort.label(name), cohort.covariates[name]
    if cut is None:
        named: list[object] = list(answer.levels)
        if not answer.yes and column.nunique() > 2:
            return f"{label} is not {_either(cohort, name, named)}"
        known = [level for level in column.dropna().unique() if level not in named]
        return f"{label} is {_either(cohort, name, named if answer.yes else known)}"
    if column.nunique() > 2 and not cohort.is_coded(name):
        return f"{label} {'≤' if answer.yes else '>'} {np.format_float_positional(cut, trim='-')}"
    codes = [code for code in np.unique(column.dropna()) if (code <= cut) == answer.yes]
    return f"{label} is {_either(cohort, name, codes)}"


def _either(cohort: Cohort, name: str, values: list[object]) -> str:
    return " or ".join(as_shown(cohort, name, value) for value in values)
