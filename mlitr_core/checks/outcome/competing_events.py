"""Deaths and other events in the table, which the outcome takes for the end of follow-up."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mlitr_core.arrays import Bools
from mlitr_core.checks.outcome.outcome_meaning import reversed_outcome
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.calendar import Calendar, holds_dates
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, Cell, ColumnName, Finding, finding
from mlitr_core.meanings.causes import DEATH, OTHER, name_event
from mlitr_core.meanings.events import deaths_among, guess_events, living_among
from mlitr_core.meanings.timed_events import later_endings, other_endings
from mlitr_core.meanings.vocabulary import (
    A_TIME,
    ANOTHERS,
    CAUSE_OF_DEATH,
    DIED,
    LEFT_STUDY,
    NO_CAUSE,
    OR_LAST_SEEN,
    RECORDS_DEATH,
    says,
)
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.causes import propose_causes
from mlitr_core.study.outcome_keys import Part, StudyOutcome, as_written, keys_of_causes
from mlitr_core.study.outcome_words import is_any_death
from mlitr_core.study.remedies import remedy

_NEARLY_ALL, _FEWEST = 0.9, 10
_STATUS = r"status|vital|outcome|surviv|state|event"
_NOT_OWN_DEATH = rf"cause|{ANOTHERS}|free|cens|\bor\b|risk"
_TIME_OF_DEATH = rf"{DIED}|^os|\bos\b|surviv|follow|futime"


class _Ending(NamedTuple):
    """An event in `column`, as a `part` of the outcome if it can be, and who (n,) had it."""

    column: Column
    part: Part | None
    had: Bools
    is_death: bool = True


def censored_events(selection: Selection) -> Iterator[Finding]:
    """Patients whom another event has put beyond this one, and who count as censored. The remedy
    makes it a cause."""
    columns, cohort = selection.columns, selection.cohort
    spec, outcome = cohort.study.outcome, cohort.outcome
    if not isinstance(outcome, Survival):
        return
    if any("lived" in each.values for each in reversed_outcome(selection)):
        return  # every death is censored, and the remedy is to turn the event round
    for column, part, had, is_death in chain(
        _records_of_death(columns, cohort), _endings_by_values(selection, outcome)
    ):
        lost = had[cohort.rows] & ~outcome.event
        early = int((lost & ~outcome.complete).sum())
        # Those after the horizon change nothing, but in the status column they suggest a slip.
        if not (early or (lost.any() and column.name in _statuses(columns, spec))):
            continue
        counts, remedies = np.bincount(cohort.arm[lost]), []
        is_harm = cohort.sign > 0  # a death must not join a good event
        if is_harm and part is not None:
            keys = cohort.study.stated_keys()
            keys["outcome"] |= _with_cause(columns, cohort, part, is_death)
            label = "death" if is_death else "it"
            remedies = remedy(f"Count {label} as a competing cause", keys)
        yield finding(
            "censored-competing-event",
            remedies,
            deaths=lost.sum() if is_death else None,
            patients=lost.sum(),
            cells=()
            if is_death or not (part and part.status)
            else map(Cell, column.levels(cohort.rows[lost])),
            column=ColumnName(column.name),
            most=counts.max(),
            arm=Arm(cohort.arms[counts.argmax()]),
            early=early,
            can_join=bool(remedies),
            needs_dates=is_harm and column.kind == "date",
            needs_status=is_harm,
        )
        return


def competing_values(selection: Selection, part: Part) -> list[str]:
    """The values of the outcome's own status that are other events than those that it counts."""
    columns, spec = selection.columns, selection.cohort.study.outcome
    status = columns.require(part.status, "the outcome")
    deaths = deaths_among(status.levels(~status.equals(part.values)))
    others = other_endings(columns, status, part.values, selection.outcomes.value)
    if is_any_death(spec) or selection.cohort.all_deaths:  # only a bare code may be a death too
        others = [level for level in others if status.kind == "number"]
    return list(dict.fromkeys([*deaths, *others]))


