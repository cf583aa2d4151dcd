"""Columns that were not known when treatment began, or that an analyst made."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mlitr_core.arrays import Bools, Ints
from mlitr_core.checks.clock.time_at_risk import entry_column, follow_up_span
from mlitr_core.checks.counts import unstated_count
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import ColumnName, Finding, finding
from mlitr_core.meanings.hindsight import Hindsight
from mlitr_core.meanings.leakage import (
    blank_for_most,
    early_events,
    varies_within_patients,
)
from mlitr_core.meanings.made_columns import MadeColumns
from mlitr_core.meanings.vocabulary import A_COUNT, DIED, says
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Columns
from mlitr_core.study.amendments import leave_out
from mlitr_core.study.outcome_words import event_noun


def later_covariates(selection: Selection) -> Iterator[Finding]:
    return later_among(selection, selection.cohort.study.covariates)


def later_among(selection: Selection, names: Sequence[str]) -> Iterator[Finding]:
    columns, cohort, study = selection.columns, selection.cohort, selection.cohort.study
    hindsight, made = _hindsight(columns, cohort, names), made_columns(columns, cohort)
    for name in names:
        own, column = columns.table.require(name, "a covariate"), ColumnName(name)
        if sign := made.from_treatment(own):
            yield finding("made-from-treatment", leave_out(study, name), column=column, sign=sign)
        elif sign := hindsight.sign(own):
            yield finding("later-covariate", leave_out(study, name), column=column, sign=sign)
        else:
            values = cohort.covariates.get(name)
            blank = columns[own].missing[cohort.rows] if values is None else values.isna()
            if found := blank_when_dead(cohort, name, np.asarray(blank)):
                yield found


def blank_when_dead(cohort: Cohort, name: str, blank: Bools) -> Finding | None:
    """A column that most of those with a bad outcome, or with an early event, lack."""
    outcome = cohort.outcome
    if (events := cohort.events) is None or not blank.any():
        return None
    if isinstance(outcome, Survival):
        early = early_events(outcome.time, outcome.event)
    else:
        early = events == (cohort.sign < 0)
    if not blank_for_most(blank, early):
        return None
    spec = cohort.study.outcome
    return finding(
        "blank-when-dead",
        leave_out(cohort.study, name),
        column=ColumnName(name),
        blank=blank.mean(),
        among_blank=early[blank].mean(),
        among_rest=early[~blank].mean(),
        died=event_noun(spec) == "death" or (says(DIED, spec.column or "") and cohort.sign < 0),
        early=cohort.kind.is_timed,
    )


def sampling_weights(selection: Selection) -> Iterator[Finding]:
    columns, cohort = selection.columns, selection.cohort
    made, used = (
        made_columns(columns, cohort),
        (*cohort.study.treatment_columns, *cohort.study.outcome_columns),
    )
    for name in columns.table.columns:
        if name not in used and made.is_sampling_weight(name):
            if not any(name in found.columns for found in unstated_count(selection)):
                yield finding("sampling-weights", column=ColumnName(name))
            return


def unfit_to_adjust(columns: Columns, cohort: Cohort) -> Callable[[str], bool]:
    """Whether a column may have come after the treatment or from it, or only describes its row."""
    hindsight, made = _hindsight(columns, cohort), made_columns(columns, cohort)

    def is_unfit(name: str) -> bool:
        column = columns.require(name, "a covariate")
        codes = column.categories.codes[cohort.rows].astype(np.int64)
        if made.from_treatment(column.name) or made.is_sampling_weight(column.name):
            return True
        if name in cohort.study.covariates:  # only what has a finding of its own
            return hindsight.sign(column.name) is not None
        times = entry_column(columns, cohort), follow_up_span(columns, cohort)
        return bool(
            hindsight.suspicion(column.name)
            or says(A_COUNT, name)
            or (cohort.patient is not None and not _is_own(codes, cohort.patient))
            or any(found and found[0] is column for found in times)
        )

    return is_unfit


def _is_own(codes: Ints, patient: Ints) -> bool:
    """Whether it stays the same in most of the patients who have several rows."""
    several = np.bincount(patient)[patient] > 1
    return not varies_within_patients(codes[several], patient[several])


def made_columns(columns: Columns, cohort: Cohort) -> MadeColumns:
    outcome = cohort.outcome
    event = outcome.event if isinstance(outcome, Survival) else cohort.events
    return MadeColumns(columns, cohort.rows, cohort.arm, event)


def _hindsight(columns: Columns, cohort: Cohort, more: Sequence[str] = ()) -> Hindsight:
    first = np.arange(len(cohort))
    if cohort.patient is not None:
        first = np.unique(cohort.patient, return_index=True)[1]
    rows, outcome, spec = cohort.rows[first], cohort.outcome[first], cohort.study.outcome
    names = dict.fromkeys([*cohort.study.covariates, *more])
    suspects = [columns.table.require(name, "a covariate") for name in names]
    if isinstance(outcome, Survival):
        time = outcome.time + (spec.landmark or 0)
        return Hindsight(columns, rows, time, outcome.event, suspects, by_name=not spec.landmark)
    if (events := cohort.kind.events(outcome)) is not None:
        return Hindsight(columns, rows, event=events)
    return Hindsight(columns, rows, outcome)
