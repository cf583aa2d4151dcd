"""What must be known of the first cohort's columns, to read another table in their terms."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import study_columns
from mlitr_core.cohort.named_patients import Naming
from mlitr_core.outcomes import kind_of
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import level_key
from mlitr_core.rounding import to_digits
from mlitr_core.study.definition import Study

_TAIL = 0.05


@dataclass(frozen=True, eq=False)
class FirstColumn:
    """One column, which holds codes or categories, amounts with a unit, or neither, as dates do.

    Attributes
    ----------
    shares : each value of a coded column, and the share of the cohort who have it.
    usual : the low end of an amount's usual range, its median and the high end. None if some are
        negative, since a ratio then says nothing of the unit.
    missing : the codes that are read as missing.
    labels : the file's own, by code.
    """

    is_coded: bool = False
    is_amount: bool = False
    shares: dict[str, float] = field(default_factory=dict)
    usual: tuple[float, float, float] | None = None
    missing: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)


def first_columns(table: Table, cohort: Cohort, fewest: int = 0) -> dict[str, FirstColumn]:
    """Each column of the `table` that the study uses, under the study's name for it.

    Nothing is kept of IDs or names, which no other table shares. With `fewest`, the columns can be
    passed on: they hold no value that fewer patients have, unless the study names it as an arm or
    an event, and their figures are rounded.
    """
    study, columns = cohort.study, study_columns(table, cohort.study)
    naming = Naming(table, study)
    patient = _patients(columns, cohort) if fewest else None
    found = {}
    for name in dict.fromkeys([*study.raw_columns, *map(str, cohort.inputs)]):
        column = columns.require(name, "a column of the first cohort")
        is_text = column.kind == "category" and name not in study.covariates
        if naming.is_id(name) or (is_text and not study.count and naming.is_distinct(name)):
            found[name] = FirstColumn()
            continue
        is_coded = _is_coded(study, name, column)
        is_amount = column.kind == "number" and not is_coded
        shares = _shares(column, cohort.rows) if is_coded else {}
        labels = table.labels.get(column.name, {})
        if patient is not None:
            shares = _common(shares, column, patient, fewest, _named(cohort, name), cohort.rows)
            kept = set(map(level_key, shares))
            labels = {c: text for c, text in labels.items() if kept & {*map(level_key, (c, text))}}
        usual = _usual(column.numbers(ask=False), cohort, fewest) if is_amount else None
        missing = tuple(columns.codes.get(column.name, ()))
        found[name] = FirstColumn(is_coded, is_amount, shares, usual, missing, labels)
    return found


def is_status(study: Study, name: str) -> bool:
    """Whether the column says who had an event."""
    events = (each for each in study.outcomes if kind_of(each).has_events)
    return any(name == part.status for each in events for part in each.parts)


def _is_coded(study: Study, name: str, column: Column) -> bool:
    if column.kind == "date":
        return False
    if name in (*study.treatment_columns, *study.categorical) or is_status(study, name):
        return True
    if column.kind != "number":
        return column.kind == "category"
    values = column.counts
    return len(values) <= 2 or {*map(level_key, study.codes(name))} >= {*map(level_key, values)}


def _shares(column: Column, rows: Ints) -> dict[str, float]:
    counts = pd.Series(column.categories[rows]).value_counts(sort=False)
    return {str(value): n / len(rows) for value, n in counts.items()}


def _patients(columns: Columns, cohort: Cohort) -> Ints:
    """A number for each row of the table, equal where they are known to be of one patient."""
    size, patient = len(columns.table), np.arange(len(columns.table))
    if cohort.study.id and not cohort.study.count:
        codes = columns.require(cohort.study.id, "the ID").categories.codes.astype(np.int64)
        patient = np.where(codes < 0, patient, size + codes)
    if cohort.patient is not None:
        first = np.unique(cohort.patient, return_index=True, return_inverse=True)
        patient[cohort.rows] = patient[cohort.rows[first[1]]][first[2]]
    return patient


def _named(cohort: Cohort, name: str) -> list[object]:
    """The column's values that the study itself gives away, as arms or as events."""
    study = cohort.study
    parts = (part for each in study.outcomes for part in each.parts if part.status == name)
    arms = (study.arms or cohort.arms) if name in study.treatment_columns else ()
    return [*arms, *(value for part in parts for value in part.values)]


def _common(
    shares: dict[str, float],
    column: Column,
    patient: Ints,
    fewest: int,
    named: list[object],
    rows: Ints,
) -> dict[str, float]:
    """The shares are among the common values, so that what they leave is not the rare ones'."""

    def common(among: Ints | slice) -> set[str]:
        pairs = pd.DataFrame({"value": column.categories[among], "patient": patient[among]})
        sizes = pairs.drop_duplicates()["value"].value_counts()
        return {str(value) for value, size in sizes.items() if size >= fewest}

    kept, counted = common(slice(None)) | set(column.levels(column.equals(named))), common(rows)
    total = sum(share for value, share in shares.items() if value in counted)
    return {
        value: round(share / total, 2) if value in counted else 0.0
        for value, share in shares.items()
        if value in kept
    }


def _usual(numbers: Floats, cohort: Cohort, fewest: int) -> tuple[float, float, float] | None:
    """With `fewest`, at least so many patients lie beyond each end."""
    values = numbers[cohort.rows]
    known = ~np.isnan(values)
    size = cohort.share[known].sum()
    if size <= 2 * fewest or values[known].min() < 0:
        return None
    tail = max(_TAIL, fewest / size)
    quantiles = np.quantile(values[known], [tail, 0.5, 1 - tail]).tolist()
    low, median, high = (to_digits(each, 2) if fewest else each for each in quantiles)
    return low, median, high
