"""What is said, and offered, where a patient has several rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import StudyColumns, study_columns
from mlitr_core.cohort.joining import join_rows, row_markers
from mlitr_core.cohort.repeats import codes_of, id_columns
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.writing import Criterion
from mlitr_core.study.remedies import Findings, Remedy
from mlitr_core.wording.grammar import counted

_MOST_KINDS = 4
_SPLIT_SHARE = 0.1
"""The share of patients whose values must lie in several rows for the table to be called split."""


def repeated_rows(columns: StudyColumns, cohort: Cohort) -> Findings:
    """The cohort's patients who have several rows, and the ways to give each one row."""
    if (patient := cohort.patient) is None:
        return {}
    study, sizes = cohort.study, np.bincount(patient)
    own = cohort.rows[patient == patient[(sizes[patient] > 1).argmax()]]
    lines = " and ".join(map(str, columns.table.lines[own[:2]]))
    key = _naming_column(columns, cohort)
    how = f'share their "{study.label(key)}"' if key else "agree far more than chance allows"
    remedies, ways = _keeping_one_kind(columns, cohort), []
    if remedies:
        criterion = remedies[0].study.include[-1]
        ways.append(f'keep one kind of row (in a study file, include = ["{criterion}"])')
    if key and not join_rows(columns, key).clashes.keys() & _used(columns, study):
        remedies.append(_joining(study, key))
        ways.append(f'join the rows (in a study file, one_row_per = "{key}" under [read])')
    patients = f"{'' if key else 'about '}{counted(cohort.patients, 'patient')}"
    warning = (
        f"Patients are repeated: the {len(cohort):,} rows are {patients}, since rows such as "
        f"{lines} {how}. Every result counts a patient once, with the mean of their rows. If that "
        f"is not what you mean, {', or '.join(ways) or 'correct the table'}."
    )
    return {warning: remedies}


def split_rows(columns: StudyColumns, study: Study) -> Findings:
    """A patient's rows that fill different columns, as REDCap's events do."""
    if study.read.one_row_per:
        return {}
    known = pd.DataFrame({name: ~columns[name].missing for name in _used(columns, study)})
    for key in id_columns(columns, study):
        patient = codes_of(columns[key], np.arange(len(known)))
        rows, patient = known[patient >= 0], patient[patient >= 0]
        if len(patient) == patient.max(initial=-1) + 1:
            continue
        split = rows.groupby(patient).any().sum(axis=1) > rows.sum(axis=1).groupby(patient).max()
        if split.mean() >= _SPLIT_SHARE:
            warning = (
                f"The values of {counted(int(split.sum()), 'patient')} are spread over several "
                f'rows with the same "{study.label(key)}", so no row has them all. Join the rows '
                f'(in a study file, one_row_per = "{key}" under [read]).'
            )
            return {warning: [_joining(study, key)]}
    return {}


def several_rows(columns: StudyColumns, cohort: Cohort) -> Findings:
    """Whichever of the two applies."""
    return split_rows(columns, cohort.study) or repeated_rows(columns, cohort)


def row_remedies(table: Table, cohort: Cohort) -> list[Remedy]:
    """The ways to give each of the cohort's patients one row."""
    findings = several_rows(study_columns(table, cohort.study), cohort)
    return [remedy for remedies in findings.values() for remedy in remedies]


def _used(columns: StudyColumns, study: Study) -> set[str]:
    return set(filter(None, map(columns.table.find, study.raw_columns)))


def _naming_column(columns: StudyColumns, cohort: Cohort) -> str | None:
    """The column that is equal for the rows of a patient, and for no others."""
    assert cohort.patient is not None
    for name in id_columns(columns, cohort.study):
        codes = codes_of(columns[name], cohort.rows)
        known = np.unique(np.column_stack([codes, cohort.patient])[codes >= 0], axis=0)
        if len(known) == codes.max() + 1 == len(np.unique(known[:, 1])) < np.sum(codes >= 0):
            return name
    return None


def _keeping_one_kind(columns: StudyColumns, cohort: Cohort) -> list[Remedy]:
    assert cohort.patient is not None
    study, used = cohort.study, _used(columns, cohort.study)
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


def _joining(study: Study, key: str) -> Remedy:
    read = replace(study.read, one_row_per=key)
    return Remedy("Join each patient's rows", study.model_copy(update={"read": read}))
