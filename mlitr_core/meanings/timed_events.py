"""Which columns are a time and its status, and which values end follow-up, whatever their names."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.errors import InputError
from mlitr_core.meanings import leakage
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.anomalies import unknown_levels
from mlitr_core.meanings.events import (
    GOOD,
    UNKNOWN,
    endpoint_named,
    guess_events,
    living_among,
    sense,
    value_meanings,
    without_legend,
)
from mlitr_core.meanings.hindsight import about_time, names_of, sounds_earlier, subject_of
from mlitr_core.meanings.vocabulary import says
from mlitr_core.reading.columns import Column, Columns

MOST_CODES, MOST_STATUSES = 6, 60
_MUCH_LATER, _MISSED = 1.5, 0.04
"""On average, this share of the events came so many times later than a follow-up ended."""
_FEWEST = 10
_STEM = 4
_MOST_PAIRS, _MOST_DATES = 12, 6
_NEARLY_ALL, _MOST = 0.98, 0.9
_CLEARLY = 0.65
"""The share of pairs in which the one with the event has the shorter time."""


class Span(NamedTuple):
    """A length of `time` (n,), which is in `column`, or ends at its date and has a `start`."""

    column: Column
    time: Floats
    start: Column | None = None


def clock_keys(columns: Columns, end: Column, start: Column | None = None) -> dict[str, str]:
    """The keys of an outcome for a time, or for a pair of dates."""
    if start and end.kind == "date":
        return {"start": start.name, "end": end.name, "unit": "days"}
    names = about_time(columns, end.name)
    unit = next((unit for unit, pattern in named.UNITS.items() if says(pattern, *names)), "")
    return {"time": end.name, "unit": unit}


def is_flag(column: Column) -> bool:
    return (
        column.kind != "date"
        and len(column.texts) <= MOST_STATUSES
        and 2 <= len(column.counts) <= MOST_CODES
    )


def is_length(column: Column) -> bool:
    """Whether it could be a length of time."""
    if column.kind != "number" or len(column.texts) < leakage.FEWEST_TIMES:
        return False
    return bool((column.numbers(ask=False) < 0).mean() < 1 - _NEARLY_ALL)


def ending_values(columns: Columns, status: Column, time: Floats) -> tuple[str, ...]:
    """The values of a status that mean that its event ended the `time` (n,)."""
    if found := guess_events(columns, status.name, True, time).event:
        return found
    if found := numbered_events(columns, status, time):
        return found
    longest = _longest(status, list(status.counts), time)
    stayed = time[status.equals([longest])]
    return tuple(v for v in status.counts if leakage.are_shorter(time[status.equals([v])], stayed))


def numbered_events(columns: Columns, status: Column, time: Floats | None) -> tuple[str, ...]:
    """The causes of a status that is coded 0, 1, 2 and so on, where 0 is the usual for none."""
    codes = list(value_meanings(columns, status.name).values())
    if not 2 < len(codes) <= MOST_CODES or codes != [str(code) for code in range(len(codes))]:
        return ()
    none = status.equals([0])
    if time is not None and leakage.are_shorter(time[none], time[~none & ~status.missing]):
        return ()
    return tuple(codes[1:])


def other_endings(
    columns: Columns, status: Column, counted: Sequence[object], time: Floats | None
) -> list[str]:
    """The values of a status, beside those `counted` as its event, that neither say nor seem to
    mean that follow-up simply stopped."""
    if says(named.CENSORED, status.name) or status.equals(counted)[status.equals([0])].any():
        return []  # CDISC numbers the reasons for censoring
    meanings = value_meanings(columns, status.name)
    unknown = unknown_levels(list(meanings), meanings)
    rest = {
        level: meanings[level]
        for level in status.levels(~status.equals(counted))
        if level not in unknown and not UNKNOWN.fullmatch(meanings[level])
    }
    none = [v for v, text in rest.items() if says(named.UNEVENTFUL, text) or living_among([text])]
    none = [level for level in none if not says(named.CAUSE, rest[level])]  # "unknown cause"
    if rest and not none:
        none = [next(iter(rest)) if time is None else _longest(status, list(rest), time)]
    return [level for level in rest if level not in none]


def status_of(
    columns: Columns, span: Span, flags: Iterable[Column]
) -> tuple[Column, tuple[str, ...]] | None:
    """The status that goes with a time, and its events: its namesake, or else the one whose events
    come most clearly before the others' follow-up ends, or else the column beside it."""
    time, times, ranked = span.column, span.time, []
    place = list(columns.table.columns).index
    for flag in flags:
        if sounds_earlier(names_of(columns, flag.name)):
            continue
        if not (values := ending_values(columns, flag, times)):
            continue
        had = flag.equals(values)
        share = leakage.share_shorter(times[had], times[~had & ~flag.missing])
        is_namesake = _are_namesakes(time.name, flag.name)
        gap = place(flag.name) - place(time.name)
        if is_namesake or share >= _CLEARLY or gap == 1:
            ranked.append(
                ((is_namesake, abs(gap) == 1 and share >= _CLEARLY, share, gap == 1), flag, values)
            )
    return max(ranked, key=lambda each: each[0])[1:] if ranked else None


