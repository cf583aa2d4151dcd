"""The outcome of each row, from the columns that the study names."""

from dataclasses import dataclass, field, replace
from typing import assert_never

import numpy as np
from numpy.typing import ArrayLike

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.calendar import Calendar
from mlitr_core.errors import InputError
from mlitr_core.meanings.events import deaths_among
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.observed import Competing, Outcome, Survival
from mlitr_core.outcomes import kind_of
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.outcome_keys import Part, StudyOutcome
from mlitr_core.study.remedies import OddCellsError
from mlitr_core.wording.grammar import counted, quoted

FAR_OFF = 20 * DAYS_IN["years"]
_NEARLY_ALL = 0.9


class NegativeTimeError(InputError):
    """Follow-up that ends before it starts. The study can choose to exclude such rows."""

    def __init__(self, finding: str) -> None:
        super().__init__(finding)
        self.finding = finding

    def __str__(self) -> str:
        return (
            f"{self.finding} Correct the file, or leave such patients out with "
            'negative_times = "exclude" under [outcome].'
        )


@dataclass
class RowOutcomes:
    """`value` (n,) is the measure, the 0/1 flag or the time; `event` (n,) goes with a time,
    and so may its `cause` (n,).
    `unusable` maps each reason for leaving a row out to its rows (n,), and so does
    `before_landmark`, for rows that are sound but are left out by design. `numeric` has each
    column that was read as numbers, with the rows (n,) in which that mattered."""

    value: Floats
    event: Bools | None = None
    unusable: dict[str, Bools] = field(default_factory=dict)
    numeric: list[tuple[Column, Bools]] = field(default_factory=list)
    before_landmark: dict[str, Bools] = field(default_factory=dict)
    cause: Ints | None = None

    @property
    def usable(self) -> Bools:
        """(n,) the rows to which no reason in `unusable` applies so far."""
        return np.asarray(~np.any(list(self.unusable.values()), axis=0))

    def observed(self, spec: StudyOutcome, rows: Bools) -> Outcome:
        """The outcomes of these `rows` (n,), which must be usable."""
        if self.event is None or spec.horizon is None:
            return self.value[rows]
        times = self.value[rows], self.event[rows], spec.horizon
        if self.cause is None:
            return Survival(*times)
        return Competing(*times, self.cause[rows], len(spec.cause_names))


def read_outcome(columns: Columns, spec: StudyOutcome, eligible: Bools) -> RowOutcomes:
    """Every row's outcome. Only faults in the `eligible` (n,) rows are reported."""
    used = {
        name: columns.require(name, f"the outcome's {key.split()[0]}")
        for key, name in spec.columns.items()
    }
    match spec.kind:
        case "continuous":
            return _measure(used[str(spec.column)], eligible)
        case "binary":
            column = used[str(spec.column)]
            event = _status(column, spec.parts[0], spec, eligible)
            unusable = {f'"{column.name}" is missing': column.missing}
            return RowOutcomes(event.astype(float), None, unusable)
        case "survival":
            return _follow_up(columns, used, spec, eligible)
    assert_never(spec.kind)


def _follow_up(
    columns: Columns, used: dict[str, Column], spec: StudyOutcome, eligible: Bools
) -> RowOutcomes:
    if spec.start:
        outcomes = _from_dates(used, spec, Calendar.of(columns, spec), eligible)
    else:
        outcomes = _from_times(used, spec, eligible)
    negative = eligible & (outcomes.value < 0)
    if negative.any() and spec.negative_times == "refuse":
        raise NegativeTimeError(_negative_finding(columns, used, spec, negative))
    outcomes.unusable["Follow-up ends before it starts"] = negative
    return outcomes


def counts_every_death(columns: Columns, spec: StudyOutcome) -> bool:
    """Whether the event's values are all of a status's causes of death, and nothing else."""
    if not kind_of(spec).has_events or len(spec.parts) > 1 or not spec.parts[0].status:
        return False
    status = columns.require(spec.parts[0].status, "the outcome")
    causes = deaths_among(status.counts)
    return len(causes) > 1 and np.array_equal(
        status.equals(causes), status.equals(spec.parts[0].values)
    )