def _endings_by_values(selection: Selection, outcome: Survival) -> Iterator[_Ending]:
    """Further values of the outcome's status, then other columns' events that end follow-up."""
    columns, cohort = selection.columns, selection.cohort
    study, spec = cohort.study, cohort.study.outcome
    for part in spec.parts:
        if part.status and (values := tuple(competing_values(selection, part))):
            status = columns.require(part.status, "the outcome")
            yield _Ending(status, part._replace(values=values), status.equals(values), False)
    if is_any_death(spec) or cohort.all_deaths:
        return
    used = study.lineage.behind(
        [*study.covariates, *study.treatment_columns, *spec.columns.values()]
    )
    taken = set(map(columns.table.find, used))
    names = [n for n in columns.table.columns if n not in taken and not says(ANOTHERS, n)]
    time = outcome.time + (spec.landmark or 0)
    for when, status, values in later_endings(columns, names, cohort.rows, time, outcome.event):
        own = "" if spec.start else when or spec.last_contact or spec.parts[0].when
        is_death = name_event(*values, status.name, when) == DEATH
        yield _Ending(status, Part(own, status.name, values), status.equals(values), is_death)
    for name in names if spec.end else ():
        if (had := _ends_follow_up(columns, spec, columns[name])) is not None:
            yield _Ending(columns[name], Part(name, "", ()), had, False)


def _ends_follow_up(columns: Columns, spec: StudyOutcome, column: Column) -> Bools | None:
    """(n,) who have a date in a column that many lack, if it is nearly always their last."""
    if says(f"{LEFT_STUDY}|{OR_LAST_SEEN}", column.name) or column.missing.mean() < 1 - _NEARLY_ALL:
        return None
    with suppress(InputError):  # a column that the study does not use may be unreadable
        calendar, rows = Calendar.of(columns, spec), np.ones(len(column.missing), bool)
        if _holds_days(column, calendar):
            days, end = (
                calendar.days(c, rows) for c in (column, columns.require(str(spec.end), "the end"))
            )
            had = ~np.isnan(days)
            if (days == end).sum() >= max(_NEARLY_ALL * had.sum(), _FEWEST):
                return had
    return None


def _records_of_death(columns: Columns, cohort: Cohort) -> Iterator[_Ending]:
    """Each column whose name or values say that it shows deaths."""
    spec, find = cohort.study.outcome, columns.table.find
    baseline = {find(name) for name in (*cohort.study.covariates, *cohort.study.treatment_columns)}
    own = {find(part.status): part.when for part in spec.parts if part.status}
    names = [name for name in columns.table.columns if name not in baseline]
    causes = [
        n for n in names if says(CAUSE_OF_DEATH, n) and n not in own and not says(ANOTHERS, n)
    ]
    names = [name for name in names if name in own or not says(_NOT_OWN_DEATH, name)]
    ends = {find(name) for name in (spec.end, spec.last_contact, *own.values()) if name}
    dated = [
        columns[name]
        for name in names
        if says(RECORDS_DEATH, name) and name not in ends and not says(OR_LAST_SEEN, name)
    ]
    for column in dated if spec.start else ():
        with suppress(InputError):  # a column that the study does not use may be unreadable
            calendar = Calendar.of(columns, spec)
            if _holds_days(column, calendar):
                days = calendar.days(column, np.ones(len(column.missing), bool))
                yield _Ending(column, Part(column.name, "", ()), ~np.isnan(days))
    for name in names:
        if name in own or says(f"{RECORDS_DEATH}|{_STATUS}", name):
            column = columns[name]
            if values := _death_values(columns, name, is_flag=name not in own):
                when = own.get(name, "" if spec.start else _time_of_death(columns, cohort))
                yield _Ending(column, Part(when, name, values), column.equals(values))
    for column in () if spec.start else dated:
        if column.kind == "date" and column.missing.any():
            yield _Ending(column, None, ~column.missing & ~column.equals(["none"]))
        elif _is_time_of_the_dead(column, cohort):
            yield _Ending(column, None, column.numbers(ask=False) > 0)
    for column in (columns[name] for name in causes):
        none = living_among(column.counts) + [v for v in column.counts if says(NO_CAUSE, v)]
        if _spares_the_censored(died := ~column.missing & ~column.equals(none), cohort):
            yield _Ending(column, None, died)


