"""Deaths that the table records and the outcome takes for the end of follow-up."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mlitr_core.arrays import Bools
from mlitr_core.checks.outcome_meaning import reversed_outcome
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.calendar import Calendar, holds_dates
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, ColumnName, Finding, Remedy, finding
from mlitr_core.meanings.events import deaths_among, guess_events, living_among
from mlitr_core.meanings.vocabulary import (
    A_TIME,
    ANOTHERS,
    CAUSE_OF_DEATH,
    DIED,
    NO_CAUSE,
    OR_LAST_SEEN,
    RECORDS_DEATH,
    says,
)
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.outcome_keys import Part, StudyOutcome, keys_of_parts

_STATUS = r"status|vital|outcome|surviv|state|event"
_NOT_OWN_DEATH = rf"cause|{ANOTHERS}|free|cens|\bor\b|risk"
_TIME_OF_DEATH = rf"{DIED}|^os|\bos\b|surviv|follow|futime"
_EVENT_NAMES = {"recur": "recurrence", "relaps": "relapse", "progress": "progression"}


def censored_deaths(selection: Selection) -> Iterator[Finding]:
    """Patients who died and count as censored. The remedy is the composite."""
    columns, cohort = selection.columns, selection.cohort
    spec, outcome = cohort.study.outcome, cohort.outcome
    if not isinstance(outcome, Survival):
        return
    if any("lived" in each.values for each in reversed_outcome(selection)):
        return  # every death is censored, and the remedy is to turn the event round
    for column, part, died in _records_of_death(columns, cohort):
        lost = died[cohort.rows] & ~outcome.event
        early = int((lost & ~outcome.complete).sum())
        # Deaths after the horizon change nothing, but in the status column they suggest a slip.
        if not (early or (lost.any() and column.name in _statuses(columns, spec))):
            continue
        counts, remedies = np.bincount(cohort.arm[lost]), []
        is_harm = cohort.sign > 0  # a death must not join a good event
        if is_harm and part is not None:
            study = cohort.study.model_copy(update={"outcome": _with_death(columns, spec, part)})
            remedies.append(Remedy("Count death as the event too", study))
        yield finding(
            "censored-deaths",
            remedies,
            deaths=lost.sum(),
            column=ColumnName(column.name),
            most=counts.max(),
            arm=Arm(cohort.arms[counts.argmax()]),
            early=early,
            can_join=bool(remedies),
            needs_dates=is_harm and column.kind == "date",
            needs_status=is_harm,
        )
        return


def _records_of_death(
    columns: Columns, cohort: Cohort
) -> Iterator[tuple[Column, Part | None, Bools]]:
    """Each column that shows deaths, as a part of the outcome if it can be, and who (n,) died."""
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
                yield column, Part(column.name, "", ()), ~np.isnan(days)
    for name in names:
        if name in own or says(f"{RECORDS_DEATH}|{_STATUS}", name):
            column = columns[name]
            if values := _death_values(columns, name, is_flag=name not in own):
                when = own.get(name, "" if spec.start else _time_of_death(columns, cohort))
                yield column, Part(when, name, values), column.equals(values)
    for column in () if spec.start else dated:
        if column.kind == "date" and column.missing.any():
            yield column, None, ~column.missing & ~column.equals(["none"])
        elif _is_time_of_the_dead(column, cohort):
            yield column, None, column.numbers(ask=False) > 0
    for column in (columns[name] for name in causes):
        none = living_among(column.counts) + [v for v in column.counts if says(NO_CAUSE, v)]
        if _spares_the_censored(died := ~column.missing & ~column.equals(none), cohort):
            yield column, None, died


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


def _with_death(columns: Columns, spec: StudyOutcome, death: Part) -> StudyOutcome:
    parts = list(spec.parts)
    statuses = _statuses(columns, spec)
    if death.status in statuses:
        place = statuses.index(death.status)
        had = parts[place]
        counted_already = columns[death.status].equals(had.values)
        new = [
            v for v in death.values if not counted_already[columns[death.status].equals([v])].all()
        ]
        parts[place] = had._replace(values=(*had.values, *new))
    else:
        parts.append(death)
    texts = [str(text) for part in spec.parts for text in (part.when, part.status, *part.values)]
    event = spec.name or " or ".join(
        name for stem, name in _EVENT_NAMES.items() if says(stem, *texts)
    )
    name = f"{event} or death" if event and not says(DIED, event) else ""
    return spec.changed(**keys_of_parts(parts, bool(spec.start)), name=name)
