"""Rows whose status and times cannot all be true."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.calendar import Calendar, holds_dates
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, ColumnName, Finding, Remedy, Rows, Term, finding, phrase
from mlitr_core.meanings.events import deaths_among, living_among
from mlitr_core.meanings.vocabulary import ANOTHERS, OTHER_PEOPLE, RECORDS_DEATH, RECURS, says
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.amendments import with_part
from mlitr_core.study.outcome_keys import Part
from mlitr_core.study.outcome_words import event_noun
from mlitr_core.study.remedies import remedy

_SLIPS = 0.2
"""What more than this share of the rows do is the meaning of a column, and no slip."""
_ROUNDING = 1.01
"""Two times, which may have been rounded apart, differ if they are more than this ratio apart."""

_OF_DEATH = rf"{RECORDS_DEATH}|\bos\b"
_OF_RECURRENCE = rf"{RECURS}|\b(rfs|pfs|dfs|ttp)\b"
_TIME = r"\b(time|days?|weeks?|months?|years?|date|dt)\b"
_VITAL_STATUS = r"^(os |patient |survival |vital |last |final )*status$"
_SOMETHING_ELSE = rf"{OTHER_PEOPLE}|last|follow|contact|cens|prior|previous|entry|report|\bage\b"


@dataclass(frozen=True, eq=False)
class _Event:
    """When (n,) each of the cohort's patients had it, by `column`; NaN if never or not known."""

    column: Column
    time: Floats
    is_death: bool

    @property
    def name(self) -> ColumnName:
        return ColumnName(self.column.name)


def contradictions(selection: Selection) -> Iterator[Finding]:
    cohort = selection.cohort
    if isinstance(cohort.outcome, Survival):
        record = _Record(selection.columns, cohort)
        for part in cohort.study.outcome.parts:
            yield from record.status_against_time(part)
        yield from record.alive_elsewhere(cohort.outcome.event)
        yield from record.out_of_order()


