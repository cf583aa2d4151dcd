"""Starting every patient's clock at a landmark, so that waiting for a treatment earns no credit."""

import re
from dataclasses import replace

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.checks.cells import number_warnings
from mlitr_core.cohort.calendar import Calendar, holds_dates
from mlitr_core.cohort.outcome_columns import RowOutcomes
from mlitr_core.errors import InputError
from mlitr_core.meanings.vocabulary import DAYS_IN, name_words
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import point_in_time
from mlitr_core.wording.grammar import counted, quoted

A_LENGTH_OF_TIME = re.compile(r"wait|delay|\b(time|days?|weeks?|months?|years?) (to|until|till)\b")
"""The words of a column's name that tell of a wait, and not of a day on the calendar."""


def from_landmark(
    columns: Columns, spec: StudyOutcome, outcomes: RowOutcomes, arms: tuple[str, ...], arm: Ints
) -> tuple[RowOutcomes, Ints]:
    """The outcomes and each row's arm (n,) as they stand at the study's landmark, if it has one.

    `arm` is -1 for the rows that are no part of the study.
    """
    if spec.landmark is None or outcomes.event is None:
        return outcomes, arm
    landmark = f"the landmark at {point_in_time(spec, spec.landmark)}"
    usable = (arm >= 0) & outcomes.usable
    ended = outcomes.value <= spec.landmark
    if usable.any() and not (usable & ~ended & outcomes.event).any():
        raise InputError(
            f"No patient has the event after {landmark}. Choose an earlier landmark, in the same "
            "unit as the horizon."
        )
    by_design = {
        f"Had the event by {landmark}": ended & outcomes.event,
        f"Follow-up ended by {landmark}": ended,
    }
    unusable, warnings = dict(outcomes.unusable), list(outcomes.warnings)
    if spec.treated_at is not None:
        column = columns.require(spec.treated_at, "the outcome's treated_at")
        wait = waits(columns, spec, column, usable)
        warnings += _wait_warnings(column, spec, wait, outcomes.value, usable)
        waiting = _waiting_arm(spec, arms)
        unknown, doubts = _unknown_waits(column, wait, arms, np.where(usable, arm, -1), waiting)
        unusable[f'"{column.name}" is missing'] = unknown & ~ended
        late = usable & ~ended & (wait > spec.landmark) & (arm != waiting)
        warnings += doubts + _late_warning(late, usable & ~ended, spec, arms, arm)
        if waiting is None:
            by_design[f"Treated after {landmark}"] = late
        else:
            arm = np.where(late, waiting, arm)
    value = outcomes.value - spec.landmark
    changes = replace(outcomes, value=value, unusable=unusable, warnings=warnings)
    return replace(changes, before_landmark=by_design), arm


def waits(columns: Columns, spec: StudyOutcome, column: Column, rows: Bools) -> Floats:
    """(n,) the time from the start to what `column` records, in the study's unit.

    The column has dates, day numbers like the start's, or the time itself. Only faults in the
    `rows` (n,) are raised.
    """
    if spec.start:
        calendar = Calendar.of(columns, spec)
        numbered = calendar.numbered and not A_LENGTH_OF_TIME.search(name_words(column.name))
        if numbered or holds_dates(column):
            start = calendar.days(columns.require(spec.start, "the outcome's start"), rows)
            return (calendar.days(column, rows) - start) / DAYS_IN[spec.unit]
    if column.kind == "date":
        raise InputError(
            f'"{column.name}" holds dates, but the outcome has no start date to count from. Give '
            "the outcome as dates, or derive the time to treatment with days(from, to)."
        )
    if not column.mostly_numbers:
        raise InputError(
            f'"{column.name}" must hold times or dates to say when patients were treated, but has '
            f"{quoted(column.counts, 3) or 'no values'}. Choose another column (in a study file, "
            "treated_at)."
        )
    unit = _other_unit(column, spec)
    return column.numbers() * (DAYS_IN[unit] / DAYS_IN[spec.unit] if unit else 1)


def _other_unit(column: Column, spec: StudyOutcome) -> str | None:
    """The unit in the name of a wait such as `days_to_transplant`, if the study has another."""
    words = name_words(column.name)
    named = [unit for unit in DAYS_IN if unit in words.split()]
    if len(named) != 1 or spec.unit not in DAYS_IN or not A_LENGTH_OF_TIME.search(words):
        return None
    return None if named[0] == spec.unit or holds_dates(column) else named[0]


def _wait_warnings(
    column: Column, spec: StudyOutcome, wait: Floats, time: Floats, usable: Bools
) -> list[str]:
    known = usable & ~np.isnan(wait)
    if not known.any():
        raise InputError(
            f'"{column.name}" is blank for all these patients. Choose another column to say when '
            "they were treated, or do without one (in a study file, treated_at)."
        )
    if (after := known & (wait > time)).sum() > known.sum() / 2:
        raise InputError(
            f'"{column.name}" puts treatment after the end of follow-up for {after.sum():,} of '
            f"{known.sum():,} patients, such as {column.example(after)}. It must count from the "
            "same start as the outcome, and in the same unit."
        )
    warnings = [] if holds_dates(column) else number_warnings(column, usable)
    if unit := _other_unit(column, spec):
        warnings.append(
            f'"{column.name}" is read in {unit}, as named, and turned into {spec.unit}.'
        )
    if (early := known & (wait < 0)).any():
        warnings.append(
            f'"{column.name}" puts treatment before the start for '
            f"{counted(early.sum(), 'patient')}, who count as treated by the landmark."
        )
    return warnings


def _waiting_arm(spec: StudyOutcome, arms: tuple[str, ...]) -> int | None:
    if spec.waiting_arm is None:
        return None
    if spec.waiting_arm not in arms:
        raise InputError(
            f'waiting_arm is "{spec.waiting_arm}", but the arms are {quoted(arms, 12)}. Give the '
            "name of the one that patients are in while they wait."
        )
    return arms.index(spec.waiting_arm)


def _unknown_waits(
    column: Column, wait: Floats, arms: tuple[str, ...], arm: Ints, waiting: int | None
) -> tuple[Bools, list[str]]:
    """(n,) whose wait is unknown. In an arm that is mostly blank, a blank means no wait."""
    unknown, warnings = np.zeros(len(arm), bool), []
    for code, name in enumerate(arms):
        blank, size = (arm == code) & np.isnan(wait), (arm == code).sum()
        if code == waiting or blank.sum() == size:
            continue
        if blank.sum() <= size / 2:
            unknown |= blank
        else:
            warnings.append(
                f'"{column.name}" is blank for {blank.sum():,} of the {size:,} patients in the arm '
                f'"{name}", who count as treated by the landmark.'
            )
    return unknown, warnings


def _late_warning(
    late: Bools, present: Bools, spec: StudyOutcome, arms: tuple[str, ...], arm: Ints
) -> list[str]:
    if not late.any():
        return []
    own = np.unique(arm[late])
    finding = (
        f"{late.sum():,} of the {(present & np.isin(arm, own)).sum():,} patients given "
        f"{quoted(arms[code] for code in own)} were treated after the landmark"
    )
    if spec.waiting_arm is not None:
        return [
            f'{finding}, and count under "{spec.waiting_arm}". That arm now means not yet treated '
            "at the landmark, which makes a real difference look smaller."
        ]
    return [
        f"{finding}, and are left out. If those who died waiting are in another arm, some bias "
        "remains: name the arm in which patients wait (in a study file, waiting_arm under "
        "[outcome]), or choose a later landmark."
    ]
