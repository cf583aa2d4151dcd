"""Follow-up that is cut into start and stop rows, and the way to give each patient one."""

from contextlib import suppress

import numpy as np

from mlitr_core.checks.clock.immortal_time import start_at_landmark
from mlitr_core.checks.clock.time_at_risk import as_timed
from mlitr_core.cohort.building import Selection, build_cohort
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.cohort.landmark import waits
from mlitr_core.cohort.units.joining import AT_FIRST, AT_LAST, CHANGED_AT
from mlitr_core.errors import InputError
from mlitr_core.findings import ColumnName, Finding, Remedy, finding
from mlitr_core.meanings.intervals import Intervals, find_intervals
from mlitr_core.meanings.timed_events import clock_keys
from mlitr_core.outcomes import Survival
from mlitr_core.study.amendments import joining, without_covariate
from mlitr_core.study.definition import Study
from mlitr_core.study.remedies import remedy

_JOIN = "Give each patient one row"


def interval_rows(selection: Selection, key: str) -> Finding | None:
    """For a cohort whose patients have several rows, which share the column `key`."""
    columns, cohort = selection.columns, selection.cohort
    assert cohort.patient is not None
    if not cohort.kind.has_events:
        return None
    if (found := find_intervals(columns.all(), cohort.rows, cohort.patient)) is None:
        return None
    changed = found.changes(selection.treatment)
    patients = len(np.unique(found.is_first.cumsum()[changed]))
    remedies = _one_row_each(selection, key, found)
    if remedies and patients:
        remedies = _with_a_change(selection, remedies[0].study, found)
    return finding(
        "start-stop-rows",
        remedies,
        rows=len(cohort),
        patients=cohort.patients,
        start=ColumnName(found.start.name),
        stop=ColumnName(found.stop.name),
        changed=patients or None,
        key=ColumnName(key) if remedies and not patients else None,
    )


def _one_row_each(selection: Selection, key: str, found: Intervals) -> list[Remedy]:
    study = joining(selection.cohort.study, key).study
    study = study.model_copy(update=without_covariate(study, found.start.name, found.stop.name))
    if selection.cohort.kind.is_timed:
        return remedy(_JOIN, study.stated_keys())
    joined = StudyColumns(selection.columns.file, study.read, study.derived)
    clock = clock_keys(joined, found.stop, found.start)
    arm = np.where(joined.join.is_head, selection.arm, -1)
    return as_timed(joined, study, arm, clock, f"{_JOIN}, and compare the time to the event")


def _with_a_change(selection: Selection, study: Study, found: Intervals) -> list[Remedy]:
    """A landmark, if all who changed began in one arm; and the arms as patients began in them."""
    name, keys = selection.treatment.name, study.stated_keys()
    remedies = remedy(
        f"{_JOIN}, under the treatment that they began with",
        keys | {"treatment": AT_FIRST.format(name)},
    )
    patient = found.is_first.cumsum() - 1
    began = selection.arm[found.order[found.is_first]][patient[found.changes(selection.treatment)]]
    if np.ptp(began):
        return remedies
    with suppress(InputError):
        last = study.model_copy(update={"treatment": AT_LAST.format(name)})
        cohort = build_cohort(selection.columns.file, last)
        assert isinstance(cohort.outcome, Survival)
        joined, when = StudyColumns(selection.columns.file, study.read), CHANGED_AT.format(name)
        wait = waits(joined, study.outcome, joined[when], joined.join.is_head)[cohort.rows]
        switched = joined[AT_FIRST.format(name)].cells != joined[AT_LAST.format(name)].cells
        if (own := wait[switched.to_numpy()[cohort.rows]]).size:
            clock = {"treated_at": when, "waiting_arm": selection.arms[began[0]]}
            for each in start_at_landmark(cohort, cohort.outcome, own, clock):
                remedies.insert(0, Remedy(f"{_JOIN}. {each.label}", each.study))
    return remedies