def _measure(column: Column, eligible: Bools) -> RowOutcomes:
    if column.kind != "number" and not column.mostly_numbers:
        found = (
            f"has {column.example(column.unreadable)}" if column.unreadable.any() else "is empty"
        )
        raise InputError(
            f'"{column.name}" must hold numbers to serve as this outcome, but {found}. '
            "Choose another column, or another kind of outcome."
        )
    unusable = {
        f'"{column.name}" is missing': column.missing,
        f'"{column.name}" is not a number': column.unreadable,
    }
    return RowOutcomes(column.numbers(), None, unusable, [(column, eligible)])


def _status(column: Column, part: Part, spec: StudyOutcome, eligible: Bools) -> Bools:
    event = column.equals(part.values)
    found = ", ".join(f'"{level}" ({count:,})' for level, count in [*column.counts.items()][:8])
    # One part of a composite may well be absent from the patients whom a study keeps.
    if not (event[eligible] if len(spec.parts) == 1 else event).any():
        raise InputError(
            f'There are no events: "{column.name}" never has {quoted(part.values)} among '
            f"these patients. It has {found or 'no values'}. Choose the values that mean "
            "the event happened (in a study file, event_values)."
        )
    if not (eligible & ~event & ~column.missing).any() and column.missing[eligible].mean() > 0.05:
        raise InputError(
            f'"{column.name}" is either {quoted(part.values)} or blank, and leaving out the '
            f"{counted(column.missing[eligible].sum(), 'blank row')} would keep only patients with "
            "the event. If blank means no event, write 0 or No in those cells."
        )
    return event


def _from_times(used: dict[str, Column], spec: StudyOutcome, eligible: Bools) -> RowOutcomes:
    outcomes = RowOutcomes(np.empty(0))
    events = np.array([_happened(used, part, spec, eligible, outcomes) for part in spec.parts])
    event = np.asarray(events.any(axis=0))
    stated = outcomes.usable
    measures = [  # 20.2+ is how a censored time is written
        _measure(used[part.when], eligible & (own | ~used[part.when].at_least))
        for part, own in zip(spec.parts, events, strict=True)
    ]
    times = np.array([measure.value for measure in measures])
    time = np.where(event, _first(times, events), np.fmin.reduce(times))
    if spec.last_contact:
        contact = used[spec.last_contact]
        last = _measure(contact, eligible & ~event & ~contact.at_least)
        time = np.where(~event & ~contact.missing, last.value, time)
        outcomes.unusable["No follow-up time"] = np.isnan(time)
        outcomes.numeric += last.numeric
    else:
        blank = np.all([used[part.when].missing for part in spec.parts], axis=0)
        censored, lack = eligible & ~event & stated, "missing"
        if (time[censored] == 0).sum() > _NEARLY_ALL * censored.sum():  # 0 stands for no event
            blank, lack = blank | (time == 0), "missing or 0"
        if censored.sum() > 1 and blank[censored].mean() > 0.5 > blank[event].mean():
            raise InputError(
                f'"{used[spec.parts[0].when].name}" is {lack} for {blank[censored].sum():,} of '
                f"the {censored.sum():,} patients without the event, and leaving them out would "
                "shorten survival. Name the column with their follow-up time (in a study file, "
                "last_contact under [outcome])."
            )
        for measure, own in zip(measures, events, strict=True):
            for reason, rows in measure.unusable.items():
                lost = rows & np.isnan(time) & (own | ~event)
                outcomes.unusable[reason] = outcomes.unusable.get(reason, False) | lost
    outcomes.numeric += [read for measure in measures for read in measure.numeric]
    return replace(outcomes, value=time, event=event, cause=_cause(used, spec, times, events))


