"""Choosing the column that names the centre."""

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study, make_study
from mlitr_core.validation.centres.plan import FEWEST_TESTED, MOST_CENTRES


def centre_columns(table: Table, cohort: Cohort) -> list[str]:
    """The columns that could: those with no other role, whose values group the patients."""
    study, frame = cohort.study, patient_rows(table, cohort.study).frame.iloc[cohort.rows]
    taken = {study.id, *study.treatment_columns, *study.outcome_columns}
    most = min(MOST_CENTRES, len(frame) // FEWEST_TESTED)
    grouping = [str(name) for name, column in frame.items() if 2 <= column.nunique() <= most]
    found = [name for name in [*grouping, *study.derived] if name not in taken]
    return list(dict.fromkeys([*filter(None, [study.centre]), *found]))


def with_centre(study: Study, column: str | None) -> Study:
    return make_study(study.stated_keys() | {"centre": column})