class _Record:
    """The times of a cohort's patients as the table has them: days, or time from the start."""

    def __init__(self, columns: Columns, cohort: Cohort) -> None:
        self._columns, self._cohort, self._spec = columns, cohort, cohort.study.outcome
        self._calendar = Calendar.of(columns, self._spec) if self._spec.start else None
        self._noun = event_noun(self._spec)
        last = self._spec.end or self._spec.last_contact
        self._last = self._column(last) if last else None
        study, table = cohort.study, columns.table
        used = {table.find(name) for name in study.lineage.behind(study.named_columns)}
        self._unused = [name for name in table.columns if name not in used]

    def status_against_time(self, part: Part) -> Iterator[Finding]:
        """A time without the event, and an event without a date."""
        if not (part.when and part.status and self._last):
            return
        when, status = self._column(part.when), self._column(part.status)
        times, happened = self._times(when), self._happened(part)
        # Under a status of several kinds, such as causes of death, the others have times too.
        others = deaths_among(status.counts)
        without = ~happened & ~status.equals(others)[self._cohort.rows]
        extra, undated = without & (times > 0), happened & np.isnan(times)
        # A column that is filled for most who had no event holds their follow-up.
        if 0 < extra.sum() <= without.sum() / 2:
            dates_suffice = bool(self._calendar) and not undated.any()
            yield finding(
                "time-without-event",
                self._by_dates(part) if dates_suffice else (),
                status=ColumnName(status.name),
                time=ColumnName(when.name),
                noun=Term(self._noun),
                dates_suffice=dates_suffice,
                **self._where(extra),
            )
        if undated.any() and self._calendar:
            yield finding(
                "event-without-date",
                status=ColumnName(status.name),
                time=ColumnName(when.name),
                noun=Term(self._noun),
                contact=ColumnName(self._last.name),
                **self._where(undated),
            )

    def alive_elsewhere(self, died: Bools) -> Iterator[Finding]:
        """Those who `died` (n,), but are alive by a status that the study does not use."""
        for name in self._unused if self._noun == "death" else ():
            if says(_VITAL_STATUS, name):
                status = self._columns[name]
                clash = died & status.equals(living_among(status.counts))[self._cohort.rows]
                if 0 < clash.sum() <= died.sum() / 2:
                    yield finding("alive-elsewhere", column=ColumnName(name), **self._where(clash))

    def out_of_order(self) -> Iterator[Finding]:
        """Anything after death, and an event after the last contact."""
        parts = [(part, part.when or self._spec.end) for part in self._spec.parts]
        own = [self._event(part, self._column(str(name))) for part, name in parts]
        last = [_Event(self._last, self._times(self._last), False)] if self._last else []
        events, reported = [*own, *self._other_events()], np.zeros(len(self._cohort), bool)
        for death in [event for event in events if event.is_death][:1]:
            for event in [each for each in (*events, *last) if not each.is_death]:
                late = self._is_after(event, death) & ~reported
                both = ~np.isnan(event.time + death.time)
                if late.any() and (event in own or late.sum() <= _SLIPS * both.sum()):
                    reported |= late
                    yield finding(
                        "after-death", column=event.name, death=death.name, **self._where(late)
                    )
        undated = [e for e, (part, _) in zip(own, parts, strict=True) if not part.when]
        for placed, dated in product(undated, events[len(own) :]):
            if placed.is_death and dated.is_death and (late := self._is_after(dated, placed)).any():
                yield finding(
                    "death-before-its-date",
                    placed=placed.name,
                    dated=dated.name,
                    **self._where(late),
                )
        for event, contact in product(own, last):
            late = self._is_after(event, contact) & ~reported
            # If most deaths come after it, the column says when each patient was last seen alive.
            most = np.sum(~np.isnan(event.time + contact.time)) / 2 if event.is_death else np.inf
            if 0 < late.sum() <= most:
                yield finding(
                    "event-after-last-contact",
                    column=event.name,
                    contact=contact.name,
                    noun=Term(self._noun),
                    **self._where(late),
                )

    def _by_dates(self, part: Part) -> list[Remedy]:
        study = self._cohort.study
        keys = study.stated_keys() | with_part(study, part, status="", values=())
        return remedy(f"Count every date in {self._cohort.label(part.when)}", keys)

    def _event(self, part: Part, column: Column) -> _Event:
        time = self._times(column)
        if part.status:
            time = np.where(self._happened(part), time, np.nan)
        texts = [part.when, part.status, *map(str, part.values)]
        return _Event(column, time, says(_OF_DEATH, *texts) and not says(_OF_RECURRENCE, *texts))

    def _other_events(self) -> Iterator[_Event]:
        """Recurrences, and dates of death, in the columns that the study does not use."""
        for name in self._unused:
            recurs, dies = says(_OF_RECURRENCE, name), says(_OF_DEATH, name)
            if not (recurs or (dies and not says(ANOTHERS, name))) or says(_SOMETHING_ELSE, name):
                continue
            with suppress(InputError):  # a column that the study does not use may be unreadable
                column = self._columns[name]
                if self._calendar and not self._calendar.numbered:
                    is_time = holds_dates(column)
                else:
                    is_time = recurs and says(_TIME, name) and len(column.texts) > 2
                if is_time and (recurs or column.missing.any()):
                    yield _Event(column, self._times(column), not recurs)

    def _is_after(self, event: _Event, other: _Event) -> Bools:
        return event.time > other.time * (1 if self._calendar else _ROUNDING)

    def _happened(self, part: Part) -> Bools:
        return self._column(part.status).equals(part.values)[self._cohort.rows]

    def _times(self, column: Column) -> Floats:
        dated = self._calendar and not self._calendar.numbered
        return (column.dates() if dated else column.numbers(ask=False))[self._cohort.rows]

    def _column(self, name: str) -> Column:
        return self._columns.require(name, "part of the outcome")

    def _where(self, rows: Bools) -> dict[str, Any]:
        """Where the `rows` (n,) of the cohort are in the file, and in which arms."""
        cohort = self._cohort
        sizes = zip(cohort.arms, np.bincount(cohort.arm[rows]), strict=False)
        counts = (phrase("count-in-arm", count=n, arm=Arm(arm)) for arm, n in sizes if n)
        lines = self._columns.table.lines[cohort.rows[rows]]
        return {"rows": Rows.at(lines), "by_arm": phrase("by-arm", counts=counts)}
