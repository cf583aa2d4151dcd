"""A table whose rows each stand for several patients, written out with a row for each."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mlitr_core.arrays import Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.limits import MAX_CELLS, MAX_ROWS
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study

_LATEST: WeakKeyDictionary[Table, tuple[Ints, str, Table]] = WeakKeyDictionary()
"""So that a table which is written out again need not be typed again."""


def patient_rows(table: Table, study: Study) -> Table:
    """The table in which a cohort's `rows` are positions."""
    return written_out(table, study.count, study.read)


def row_labels(table: Table, cohort: Cohort) -> pd.Index:
    """(n,) each patient's row: by the data frame's index, or else by its position from 0.

    An index that repeats gets the position too. A join on it alone would give a patient another's
    figures, and pandas refuses to join on levels that share no name.
    """
    lines = patient_rows(table, cohort.study).lines[cohort.rows]
    index: pd.Index = pd.RangeIndex(len(table), name="position")
    if table.index is not None and table.index.is_unique:
        index = table.index
    elif table.index is not None:
        index = pd.MultiIndex.from_arrays([[*table.index], index], names=["label", "position"])
    return index[table.lines.searchsorted(lines)]


def written_out(table: Table, count: str | None, read: ReadOptions | None = None) -> Table:
    """Each row as often as its `count` says, under its own line number. The counts become 1, so
    doing this twice changes nothing."""
    if not count:
        return table
    column = Columns(table, read).require(count, "the number of patients in each row")
    counts = _counts(column, most=min(MAX_ROWS, MAX_CELLS // len(table.columns)))
    if (counts == 1).all():
        return table
    latest = _LATEST.get(table)
    if latest is None or latest[1] != column.name or not np.array_equal(latest[0], counts):
        rows = np.repeat(np.arange(len(table)), counts)
        frame = table.frame.iloc[rows].reset_index(drop=True)
        frame[column.name] = "1"
        latest = counts, column.name, replace(table, frame=frame, lines=table.lines[rows])
        _LATEST[table] = latest
    return latest[2]


def _counts(column: Column, most: int) -> Ints:
    """(n,) patients. A row of none is an empty cell of a cross-table, and no fault."""
    values, opening = column.numbers(), f'"{column.name}" counts the patients in each row, but'
    faults = (
        (column.missing, "Give every row its number, which may be 0."),
        (column.bounded, "A count that was withheld cannot be used: give the number itself."),
        (~(values >= 0), "Correct it to a whole number from 0 up, or choose another column."),
        (values % 1 != 0, "Fractions are weights, which mlitr does not take. Give whole patients."),
    )
    for rows, remedy in faults:
        if rows.any():
            raise InputError(f"{opening} has {column.example(rows)}. {remedy}")
    if not values.any():
        raise InputError(f"{opening} is 0 in all of them. Choose another column.")
    if values.sum() > most:
        raise InputError(
            f"{opening} they come to {values.sum():,.0f}, and the limit is {most:,}. Keep only the "
            "rows of the patients whom the study is about, or of a random sample."
        )
    return values.astype(np.int64)