def _is_time_of_the_dead(column: Column, cohort: Cohort) -> bool:
    """Whether a column such as `days_to_death` is blank for most of those without the event."""
    if column.kind != "number" or len(column.texts) <= 2 or not says(A_TIME, column.name):
        return False
    return _spares_the_censored(~column.missing, cohort)


def _spares_the_censored(died: Bools, cohort: Cohort) -> bool:
    """Whether most of those without the event are not among the table's rows (n,) that `died`."""
    assert isinstance(cohort.outcome, Survival)
    censored = cohort.rows[~cohort.outcome.event]
    return bool(2 * died[censored].sum() < len(censored))


def _statuses(columns: Columns, spec: StudyOutcome) -> list[str | None]:
    """The status column of each part of the outcome, as the table spells it."""
    return [columns.table.find(part.status) if part.status else None for part in spec.parts]


def _holds_days(column: Column, calendar: Calendar) -> bool:
    """Whether a column has days, and blanks for those who did not die."""
    numbers = len(column.texts) > 2 and column.mostly_numbers
    return bool(column.missing.any()) and (numbers if calendar.numbered else holds_dates(column))


def _death_values(columns: Columns, name: str, is_flag: bool) -> tuple[str, ...]:
    column = columns[name]
    if is_flag and (column.kind == "date" or len(column.texts) > 30):
        return ()
    if worded := tuple(deaths_among(column.counts)):
        return worded
    named = is_flag and len(column.counts) == 2 and says(RECORDS_DEATH, column.name)
    return guess_events(columns, name, is_timed=True).event if named else ()


def _time_of_death(columns: Columns, cohort: Cohort) -> str:
    """The column with the time to death: named like one, in the outcome's unit, and no earlier
    than the outcome's time. Failing that, the outcome's own time, which a death ends."""
    spec, outcome = cohort.study.outcome, cohort.outcome
    assert isinstance(outcome, Survival)
    own, time = spec.last_contact or spec.parts[0].when, outcome.time + (spec.landmark or 0)
    for name in columns.table.columns:
        if name in spec.columns.values() or name in cohort.study.covariates:
            continue
        if says(_TIME_OF_DEATH, name) and not says(_NOT_OWN_DEATH, name):
            other = columns[name].numbers(ask=False)[cohort.rows]
            known = ~outcome.event & ~np.isnan(other) & (time > 0)
            if known.any() and 0.99 <= np.median(other[known] / time[known]) < 2:
                return name
    return own


def _with_cause(columns: Columns, cohort: Cohort, new: Part, is_death: bool) -> dict[str, Any]:
    """The outcome's keys with a further event. What it counts already keeps its own causes."""
    spec, statuses = cohort.study.outcome, _statuses(columns, cohort.study.outcome)
    if new.status and (name := columns.table.find(new.status)) in statuses:
        had, status = spec.parts[statuses.index(name)], columns[str(name)]
        left = status.equals(new.values) & ~status.equals(had.values)
        new = had._replace(values=tuple(status.levels(left)))
    new = new._replace(values=as_written(new.values))
    kept = list(zip(spec.causes, spec.cause_parts, strict=False))
    causes = propose_causes(columns, [new] if kept else [*spec.parts, new], kept)
    if not causes:  # all would have one name, or there is no room for another
        first = kept or [("The event", part) for part in spec.parts]
        causes = [*first, (kept[-1][0] if kept else OTHER, new)]
    event = (
        spec.name or name_event(*(str(text) for part in spec.parts for text in part[:2])).lower()
    )
    is_named = is_death and event and not kept and not says(DIED, event)
    return keys_of_causes(causes, bool(spec.start)) | {
        "name": f"{event} or death" if is_named else ""
    }
