"""Starting every patient's clock at a landmark, so that waiting for a treatment earns no credit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.calendar import Calendar, holds_dates
from mlitr_core.cohort.outcome_columns import RowOutcomes
from mlitr_core.errors import InputError
from mlitr_core.meanings.vocabulary import DAYS_IN, name_words
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import point_in_time
from mlitr_core.wording.grammar import quoted

A_LENGTH_OF_TIME = re.compile(r"wait|delay|\b(time|days?|weeks?|months?|years?) (to|until|till)\b")
"""The words of a column's name that tell of a wait, and not of a day on the calendar."""


@dataclass(frozen=True, eq=False)
class Waits:
    """When the table's n rows were treated, by the study's `treated_at` `column`.

    Attributes
    ----------
    time : (n,) from the start, in the study's unit; NaN where blank.
    arm : (n,) the one of `arms` that was given, or -1 for a row that is no part of the study.
    present, late : (n,) who reached the landmark, and who of them was treated after it.
    mostly_blank : the arms in which a blank was taken for no wait.
    """

    column: Column
    time: Floats
    arms: tuple[str, ...]
    arm: Ints
    present: Bools
    late: Bools
    mostly_blank: list[int]


def from_landmark(
    columns: Columns, spec: StudyOutcome, outcomes: RowOutcomes, arms: tuple[str, ...], arm: Ints
) -> tuple[RowOutcomes, Ints, Waits | None]:
    """The outcomes and each row's arm (n,) as they stand at the study's landmark, if it has one.

    `arm` is -1 for the rows that are no part of the study.
    """
    if spec.landmark is None or outcomes.event is None:
        return outcomes, arm, None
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
    unusable, treated = dict(outcomes.unusable), None
    if spec.treated_at is not None:
        column = columns.require(spec.treated_at, "the outcome's treated_at")
        wait = waits(columns, spec, column, usable)
        _require_waits(column, wait, outcomes.value, usable)
        waiting, given = _waiting_arm(spec, arms), np.where(usable, arm, -1)
        unknown, mostly_blank = _unknown_waits(wait, len(arms), given, waiting)
        unusable[f'"{column.name}" is missing'] = unknown & ~ended
        late = usable & ~ended & (wait > spec.landmark) & (arm != waiting)
        treated = Waits(column, wait, arms, given, usable & ~ended, late, mostly_blank)
        if waiting is None:
            by_design[f"Treated after {landmark}"] = late
        else:
            arm = np.where(late, waiting, arm)
    value = outcomes.value - spec.landmark
    return (
        replace(outcomes, value=value, unusable=unusable, before_landmark=by_design),
        arm,
        treated,
    )


def waits(columns: Columns, spec: StudyOutcome, column: Column, rows: Bools) -> Floats:
    """(n,) the time from the start to what `column` records, in the study's unit.

    The column has dates, day numbers like the start's, or the time itself. Only faults in the
    `rows` (n,) are raised.
    """
    if spec.start:
        calendar = Calendar.of(columns, spec)
        if is_day_number(column, calendar) or holds_dates(column):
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
    unit = unit_of_wait(column, spec)
    return column.numbers() * (DAYS_IN[unit] / DAYS_IN[spec.unit] if unit else 1)


def is_day_number(column: Column, calendar: Calendar) -> bool:
    return calendar.numbered and not A_LENGTH_OF_TIME.search(name_words(column.name))


def unit_of_wait(column: Column, spec: StudyOutcome) -> str | None:
    """The unit in the name of a wait such as `days_to_transplant`, if the study has another."""
    words = name_words(column.name)
    named = [unit for unit in DAYS_IN if unit in words.split()]
    if len(named) != 1 or spec.unit not in DAYS_IN or not A_LENGTH_OF_TIME.search(words):
        return None
    return None if named[0] == spec.unit or holds_dates(column) else named[0]


def _require_waits(column: Column, wait: Floats, time: Floats, usable: Bools) -> None:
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
    wait: Floats, n_arms: int, arm: Ints, waiting: int | None
) -> tuple[Bools, list[int]]:
    """(n,) whose wait is unknown, and the arms that are mostly blank: there it means no wait."""
    unknown, mostly_blank = np.zeros(len(arm), bool), []
    for code in range(n_arms):
        blank, size = (arm == code) & np.isnan(wait), (arm == code).sum()
        if code == waiting or blank.sum() == size:
            continue
        if blank.sum() <= size / 2:
            unknown |= blank
        else:
            mostly_blank.append(code)
    return unknown, mostly_blank