def _from_dates(
    used: dict[str, Column], spec: StudyOutcome, calendar: Calendar, eligible: Bools
) -> RowOutcomes:
    first, last = used[str(spec.start)], used[str(spec.end)]
    start, end = calendar.days(first, eligible), calendar.days(last, eligible)
    outcomes, events, stops = RowOutcomes(np.empty(0)), [], []
    for part in spec.parts:
        when = np.full(len(start), np.nan)
        if part.when:
            when = _event_dates(used[part.when], calendar, start, end, eligible)
        if part.status:
            events.append(_happened(used, part, spec, eligible, outcomes))
        else:
            events.append(~np.isnan(when))
        stops.append(np.where(np.isnan(when), end, when))
    event = np.asarray(np.any(events, axis=0))
    stop = np.where(event, _first(np.array(stops), np.array(events)), end)
    outcomes.unusable[f'"{first.name}" is missing'] = np.isnan(start)
    outcomes.unusable[f'"{last.name}" is missing'] = np.isnan(stop)
    if calendar.numbered:
        for column in (first, last, *(used[part.when] for part in spec.parts if part.when)):
            outcomes.numeric.append((column, eligible))
    time, cause = (stop - start) / DAYS_IN[spec.unit], _cause(used, spec, stops, events)
    return replace(outcomes, value=time, event=event, cause=cause)


def _happened(
    used: dict[str, Column], part: Part, spec: StudyOutcome, eligible: Bools, noted: RowOutcomes
) -> Bools:
    """(n,) who had one part's event by its status column, whose blanks are added to `noted`."""
    status = used[part.status]
    noted.unusable[f'"{status.name}" is missing'] = status.missing
    return _status(status, part, spec, eligible)


def _first(times: Floats, events: Bools) -> Floats:
    """(n,) the earliest of the `times` (parts, n) with an event; NaN if one of those is."""
    return np.asarray(np.where(events, times, np.inf).min(axis=0))


def _cause(
    used: dict[str, Column], spec: StudyOutcome, times: ArrayLike, events: ArrayLike
) -> Ints | None:
    """(n,) that of the first event, by each part's `times` and `events` (parts, n). On a tie the
    one listed first counts."""
    if not spec.causes:
        return None
    names = [part[:2] for part in spec.parts]
    when, listed = dict(zip(names, np.where(events, times, np.inf), strict=True)), []
    for part in spec.cause_parts:
        is_own = used[part.status].equals(part.values) if part.status else True
        listed.append(np.where(is_own, when[part[:2]], np.inf))
    return np.array(list(map(spec.cause_names.index, spec.causes)))[np.argmin(listed, axis=0)]


def _event_dates(
    column: Column, calendar: Calendar, start: Floats, end: Floats, eligible: Bools
) -> Floats:
    when, earliest = calendar.days(column, eligible), np.fmin.reduce(start)
    last = np.max(end, where=~np.isnan(end), initial=0)
    if last and (odd := eligible & (when > last + FAR_OFF)).any():
        fault = ", decades after everyone's last contact"
    elif (odd := eligible & (when < earliest - FAR_OFF)).any():
        fault = ", decades before everyone's start"
    elif (odd := eligible & (when == 0)).sum() > eligible.sum() / 10:
        fault = f" and in {counted(odd.sum() - 1, 'other row')}"
    else:
        return when
    raise OddCellsError(
        f'"{column.name}" has {column.example(odd)}{fault}. Correct it, or if it stands for no '
        "event, read it as missing (in a study file, missing under [read]).",
        column,
        odd,
    )


def _negative_finding(
    columns: Columns, used: dict[str, Column], spec: StudyOutcome, negative: Bools
) -> str:
    names = [*(part.when for part in spec.parts), spec.end or spec.last_contact]
    suspects = [used[name] for name in names if name]
    if spec.start:
        calendar, start = Calendar.of(columns, spec), used[spec.start]
        times = [calendar.days(c, negative) - calendar.days(start, negative) for c in suspects]
        fault = f'is before "{start.name}"'
    else:
        times, fault = [column.numbers() for column in suspects], "is negative"
    column = next(c for c, time in zip(suspects, times, strict=True) if time[negative.argmax()] < 0)
    patients = counted(negative.sum(), "patient")
    return f'"{column.name}" {fault} for {patients}, such as {column.example(negative)}.'