def paired_times(
    columns: Columns, numbers: Sequence[Column], flags: Sequence[Column]
) -> list[tuple[Column, Column]]:
    """The times, each beside its status, of which one outlasts another."""
    place = {name: place for place, name in enumerate(columns.table.columns)}
    beside = {place[flag.name]: flag for flag in flags if is_flag(flag)}
    pairs = [
        (time, flag)
        for time in numbers
        for flag in filter(None, (beside.get(place[time.name] + step) for step in (1, -1)))
        if _are_namesakes(time.name, flag.name) and is_length(time)
    ][:_MOST_PAIRS]
    linked = set()
    for time, flag in pairs:
        own = time.numbers(ask=False)
        event = flag.equals(ending_values(columns, flag, own))
        for other, _ in pairs:
            if _outlasts(other.numbers(ask=False), own, event):
                linked |= {time, other}
    return [pair for pair in pairs if pair[0] in linked]


def later_endings(
    columns: Columns, names: Sequence[str], rows: Ints, time: Floats, event: Bools
) -> Iterator[tuple[str, Column, tuple[str, ...]]]:
    """Each event, among the columns `names`, at which some patients without the `event` (m,) were
    censored. It comes as its time, or "" if it shares their `time` (m,), its status and values."""
    flags = [columns[name] for name in names if is_flag(columns[name])]
    flags = [flag for flag in flags if not says(named.LEFT_STUDY, *names_of(columns, flag.name))]
    for column in filter(is_length, (columns[name] for name in names)):
        span = Span(column, column.numbers(ask=False))
        other = span.time[rows]
        if _outlasts(other, time, event) and (found := status_of(columns, span, flags)):
            ended = found[0].equals(found[1])[rows] & ~event
            if ended.any() and np.isclose(other, time)[ended].mean() >= 0.5:
                yield column.name, *found
    for flag in flags:
        if values := _ends_without(flag, rows, time, event):
            yield "", flag, values


def follow_up_behind(
    columns: Columns, status: Column, values: Sequence[object], rows: Ints
) -> Span | None:
    """The time of which a yes or no is the status, if those without the event were often watched
    for much less time than others took to have it."""
    event = status.equals(values)[rows]
    if min(event.sum(), (~event).sum()) < _FEWEST:
        return None
    for span in _spans(columns):
        names, time = names_of(columns, span.column.name), span.time[rows]
        known = ~np.isnan(time)
        if known.mean() < _MOST or says(named.A_STAY, *names) or sounds_earlier(names):
            continue
        had, spared = np.sort(time[known & event]), time[known & ~event]
        if not len(had) or not len(spared):
            continue
        if 1 - np.searchsorted(had, _MUCH_LATER * spared, "right").mean() / len(had) < _MISSED:
            continue
        if span.start and says("|".join(named.END), *names):
            is_time = leakage.are_shorter(had, spared)
        elif says("|".join(named.TIME), *names):
            is_time = not says(f"{named.NOT_FOLLOW_UP}|{named.OTHER_TIME}", *names)
            is_time &= leakage.share_shorter(had, spared) > 0.5 or says(named.FOLLOWED, *names)
        else:
            is_time = _begins_with_events(time[known], event[known])
        if is_time and not _has_another_status(columns, span, status):
            return span
    return None


