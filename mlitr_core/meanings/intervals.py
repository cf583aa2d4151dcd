"""Rows that cut each patient's follow-up into intervals, each starting where the last stopped."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Column

_FEWEST_JOINTS = 5
_NEARLY_ALL = 0.9
_MOST_TRIED = 30
_SHORTEST_WITH_GAP = 5
"""Intervals that are typically longer may start on the day after the last one stopped."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """`order` has the m rows by patient and then by time, and `is_first` (m,) is in that order."""

    start: Column
    stop: Column
    order: Ints
    is_first: Bools

    @property
    def is_last(self) -> Bools:
        return np.roll(self.is_first, -1)

    def changes(self, column: Column) -> Bools:
        """(m,) in `order`, the rows whose value is not that of their patient's first row."""
        codes = column.categories.codes[self.order]
        return np.asarray(
            (codes != codes[self.is_first][self.is_first.cumsum() - 1]) & (codes >= 0)
        )

    def tells_the_end(self, column: Column) -> bool:
        """Whether it is the stop, or like a status has one value until a patient's last row."""
        earlier = column.categories.codes[self.order[~self.is_last]]
        is_status = len(np.unique(earlier[earlier >= 0])) <= 1
        return column is self.stop or (is_status and column is not self.start)


def find_intervals(among: Iterable[Column], rows: Ints, patient: Ints) -> Intervals | None:
    """Among these `rows` (m,), which are equal in `patient` (m,) if they are one patient's."""
    is_first = np.diff(np.sort(patient), prepend=patient.min(initial=0) - 1) != 0
    if (joints := np.flatnonzero(~is_first)).size < _FEWEST_JOINTS:
        return None

    def ordered(column: Column) -> tuple[Column, Floats, Ints] | None:
        """A time that is hardly ever the same in two rows of a patient."""
        if column.kind in ("number", "date") and column.missing[rows].mean() < 1 - _NEARLY_ALL:
            with suppress(InputError):  # a column that no study uses may be unreadable
                x = (column.dates() if column.kind == "date" else column.numbers(ask=False))[rows]
                order = np.lexsort((x, patient))
                if (x[order[joints]] > x[order[joints - 1]]).mean() >= _NEARLY_ALL:
                    return column, x, order
        return None

    times = list(islice(filter(None, map(ordered, among)), _MOST_TRIED))
    for start, begins, order in times:
        for stop, ends, _ in times:
            if (ends > begins).mean() < _NEARLY_ALL:
                continue
            gap = begins[order[joints]] - ends[order[joints - 1]]
            may_skip = np.nanmedian(ends - begins) > _SHORTEST_WITH_GAP
            if max(np.isclose(gap, 0).mean(), may_skip * (gap == 1).mean()) >= _NEARLY_ALL:
                return Intervals(start, stop, rows[order], is_first)
    return None
