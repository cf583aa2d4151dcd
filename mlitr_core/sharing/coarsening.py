"""Numbers that tell of no single patient: rounded ones, and those of groups of `FEWEST` or more."""

from math import ceil, floor, log10

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.impersonal import FEWEST
from mlitr_core.rounding import to_digits

_MOST_BINS, _GRID = 50, 100


def rounded_ends(values: Floats) -> Floats:
    """(2,) the range of `values`. An end that few have moves in to a round number: a multiple of
    up to a tenth of the range, or one of a single digit if that is nearer."""
    return np.sort([_low_end(np.sort(values)), -_low_end(np.sort(-values))]) + 0.0


def binned(values: Floats) -> tuple[Floats, Ints]:
    """Each bin's median and its size. A median that few have is rounded: to two digits, or to a
    tenth of the distance between the quartiles if that is finer."""
    known = np.sort(values)
    low, high = np.quantile(known, [0.25, 0.75])
    medians, sizes = [], []
    for own in np.split(known, _breaks(known)):
        median = own[(len(own) - 1) // 2]
        if np.sum(own == median) < FEWEST:
            tried = [to_digits(median, 2)]
            if high > low:
                step = _step((high - low) / 10)
                tried.append(to_digits(round(median / step) * step, 12))
            median = min(tried, key=lambda near: abs(near - median))
        medians.append(median)
        sizes.append(len(own))
    distinct, place = np.unique(medians, return_inverse=True)
    return distinct, np.bincount(place, sizes).astype(np.int64)


def possible_cuts(values: Floats) -> Floats:
    """Cuts that rest on no few patients: those between bins, and an even grid from the first of
    them to the last."""
    known = np.sort(values)
    cuts = [cut_at(known, place) for place in _breaks(known)]
    return np.union1d(cuts, np.linspace(cuts[0], cuts[-1], _GRID) if cuts else [])


def cut_at(known: Floats, place: int) -> float:
    """A cut with about `place` of the sorted values below it: the mean of the `FEWEST` nearest."""
    return float(known[place - FEWEST // 2 : place + FEWEST // 2].mean())


def neighbourhoods(points: Floats, least: int) -> list[Ints]:
    """The rows of `points`, (n, d), in groups of at least `least` that are near each other. Each
    is halved across its longest axis for as long as it can be."""

    def halved(rows: Ints) -> list[Ints]:
        if (groups := len(rows) // least) < 2:
            return [rows]
        centred = points[rows] - points[rows].mean(axis=0)
        axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
        rows, place = rows[np.argsort(centred @ axis)], len(rows) * (groups // 2) // groups
        return halved(rows[:place]) + halved(rows[place:])

    return halved(np.arange(len(points)))


def _breaks(known: Floats) -> list[int]:
    """The places at which sorted values part into bins. Equal values stay together, and one that
    many have gets a bin of its own if it can."""
    counts = np.unique(known, return_counts=True)[1]
    size = FEWEST if len(counts) <= _MOST_BINS else max(FEWEST, len(known) // _MOST_BINS)
    breaks = [0]
    for place, following in zip(counts.cumsum().tolist(), counts[1:].tolist(), strict=False):
        needed = FEWEST if following >= size else size
        if place - breaks[-1] >= needed and len(known) - place >= FEWEST:
            breaks.append(place)
    return breaks[1:]


def _low_end(known: Floats) -> float:
    """A slip at the far end makes the range's steps too long. If one passes many of the sorted
    values, the range is taken without the few at either end."""
    low, inner = known[0], known[FEWEST - 1 : 1 - FEWEST]
    if np.sum(known == low) >= FEWEST:
        return float(low)
    end = _raised(low, known[-1] - low)
    if len(inner) and end > inner[0]:
        return min(end, _raised(low, inner[-1] - inner[0]))
    return end


def _raised(end: float, span: float) -> float:
    if not end:
        return 0.0
    steps = [10.0 ** floor(log10(abs(end))), *([_step(span / 10)] if span else [])]
    return min(to_digits(ceil(end / step - 1e-9) * step, 12) for step in steps)


def _step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than `most`."""
    power = 10.0 ** floor(log10(most))
    return power * max(digit for digit in (1, 2, 5) if digit * power <= most * (1 + 1e-9))
