"""The columns that most likely make up the outcome."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from mlitr_core.cohort.calendar import holds_dates
from mlitr_core.errors import InputError
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.causes import DEATH, name_event
from mlitr_core.meanings.events import (
    UNKNOWN,
    guess_events,
    without_legend,
)
from mlitr_core.meanings.hindsight import (
    Hindsight,
    names_of,
    sounds_earlier,
    sounds_later,
)
from mlitr_core.meanings.timed_events import (
    MOST_STATUSES,
    clock_keys,
    endpoint_of,
    follow_up_behind,
    is_flag,
    is_length,
    is_status,
    paired_times,
    tells_of_death,
)
from mlitr_core.meanings.vocabulary import says, words
from mlitr_core.outcomes import kind_named
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.outcome_keys import Part, StudyOutcome, as_written

_MOST_CODES = 5
_STEM = 4
_SPLIT_TIME = 0.2
"""A time that so many patients lack may be only for those with the event."""
_PILE, _MIXED = 0.2, 0.1
_FEWEST_ALIVE = 0.05
_WINDOW = re.compile(r"\d\d+|\d ?(d|m|mo|y|yr|days?|months?|years?)\b")


def guess_outcome(columns: Columns, among: Sequence[Column]) -> dict[str, Any]:
    """`kind` and the keys that name columns, as far as they can be told."""
    among = [
        column
        for column in among
        if not sounds_earlier(names_of(columns, column.name))
        and not says(named.BOOKKEEPING, column.name)
    ]
    dates = [column for column in among if is_dated(column)]
    among = _but(among, dates)
    flags = [column for column in among if _is_flag(column)]
    numbers = [column for column in _but(among, flags) if column.kind == "number"]
    statuses = [column for column in flags if is_status(column)]
    if pair := min(_pairs(numbers, flags), key=lambda each: each[0], default=None):
        _, time, event = pair
        keys = timed_keys(columns, time, event)
        contact = first_named(named.END, (column for column in numbers if column is not time))
        if contact and time.missing.mean() > _SPLIT_TIME:
            keys["last_contact"] = contact.name
        return keys
    status = min(statuses, key=lambda column: endpoint_of(column) != "death", default=None)
    day_numbers = [column for column in numbers if says(r"\bday\b", column.name)]
    dated = _dated(columns, dates, status) or _dated(columns, day_numbers, status)
    found = dated or _unnamed_times(columns, numbers, flags)
    return found or _with_time(columns, _untimed(columns, flags, numbers, status))


def recurrence_among(columns: Columns, among: Sequence[Column], spec: StudyOutcome) -> Part | None:
    """Its dates, or its time and status, in the form and the unit that the outcome `spec` has."""
    among = [column for column in among if not sounds_earlier(names_of(columns, column.name))]
    if spec.start:
        dates = (c for c in among if is_dated(c) and c.missing.mean() > _FEWEST_ALIVE)
        return next((Part(column.name, "", ()) for column in dates), None)
    last = columns[spec.parts[0].when].numbers(ask=False)
    for status, time in product(filter(is_flag, among), columns.all()):
        if _is_time(time) and endpoint_of(time) == endpoint_of(status) and is_length(time):
            own = time.numbers(ask=False)
            if (own == last).any() and (
                found := guess_events(columns, status.name, True, own)
            ).event:
                return Part(time.name, status.name, as_written(found.event))
    return None


def first_named(patterns: Iterable[str], among: Iterable[Column]) -> Column | None:
    """The first column that has the first pattern that any has."""
    fits = (c for pattern, c in product(patterns, among) if says(pattern, c.name))
    return next(fits, None)


def is_dated(column: Column) -> bool:
    """Numbers such as 20210325 and 44280 are dates only under a name that says so."""
    if column.kind == "number" and says(named.A_DATE, column.name):
        with suppress(InputError):
            return holds_dates(column)
    return column.kind == "date"


def _but(among: Iterable[Column], taken: Iterable[Column]) -> list[Column]:
    left_out = set(taken)
    return [column for column in among if column not in left_out]


def _dated(columns: Columns, dates: list[Column], status: Column | None) -> dict[str, Any] | None:
    death = first_named([named.DEATH], (c for c in dates if not says(named.OR_LAST_SEEN, c.name)))
    partly_filled = (column for column in dates if column.missing.mean() > _FEWEST_ALIVE)
    death = death or first_named([named.PERHAPS_DEATH_DATE], partly_filled)
    end = first_named(named.END, (column for column in dates if column is not death))
    start = first_named(named.START, (column for column in dates if column not in (death, end)))
    if not (start and end and (mark := death or status)):
        return None
    keys = {"kind": "survival", "start": start.name, "end": end.name, "unit": "days"}
    if death and status and endpoint_of(status) == "death":
        died = status.equals(guess_events(columns, status.name, is_timed=True).event)
        if (died & death.missing).any():  # the dates alone would lose these deaths
            keys["event"] = status.name
    return keys | {"event_date" if death else "event": mark.name}


def _unnamed_times(
    columns: Columns, numbers: list[Column], flags: list[Column]
) -> dict[str, Any] | None:
    """Two times of one follow-up, each with its status, under names that do not say so. A
    recurrence is taken if one is named, and otherwise the event that ends all the others."""

    def rank(pair: tuple[Column, Column]) -> tuple[bool, float]:
        is_named = name_event(*(column.name for column in pair)) not in ("", DEATH)
        return is_named, float(np.nanmean(pair[0].numbers(ask=False)))

    pair = max(paired_times(columns, numbers, flags), key=rank, default=None)
    return pair and timed_keys(columns, *pair)


def _with_time(columns: Columns, keys: dict[str, Any]) -> dict[str, Any]:
    """A yes or no is a status, if its patients were followed for unlike times."""
    if kind_named(keys["kind"]).is_share:
        status = columns[keys["column"]]
        values = guess_events(columns, status.name, is_timed=True).event
        if span := follow_up_behind(columns, status, values, np.flatnonzero(~status.missing)):
            return timed_keys(columns, span.column, status, span.start)
    return keys


def timed_keys(
    columns: Columns, time: Column, status: Column, start: Column | None = None
) -> dict[str, Any]:
    return {"kind": "survival", **clock_keys(columns, time, start), "event": status.name}


def _untimed(
    columns: Columns, flags: list[Column], numbers: list[Column], status: Column | None
) -> dict[str, Any]:
    answers = [c for c in flags if c.kind == "category" or len(_known_codes(c)) <= 2]
    measures = _but(flags, answers) + numbers
    # An outcome that is cut at some day is seldom the main one, if there is also the whole.
    answers.sort(key=lambda column: bool(_WINDOW.search(words(column.name))))
    if column := first_named(named.OUTCOME[:1], answers):
        return {"kind": "binary", "column": column.name}
    if column := first_named(named.OUTCOME[:1], measures):
        return {"kind": "continuous", "column": column.name}
    later = f"{named.LATER}|{named.PERHAPS_LATER}"
    told = [
        c for c in answers if sounds_later(later, [c.name]) and not says(named.PART_OF_DATE, c.name)
    ]
    if column := first_named(named.OUTCOME[1:], answers) or status or next(reversed(told), None):
        return {"kind": "binary", "column": column.name}
    hindsight = Hindsight(columns, np.arange(len(columns.table)))
    readings = [column for column in measures if hindsight.baseline_of(column.name)]
    if column := first_named([named.A_MEASURE], measures) or next(reversed(readings), None):
        return {"kind": "continuous", "column": column.name}
    return {"kind": "continuous"}


def _known_codes(column: Column) -> list[str]:
    return [level for level in column.counts if not UNKNOWN.fullmatch(level)]


def _is_flag(column: Column) -> bool:
    """Whether a column has few values, or is a list of causes of death."""
    if len(column.texts) > MOST_STATUSES or len(column.counts) < 2:
        return False
    return len(column.counts) <= _MOST_CODES or tells_of_death(column)


def _pairs(
    numbers: list[Column], flags: list[Column]
) -> Iterator[tuple[tuple[int, ...], Column, Column]]:
    """Each time and status that may belong together, after a rank that is least for the best."""
    statuses = set(filter(is_status, flags))
    for time, status in product(filter(_is_time, numbers), flags):
        if not ((is_namesake := _are_namesakes(time, status)) or status in statuses):
            continue
        name = without_legend(status)
        ends, window = (endpoint_of(time), endpoint_of(status)), _WINDOW.search(words(name))
        if all(ends) and ends[0] != ends[1] and not says(named.ENDPOINTS[ends[0]], *status.counts):
            continue
        if window and window[0] not in words(time.name):
            continue
        if _is_cut_short(time, status):
            continue
        is_plain = says(named.ANY_STATUS, name)
        merits = (
            ends == ("death", "death"),
            is_plain and ends[0] == "death",
            is_plain and not ends[0] and ends[1] in ("", "death"),
            ends[1] == "death",
            is_namesake or (all(ends)),
            is_plain,
            says(named.TIME[0], time.name),
            len(status.counts) == 2,
            says(named.FOLLOWED, time.name),
        )
        yield tuple(not merit for merit in merits), time, status


def _is_time(column: Column) -> bool:
    if not says("|".join(named.TIME), column.name) or says(named.NOT_FOLLOW_UP, column.name):
        return False
    is_followed = endpoint_of(column) or says(named.FOLLOWED, column.name)
    return bool(is_followed) or not says(named.OTHER_TIME, column.name)


def _are_namesakes(time: Column, status: Column) -> bool:
    """As `days_to_extubation` and `extubated` are."""
    stem = words(status.name)[:_STEM]
    return len(stem) == _STEM and not says(named.A_TIME, status.name) and stem in words(time.name)


def _is_cut_short(time: Column, status: Column) -> bool:
    """Whether the time stops at some day for many, though the status goes on to tell them apart."""
    values = time.numbers(ask=False)
    last = values == np.max(values, where=~np.isnan(values), initial=0)
    codes = status.categories.codes[last & ~status.missing]
    if len(codes) < _PILE * len(values):
        return False
    return bool(np.bincount(codes).max() < (1 - _MIXED) * len(codes))
