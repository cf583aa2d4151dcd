"""Dates that a spreadsheet has half converted.

Given 06/07/2019 and 30/08/2015, one that expects the month first makes the first 7 June, and leaves
the second as text. So every text has a day over 12, no converted date has, and the converted ones
have day and month swapped.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.reading.options import DateOrder

_EARLY = 12 * 12 / 365
"""The chance that a date's day could be a month."""
_BY_CHANCE = 0.02
_EXCEPTIONS = 0.1
"""The share of dates that may break the pattern, as those entered later do."""


class Split(NamedTuple):
    """A column's days of the month: of the dates whose spelling fixes their order, and of those
    that are dates in one order only, by that order."""

    converted: Ints
    texts: dict[DateOrder, Ints]


def split_of(readings: Mapping[DateOrder, Floats]) -> Split | None:
    """None unless a column, with these `readings` (n,) of its distinct cells, fits the pattern."""
    first, second = readings["day-first"], readings["month-first"]
    fixed = _fixed(readings)
    is_text = np.isnan(fixed) & ~np.isnan(np.fmax(first, second))
    if np.sum(is_text & ~np.isnan(first + second)) > _EXCEPTIONS * is_text.sum():
        return None
    converted = _days_of_month(fixed)
    texts: dict[DateOrder, Ints] = {
        "day-first": _days_of_month(first[np.isnan(second)]),
        "month-first": _days_of_month(second[np.isnan(first)]),
    }
    # Dates that are known only to the month all have one day.
    monthly = len(converted) > 2 and len(set(converted)) == 1 and not any(map(len, texts.values()))
    if monthly or np.sum(converted > 12) > _EXCEPTIONS * len(converted):
        return None
    return Split(converted[converted <= 12], texts)


def typed_order(splits: list[Split]) -> DateOrder | None:
    """The order in which the dates were typed, if these columns are split beyond chance."""
    converted = {day for split in splits for day in split.converted}
    late = {(order, day) for split in splits for order, days in split.texts.items() for day in days}
    orders = {order for order, _ in late}
    chance = _EARLY ** len(converted) * (1 - _EARLY) ** len(late)
    return orders.pop() if converted and len(orders) == 1 and chance < _BY_CHANCE else None


def has_only_late_texts(readings: Mapping[DateOrder, Floats]) -> bool:
    """Whether a column with converted dates has the pattern's texts, whatever those dates are."""
    first, second, fixed = readings["day-first"], readings["month-first"], _fixed(readings)
    late = np.isnan(first) != np.isnan(second)
    if (np.isnan(fixed) & ~np.isnan(first + second)).any() or np.isnan(fixed).all():
        return False
    days = set(_days_of_month(np.fmax(first, second)[late]))
    return (1 - _EARLY) ** len(days) < _BY_CHANCE


def swapped_back(readings: Mapping[DateOrder, Floats]) -> Floats:
    """(n,) the converted dates with day and month exchanged; NaN where that changes nothing."""

    fixed = _fixed(readings)
    swapped = np.full_like(fixed, np.nan)
    for i in np.flatnonzero(~np.isnan(fixed)):
        day = date.fromordinal(int(fixed[i]))
        if day.month != day.day <= 12:
            swapped[i] = date(day.year, day.day, day.month).toordinal()
    return swapped


def _fixed(readings: Mapping[DateOrder, Floats]) -> Floats:
    """(n,) the dates that read alike in every order; NaN for the rest."""
    days = np.array(list(readings.values()))
    return np.where((days == days[0]).all(axis=0), days[0], np.nan)


def _days_of_month(days: Floats) -> Ints:
    return np.array([date.fromordinal(int(day)).day for day in days[~np.isnan(days)]], np.int64)
