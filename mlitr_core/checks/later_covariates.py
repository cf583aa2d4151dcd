"""Covariates that were not known when treatment began."""

from collections.abc import Iterator

import numpy as np

from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import ColumnName, Finding, finding
from mlitr_core.meanings.hindsight import Hindsight
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Columns
from mlitr_core.study.amendments import leave_out


def later_covariates(selection: Selection) -> Iterator[Finding]:
    columns, study = selection.columns, selection.cohort.study
    hindsight = _hindsight(columns, selection.cohort)
    for name in study.covariates:
        if sign := hindsight.sign(columns.table.require(name, "a covariate")):
            remedies = leave_out(study, name)
            yield finding("later-covariate", remedies, column=ColumnName(name), sign=sign)


def _hindsight(columns: Columns, cohort: Cohort) -> Hindsight:
    first = np.arange(len(cohort))
    if cohort.patient is not None:
        first = np.unique(cohort.patient, return_index=True)[1]
    rows, outcome, spec = cohort.rows[first], cohort.outcome[first], cohort.study.outcome
    suspects = [columns.table.require(name, "a covariate") for name in cohort.study.covariates]
    if isinstance(outcome, Survival):
        time = outcome.time + (spec.landmark or 0)
        return Hindsight(columns, rows, time, outcome.event, suspects, by_name=not spec.landmark)
    if (events := cohort.kind.events(outcome)) is not None:
        return Hindsight(columns, rows, event=events)
    return Hindsight(columns, rows, outcome)
