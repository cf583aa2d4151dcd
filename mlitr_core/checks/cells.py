"""What had to be assumed to read the cells of the columns that a study uses."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.calendar import holds_dates
from mlitr_core.findings import (
    Cell,
    ColumnName,
    Finding,
    finding,
)
from mlitr_core.reading.columns import Column


def assumed_readings(selection: Selection) -> Iterator[Finding]:
    """In the outcome, the waits and the covariates."""
    columns, cohort, kept = selection.columns, selection.cohort, selection.kept
    for column, rows in selection.outcomes.numeric:
        yield from read_as_numbers(column, rows)
    if (waits := selection.waits) and not holds_dates(waits.column):
        yield from read_as_numbers(waits.column, waits.arm >= 0)
    for name in cohort.study.covariates:
        column = columns.require(name, "a covariate")
        if not isinstance(cohort.covariates[name].dtype, pd.CategoricalDtype):
            yield from read_as_numbers(column, kept)
        elif name not in cohort.study.categorical:
            yield from _read_as_categories(column)


def read_as_numbers(column: Column, rows: Bools) -> Iterator[Finding]:
    """What had to be assumed to read the `rows` (n,) of a column as numbers."""
    name = ColumnName(column.name)
    if (bad := column.unreadable & rows).any():
        cells = map(Cell, sorted(set(column.cells[bad])))
        yield finding("text-among-numbers", column=name, count=bad.sum(), cells=cells)
    if (bounded := column.bounded & rows).any():
        example = Cell(min(column.cells[bounded]))
        yield finding("limit-for-value", column=name, count=bounded.sum(), example=example)
    if (signed := column.oddly_negative & rows).any():
        example = Cell(min(column.cells[signed]))
        yield finding("bracketed-numbers", column=name, count=signed.sum(), example=example)


def read_as_it_seems(column: Column, rows: Bools) -> Iterator[Finding]:
    """The same for a column in a formula, where no role says what it holds."""
    if column.kind == "number":
        yield from read_as_numbers(column, rows)
    elif column.kind == "date" and (bad := rows & np.isnan(column.dates()) & ~column.missing).any():
        name, example = ColumnName(column.name), Cell(column.example(bad))
        yield finding("text-among-dates", column=name, count=bad.sum(), example=example)


def _read_as_categories(column: Column) -> Iterator[Finding]:
    numbers = ~(column.missing | column.unreadable | column.bounded)
    if 0 < column.unreadable.sum() < numbers.sum():
        example = Cell(min(column.cells[column.unreadable]))
        yield finding("numbers-read-as-categories", column=ColumnName(column.name), example=example)