def _spans(columns: Columns) -> Iterator[Span]:
    """Each column that could be a length of time, then each pair of dates, the closest first."""
    yield from (Span(c, c.numbers(ask=False)) for c in columns.all() if is_length(c))
    filled = (c for c in columns.all() if c.kind == "date" and c.missing.mean() < 1 - _MOST)
    days = {}
    for column in islice(filled, _MOST_DATES):
        with suppress(InputError):  # a column that no study uses may be unreadable
            days[column] = column.dates()
    spans = (Span(end, days[end] - days[start], start) for start, end in permutations(days, 2))
    forward = (span for span in spans if (span.time >= 0).mean() >= _MOST)
    yield from sorted(forward, key=lambda span: np.nanmean(span.time))


def _begins_with_events(time: Floats, event: Bools) -> bool:
    """Whether events come almost from zero, and nobody is let go until later."""
    first = leakage.settles(time, event, is_ordered=True, by_hazard=False, is_suspect=False)
    if first is None or time[event].min() >= np.median(time[event]) / 5:
        return False
    return bool(event[first].mean() > _MOST and first[time.argmin()])


def _has_another_status(columns: Columns, span: Span, status: Column) -> bool:
    ends = endpoint_named(span.column.name), endpoint_named(status.name)
    if all(ends):
        return ends[0] != ends[1]
    flags = (c for c in columns.all() if is_flag(c) and (c is status or is_status(c)))
    best = status_of(columns, span, flags)
    return best is not None and best[0] is not status


def is_status(column: Column) -> bool:
    name = without_legend(column)
    is_named = says(f"{named.ANY_STATUS}|\\bevent", name)
    return bool(is_named or endpoint_of(column) or sense(name) == GOOD)


def endpoint_of(column: Column) -> str:
    """By its name, or else by its values."""
    is_death = len(column.texts) <= MOST_STATUSES and tells_of_death(column)
    return endpoint_named(column.name) or "death" * is_death


def tells_of_death(column: Column) -> bool:
    """Whether some values say dead, or some say alive."""
    return column.kind == "category" and says(f"{named.DEATH}|^(\\d )?alive", *column.counts)


def _outlasts(other: Floats, time: Floats, event: Bools) -> bool:
    """Whether `other` (m,) is a time of the same follow-up, which goes on after the event."""
    known = ~np.isnan(other)
    tied = np.isclose(other, time)
    if min((known & event).sum(), (tied & ~event).sum()) < _FEWEST:
        return False
    is_last = (tied | (other > time))[known].mean() >= _NEARLY_ALL
    return bool(is_last and tied[known & ~event].mean() >= 0.5 > tied[known & event].mean())


def _ends_without(flag: Column, rows: Ints, time: Floats, event: Bools) -> tuple[str, ...]:
    """The value of a yes or no that those with the event all have, or all lack, and under which
    the others' follow-up is clearly the shorter."""
    codes = flag.categories.codes[rows]
    if len(flag.counts) != 2 or (own := codes[event & (codes >= 0)]).size < _FEWEST:
        return ()
    usual = np.bincount(own).argmax()
    if (own == usual).mean() < _NEARLY_ALL or (codes[~event] != usual).mean() * len(own) < _FEWEST:
        return ()
    for code, level in enumerate(flag.counts):
        ours, theirs = (time[~event & (codes == each)] for each in (code, 1 - code))
        if not says(named.NO, level) and leakage.share_shorter(ours, theirs) >= _CLEARLY:
            return (level,)
    return ()


def _longest(status: Column, levels: list[str], time: Floats) -> str:
    """The level that is commonest among those who were followed longest."""
    known = status.equals(levels) & ~np.isnan(time)
    if not known.any():
        return levels[0]
    last = known & (time >= np.quantile(time[known], _MOST))
    return max(levels, key=lambda level: status.equals([level])[last].sum())


def _are_namesakes(time: str, status: str) -> bool:
    """As `rel` and `rel.s` are, or `t2` and `d2`."""
    ours, theirs = subject_of(time), subject_of(status)
    if len(ours) == len(theirs) == 1 and ours[0][-1].isdigit():
        return ours[0][1:] == theirs[0][1:]
    return bool(ours and theirs) and (
        ours == theirs or (len(ours[0]) >= _STEM and ours[0][:_STEM] == theirs[0][:_STEM])
    )
