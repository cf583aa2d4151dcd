"""Patients who have several rows, and the ways to give each one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mlitr_core.checks.clock.interval_rows import interval_rows
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.cohort.units.joining import join_rows, row_markers
from mlitr_core.cohort.units.repeats import id_columns
from mlitr_core.cohort.unread_values import split_rows
from mlitr_core.findings import Cell, ColumnName, Finding, Remedy, finding, phrase
from mlitr_core.study.amendments import joining
from mlitr_core.study.formulas.writing import Criterion

ROW_CODES = ("split-rows", "start-stop-rows", "repeated-rows")
_MOST_KINDS = 4


def several_rows(selection: Selection) -> Iterator[Finding]:
    columns, cohort = selection.columns, selection.cohort
    key = None if cohort.patient is None else _naming_column(columns, cohort)
    intervals = interval_rows(selection, key) if key else None
    if (
        found := intervals
        or split_rows(columns, cohort.study)
        or _repeated_rows(columns, cohort, key)
    ):
        yield found


def _repeated_rows(columns: StudyColumns, cohort: Cohort, key: str | None) -> Finding | None:
    """The cohort's patients who have several rows, and the ways to give each one row."""
    if (patient := cohort.patient) is None:
        return None
    study, sizes = cohort.study, np.bincount(patient)
    own = cohort.rows[patient == patient[(sizes[patient] > 1).argmax()]]
    keeping = _keeping_one_kind(columns, cohort)
    remedies, keep, join = list(keeping), None, None
    if keeping:
        keep = phrase("keep-one-kind", criterion=Cell(keeping[0].study.include[-1]))
    if key and not join_rows(columns, key).clashes.keys() & columns.used_by(study):
        remedies.append(joining(study, key))
        join = phrase("join-rows", key=ColumnName(key))
    first, second = (Cell(str(line)) for line in columns.table.lines[own[:2]])
    return finding(
        "repeated-rows",
        remedies,
        rows=len(cohort),
        patients=cohort.patients,
        first=first,
        second=second,
        key=ColumnName(key) if key else None,
        keep=keep,
        join=join,
    )


def _naming_column(columns: StudyColumns, cohort: Cohort) -> str | None:
    """The column that is equal for the rows of a patient, and for no others."""
    assert cohort.patient is not None
    for name in dict.fromkeys([*id_columns(columns, cohort.study), *columns.table.columns[:1]]):
        codes = columns[name].alike(cohort.rows)
        known = np.unique(np.column_stack([codes, cohort.patient])[codes >= 0], axis=0)
        if len(known) == codes.max() + 1 == len(np.unique(known[:, 1])) < np.sum(codes >= 0):
            return name
    return None


def _keeping_one_kind(columns: StudyColumns, cohort: Cohort) -> list[Remedy]:
    assert cohort.patient is not None
    study, used = cohort.study, columns.used_by(cohort.study)
    patient = len(cohort) + np.arange(len(columns.table))
    patient[cohort.rows] = cohort.patient
    others = [column for column in columns.all() if column.name not in used]
    remedies = []
    for marker in row_markers(others, patient)[:1]:
        kinds = pd.Series(marker.categories[cohort.rows]).value_counts(sort=True)
        for kind in kinds[kinds > 0].index[:_MOST_KINDS]:
            value = float(kind) if marker.kind == "number" and kind.isdigit() else kind
            include = (*study.include, Criterion(marker.name, "==", value).formula)
            label = (
                f"Keep rows whose {study.label(marker.name)} is {study.shown(marker.name, kind)}"
            )
            remedies.append(Remedy(label, study.model_copy(update={"include": include})))
    return remedies
