"""Values that are in the table, but not where the study looks. They can leave it without patients,
so building a cohort gives them as its reason; otherwise they are found by the checks."""

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.cohort.units.repeats import id_columns
from mlitr_core.findings import Cell, ColumnName, Finding, Remedy, finding
from mlitr_core.reading.columns import Column
from mlitr_core.reading.text import level_key
from mlitr_core.study.amendments import joining, recoded
from mlitr_core.study.definition import Study

_NO_TREATMENT = ("not done", "not applicable")
_SPLIT_SHARE = 0.1
"""The share of patients whose values must lie in several rows for the table to be called split."""


def split_rows(columns: StudyColumns, study: Study) -> Finding | None:
    """A patient's rows that fill different columns, as REDCap's events do."""
    if study.read.one_row_per:
        return None
    known = pd.DataFrame({name: ~columns[name].missing for name in columns.used_by(study)})
    for key in id_columns(columns, study):
        patient = columns[key].alike(np.arange(len(known)))
        rows, patient = known[patient >= 0], patient[patient >= 0]
        if len(patient) == patient.max(initial=-1) + 1:
            continue
        split = rows.groupby(patient).any().sum(axis=1) > rows.sum(axis=1).groupby(patient).max()
        if split.mean() >= _SPLIT_SHARE:
            remedies = [joining(study, key)]
            return finding("split-rows", remedies, patients=split.sum(), key=ColumnName(key))
    return None


def untreated_as_missing(column: Column, study: Study, rows: Bools) -> Finding | None:
    """Where the treatment `column` says "Not done" in some of the `rows` (n,), or has any word
    for missing beside a single arm."""
    cells = column.cells[rows & column.missing]
    words = [text for text in cells.unique() if text]
    if len(column.counts) > 1:
        words = [text for text in words if level_key(text).strip("[]") in _NO_TREATMENT]
    if not words or study.arms or len(study.treatment_columns) > 1:
        return None
    return finding(
        "untreated-as-missing",
        [Remedy("Make it an arm", recoded(study, column, {word: word for word in words}))],
        column=ColumnName(column.name),
        cells=map(Cell, words),
        count=cells.isin(words).sum(),
    )
