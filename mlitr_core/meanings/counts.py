"""Whether a table is a cross-table, with a column for the number of patients in each row."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats, Ints
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.identifiers import looks_like_id
from mlitr_core.meanings.vocabulary import says
from mlitr_core.reading.columns import Column, Columns

_MOST_COLUMNS = 30
_CHANCE, _CHANCE_IF_NAMED = 1e-6, 0.1
_HIGHEST_STAGE = 4
"""A column called N may be a stage."""


def count_column(
    columns: Columns, treatment: Collection[str], outcome: Collection[str]
) -> str | None:
    """Among patients, some who are alike also end alike. In a cross-table no two rows do, once the
    count is set aside. A name that says so only lowers the bar."""
    if len(columns.table.columns) > _MOST_COLUMNS or not treatment or not outcome:
        return None
    others = [c for c in columns.all() if c.name not in {*treatment, *outcome}]
    whole = {c.name: x for c in others if (x := _whole_numbers(c)) is not None}
    # Row numbers and percentages would tell any two rows apart.
    traits = [
        c.name
        for c in others
        if (c.kind != "number" or c.name in whole) and len(c.texts) < len(c.missing)
    ]
    ending = _groups(columns, outcome)
    differ = 1 - _pairs(ending) / max(_pairs(np.zeros_like(ending)), 1)
    for name in sorted(whole, key=lambda name: not says(named.PERHAPS_COUNT, name)):
        x, rest = whole[name], [each for each in traits if each != name]
        if x.min() < 0 or x.max() < 2 or looks_like_id(name, x):
            continue
        alike = _pairs(_groups(columns, [*rest, *treatment]))
        if alike and _pairs(_groups(columns, [*rest, *treatment, *outcome])):
            continue
        if says(named.PATIENT_COUNT, name) and np.mean(x == 1) > 0.5:
            return name  # so fine a table that most of its cells hold one patient
        if not alike:
            continue
        is_crossed = _pairs(_groups(columns, rest)) > alike
        varies = _pairs(_groups(columns, [*rest, *treatment, name])) < alike
        is_named = says(named.PERHAPS_COUNT, name) and x.max() > _HIGHEST_STAGE
        if is_crossed and varies and differ**alike < (_CHANCE_IF_NAMED if is_named else _CHANCE):
            return name
    return None


def _whole_numbers(column: Column) -> Floats | None:
    """Those that it has, if it has no others."""
    if column.kind != "number":
        return None
    x = column.numbers(ask=False)
    x = x[~np.isnan(x)]
    return x if len(x) and not (x % 1).any() else None


def _groups(columns: Columns, names: Collection[str]) -> Ints:
    """(n,) equal for rows that agree in all these columns."""
    groups = np.zeros(len(columns.table), np.int64)
    for name in names:
        codes = columns[name].categories.codes.astype(np.int64) + 1
        groups, distinct = pd.factorize(groups * (codes.max() + 1) + codes)
        if len(distinct) == len(groups):
            break
    return groups


def _pairs(groups: Ints) -> int:
    sizes = np.bincount(groups)
    return int(sizes @ (sizes - 1)) // 2
