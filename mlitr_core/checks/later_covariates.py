"""Warnings of covariates that were not known when treatment began."""

import numpy as np

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.meanings.hindsight import Hindsight
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Columns
from mlitr_core.study.amendments import without_covariate
from mlitr_core.study.definition import Study
from mlitr_core.study.remedies import Findings, Remedy, remedy


def later_covariates(columns: Columns, cohort: Cohort) -> Findings:
    """A warning for each, with leaving it out as the remedy."""
    study, hindsight, found = cohort.study, _hindsight(columns, cohort), {}
    for name in study.covariates:
        if finding := hindsight.finding(columns.table.require(name, "a covariate")):
            warning = (
                f'"{study.label(name)}" {finding}. Unless it was known before treatment, take it '
                "out of the covariates: it can hide a treatment's effect, or invent one."
            )
            found[warning] = _leave_out(study, name)
    return found


def _hindsight(columns: Columns, cohort: Cohort) -> Hindsight:
    first = np.arange(len(cohort))
    if cohort.patient is not None:
        first = np.unique(cohort.patient, return_index=True)[1]
    rows, outcome, spec = cohort.rows[first], cohort.outcome[first], cohort.study.outcome
    suspects = [columns.table.require(name, "a covariate") for name in cohort.study.covariates]
    if isinstance(outcome, Survival):
        time = outcome.time + (spec.landmark or 0)
        return Hindsight(columns, rows, time, outcome.event, suspects, by_name=not spec.landmark)
    if spec.kind == "binary":
        return Hindsight(columns, rows, event=outcome > 0)
    return Hindsight(columns, rows, outcome)


def _leave_out(study: Study, name: str) -> list[Remedy]:
    keys = study.stated_keys() | without_covariate(study, name)
    return remedy(f"Leave {study.label(name)} out", keys)
