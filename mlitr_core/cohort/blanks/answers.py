"""Blanks that are an answer, such as no second diagnosis: the study's `blank_means`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.text import level_key, level_order, name_key
from mlitr_core.study.definition import Study

NOT_KNOWN = "unknown"
"""A cell that stays missing, whatever a blank means."""
_EMPTY = {"", "na", "n/a", "nan", "<na>", "null", "not applicable", ".", "-", "--", "\u2013", "/"}
"""How programs and people write an empty cell."""


def with_answers(columns: Columns, answers: Mapping[str, str]) -> ReadOptions:
    """The columns' options, with the blanks of each that has an answer recoded to it. Words for
    not known, and stated codes for missing, stay missing."""
    recode = dict(columns.options.recode)
    for name, answer in answers.items():
        if (found := columns.table.find(name)) is None:
            continue
        column, codes = columns[found], set(map(level_key, columns.codes.get(found, ())))
        if column.kind == "number" and (number := _number(answer)) is not None and number % 1:
            answer = f"{number:.12e}"  # reads the same whatever the file's decimal mark
        cells = column.cells[column.missing].unique()
        blanks = (cell for cell in cells if cell.lower() in _EMPTY and level_key(cell) not in codes)
        recode[found] = {**columns.recodes.get(found, {}), **dict.fromkeys(blanks, answer)}
    return replace(columns.options, recode=recode)


def require_answers(columns: Columns, study: Study) -> None:
    """Refuse an answer that its column could not hold. `columns` are read without the answers."""
    coded = set(map(columns.table.find, study.categorical))
    for name, answer in study.blank_means.items():
        column = columns.require(name, "one whose blanks are an answer")
        if column.kind == "date":
            raise InputError(f'"{name}" holds dates, so a blank in it cannot be given an answer.')
        if column.kind == "number" and column.name not in coded and _number(answer) is None:
            raise InputError(
                f'"{name}" holds numbers, so a blank in it cannot mean "{answer}". Give a number, '
                "such as 0, or say that its numbers are codes for categories."
            )


def answer_for(study: Study, name: str) -> str | None:
    """What a blank in that column means, if it is an answer."""
    alike = (a for own, a in study.blank_means.items() if name_key(own) == name_key(name))
    return next(alike, None)


def with_blanks_read(values: Mapping[str, object], cohort: Cohort) -> dict[str, object]:
    """One patient's inputs, with None only for what is not known. Where a blank is an answer, it
    takes `NOT_KNOWN` to say that."""
    found = {str(name): values.get(str(name)) for name in cohort.inputs}
    for name, value in found.items():
        if (answer := answer_for(cohort.study, name)) is None:
            continue
        if value is None and cohort.inputs[name].dtype.kind == "f":
            found[name] = _number(answer)
        elif value is None:
            levels = cohort.inputs[name].cat.categories
            found[name] = next((v for v in levels if level_key(v) == level_key(answer)), answer)
        elif value == NOT_KNOWN:
            found[name] = None
    return found


def is_empty(column: Column) -> Bools:
    """(n,) the cells that would take an answer."""
    return column.missing & column.cells.str.lower().isin(_EMPTY).to_numpy()


def _number(answer: str) -> float | None:
    value = level_order(answer)[0]
    return float(value) if np.isfinite(value) else None
