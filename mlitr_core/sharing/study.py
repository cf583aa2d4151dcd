"""A study without what it says of particular patients."""

from collections import Counter
from dataclasses import replace
from functools import cache

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.impersonal import FEWEST
from mlitr_core.meanings.sentinels import is_code_like
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import level_key, level_order, name_key
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.syntax import Node, columns_in, parse

_MOSTLY_DISTINCT = 0.5
"""Where a column has this many values for each row, asking for one of them picks out a patient."""


def impersonal_study(table: Table, cohort: Cohort) -> Study:
    """Without the criteria that pick out patients, corrections to a few cells, the labels of rare
    categories, and whatever is about a column that the rule has no use for."""
    study, lineage = cohort.study, cohort.study.lineage
    ids = {name_key(name) for name in (study.id, study.read.one_row_per) if name}

    @cache
    def counts(column: str) -> Counter[str]:
        found = table.find(column)
        return Counter(map(level_key, table.frame[found] if found else ()))

    def is_common(column: str, value: str) -> bool:
        return name_key(column) not in ids and not 0 < counts(column)[level_key(value)] < FEWEST

    def may_stay(column: str, cell: str, to: str = "") -> bool:
        """A code tells of nobody, and without its correction would be read as a measurement."""
        return is_common(column, cell) or (_is_code(cell) and (not to or _is_code(to)))

    def identifies(column: str, is_equality: bool) -> bool:
        is_distinct = len(counts(column)) > _MOSTLY_DISTINCT * len(table)
        return name_key(column) in ids or (is_equality and is_distinct)

    def picks_patients(formula: str) -> bool:
        behind = filter(None, map(lineage.formula, lineage.behind(columns_in(formula))))
        return any(
            identifies(str(part.value), _asks_for_a_value(node))
            for each in (formula, *behind)
            for node in parse(each).walk()
            for part in (node, *node.parts)
            if part.kind == "column"
        )

    lines = (line.condition for each in study.guidelines.values() for line in each)
    needed = lineage.behind([*study.treatment_columns, *study.covariates, *study.outcome_columns])
    for formula in filter(None, [*study.eligible.values(), *lines, *map(lineage.formula, needed)]):
        if picks_patients(formula):
            raise InputError(
                f"The study's formula {formula} picks out patients, and the rule cannot do without "
                "it. Correct those rows in the table instead, and learn the rule again."
            )
    study = study.model_copy(
        update={"include": tuple(each for each in study.include if not picks_patients(each))}
    )
    used = set(map(name_key, lineage.behind(study.named_columns))) - ids
    numeric = {name_key(str(name)) for name in cohort.inputs.select_dtypes("number")}
    stated = Columns(table, study.read).options
    read = ReadOptions(
        missing={
            name: tuple(c for c in codes if may_stay(name, c))
            for name, codes in stated.missing.items()
            if name_key(name) in used
        },
        recode={
            name: {cell: to for cell, to in pairs.items() if may_stay(name, cell, to)}
            for name, pairs in stated.recode.items()
            if name_key(name) in used
        },
        one_row_per=study.read.one_row_per,
        numbers=study.read.numbers,
    )
    levels = {
        name: {c: to for c, to in labels.items() if name_key(name) in numeric or is_common(name, c)}
        for name, labels in study.levels.items()
        if name_key(name) in used
    }
    derived = {name: text for name, text in study.derived.items() if name_key(name) in used}
    labels = {name: label for name, label in study.labels.items() if name_key(name) in used}
    keys = {"read": read, "levels": levels, "derived": derived, "labels": labels, "subgroups": ()}
    return study.model_copy(update=keys)


def tells_of_patients(table: Table, cohort: Cohort) -> bool:
    """Whether `impersonal_study` would take out anything that can quote a cell."""
    study, lineage = cohort.study, cohort.study.lineage
    formulas = [s for s in study.subgroups if not (table.find(s) or lineage.formula(s))]
    study = study.model_copy(update={"include": (*study.include, *formulas)})

    def quoting(own: Study) -> tuple[object, ...]:
        return own.include, own.derived, own.levels, own.read.missing, own.read.recode

    try:
        return quoting(impersonal_study(table, replace(cohort, study=study))) != quoting(study)
    except InputError:
        return True


def _is_code(cell: str) -> bool:
    number = level_order(cell)[0]
    return number in range(10) or is_code_like(number)


def _asks_for_a_value(node: Node) -> bool:
    is_equality = node.kind == "in" or (node.kind == "compare" and {"==", "!="} & set(node.words))
    stated = (part for part in node.parts if part.kind in ("number", "text"))
    return bool(is_equality) and any(part.value not in ("", 0) for part in stated)
