"""Signs, in the values of a column, that it was not known when treatment began.

Each is a pattern that a prognostic factor, however strong, does not make by chance.
`benchmarks/later_columns.py` measures how often one is seen in error.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import bdtr
from scipy.stats import hypergeom, mannwhitneyu, rankdata

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.meanings.vocabulary import DAYS_IN

FEW_LEVELS = 10
FEWEST_TIMES = 8
"""Distinct values. With fewer, a column is a grade or a count, and not a time."""
_SCALES = sorted({a / b for a in DAYS_IN.values() for b in DAYS_IN.values()} - {1})
_MONTHS_DIFFER = 0.016
"""A month may be counted as 30 days or as 30.4."""
_FEWEST_TIES, _TIED_SHARE, _TIES_OVER_CHANCE = 10, 0.2, 5
_FEWEST_CROSSINGS, _CROSSING_SHARE = 10, 0.08
"""So many patients would be on the other side of their follow-up time, were the two unrelated."""
_LIKE_SIZE = 10
"""Two times of one follow-up typically differ by less than this factor."""
_SLIPS = 1 / 40
"""Of the exceptions that are expected, this share may be there all the same, as typing errors."""
_HONEST_RATIO = 3
"""An honest factor may multiply the odds or the hazard by this from one patient to the next."""
_CHANCE, _CHANCE_IF_SUSPECT = 5e-4, 2e-2
_SMALLEST_GROUP, _FEWEST_NEIGHBOURS = 10, 20
_COPY = 0.99
_MOST_PAIRED, _UNRELATED = 1500, 0.12
_BLANK_ODDS = 4
_SHORTER_SHARE, _CHANCE_SHORTER = 0.6, 1e-3


def on_clock(x: Floats, time: Floats) -> Bools | None:
    """(n,) where `x` (n,) equals `time` (n,), if it is another time of the same follow-up, in any
    unit: it often equals it, or is always on one side of it. None if it is not."""
    known = ~np.isnan(x + time)
    x, time, tied = x[known], time[known], np.zeros_like(known)
    if min(len(np.unique(x)), len(np.unique(time))) < FEWEST_TIMES or time.mean() <= 0:
        return None
    ordered, steps, ratio = np.sort(time), (_step(x), _step(time)), x.mean() / time.mean()
    for scale in (1, *_SCALES):
        if not 1 / _LIKE_SIZE <= ratio * scale <= _LIKE_SIZE:
            continue
        own = x * scale
        slack = 1e-9 if scale == 1 else max(steps[0] * scale, steps[1]) + _MONTHS_DIFFER * abs(own)
        seen = np.array([np.sum(time < own - slack), np.sum(time > own + slack)])
        shorter = np.searchsorted(ordered, own - slack)
        longer = len(time) - np.searchsorted(ordered, own + slack, side="right")
        expected = np.array([shorter.sum(), longer.sum()]) / len(time)
        tied[known] = np.abs(own - time) <= slack
        by_chance = len(time) - expected.sum()
        if tied.sum() >= max(_FEWEST_TIES, _TIED_SHARE * len(time), _TIES_OVER_CHANCE * by_chance):
            return tied
        # Each unit that is tried is another chance of error, so the others must show more.
        fewest = max(_FEWEST_CROSSINGS * (1 if scale == 1 else 2), _CROSSING_SHARE * len(time))
        if np.any((expected >= fewest) & (seen <= _SLIPS * expected)):
            return tied
    return None


def enters_late(entry: Floats, time: Floats, event: Bools, is_named: bool) -> bool:
    """Whether everyone's `time` (n,) outlasts their `entry` (n,), as many would not by chance.
    Unless it `is_named` so, it must also be unrelated to the time among those whom both allow,
    as a spell within follow-up is not."""
    known = ~np.isnan(entry)
    if not is_named and known.mean() < 1 - _CROSSING_SHARE:
        return False
    entry, time, event = entry[known], time[known], event[known]
    expected = np.searchsorted(np.sort(time), entry).sum() / max(len(time), 1)
    share = _CROSSING_SHARE / (4 if is_named else 2)
    if expected < max(_FEWEST_CROSSINGS / (2 if is_named else 1), share * len(time)):
        return False
    if np.sum(time < entry) > _SLIPS * expected or np.mean(time == entry) > _TIED_SHARE / 4:
        return False
    some = slice(None, None, 1 + len(time) // _MOST_PAIRED)
    entry, time, event = entry[some], time[some], event[some]
    # Tsai's conditional form of Kendall's tau: row i's event comes first, after j has entered.
    comparable = event[:, None] & (time[:, None] < time) & (entry <= time[:, None])
    concordance = np.sign(entry - entry[:, None])[comparable].sum()
    return bool(is_named or concordance <= _UNRELATED * comparable.sum())


def blank_for_most(blank: Bools, early: Bools) -> bool:
    """Whether most of those with an `early` (n,) event have a `blank` (n,), unlike the others."""
    table = np.bincount(2 * blank + early, minlength=4) + 0.5
    odds_ratio = table[3] * table[0] / (table[2] * table[1])
    chance = hypergeom.sf(int(table[3]) - 1, len(blank), blank.sum(), early.sum())
    return bool(table[3] > table[1] and odds_ratio >= _BLANK_ODDS and chance < _CHANCE / 5)


def early_events(time: Floats | None, event: Bools) -> Bools:
    """(n,) the first third of the events; all of them where there is no `time` (n,)."""
    if time is None or not event.any():
        return event
    return event & (time <= np.quantile(time[event], 1 / 3))


def settles(
    x: Floats, flag: Bools, *, is_ordered: bool, by_hazard: bool, is_suspect: bool
) -> Bools | None:
    """(n,) a group, by `x` (n,) or by its being NaN, all of whom have the `flag` (n,) or all of
    whom lack it, unlike the patients who are most like them. None if there is no such group.

    With `by_hazard` the flag is an event at any time, which long follow-up makes nearly sure.
    Less is needed of a column that `is_suspect` for its name.
    """
    known, chance = ~np.isnan(x), _CHANCE_IF_SUSPECT if is_suspect else _CHANCE
    nulls = (_spared_by_hazard, _struck_by_hazard) if by_hazard else (_by_odds, _by_odds)
    for values, rows in ((x, known), (known * 1.0, np.ones_like(known))):
        levels, codes = np.unique(values[rows], return_inverse=True)
        if len(levels) < 2:
            continue
        sizes = np.bincount(codes)
        for has, honest in zip((flag[rows], ~flag[rows]), nulls, strict=True):
            exceptions = np.bincount(codes, ~has)
            orders = [np.arange(len(levels)), np.arange(len(levels))[::-1]]
            if len(levels) <= FEW_LEVELS or not is_ordered:
                orders = [np.lexsort((-sizes, exceptions / sizes))]
            for order in orders:
                if run := _pure_run(sizes[order], exceptions[order], honest, chance):
                    return rows & np.isin(values, levels[order[:run]])
    return None


def needs_survival(x: Floats, time: Floats, event: Bools) -> bool:
    """Whether some value of `x` (n,), or its being filled in, is never seen in those whose event
    came first, and is common just after: a patient had to last so long to have it."""
    levels = np.unique(x[~np.isnan(x)])
    marks = [np.isnan(x), ~np.isnan(x)]
    if len(levels) <= FEW_LEVELS:
        marks += [x == level for level in levels]
    codes = np.unique(time[event], return_inverse=True)[1]
    return any(_pure_run(np.bincount(codes), np.bincount(codes, mark[event])) for mark in marks)


def decides(codes: Ints, target: Ints) -> bool:
    """Whether patients who share a code (n,) always share the target (n,), beyond chance."""
    known = codes >= 0
    groups = len(np.unique(codes[known]))
    if not 1 < groups <= known.sum() / 5 or known.mean() < 0.9 or np.ptp(target[known]) == 0:
        return False
    return len(np.unique(codes[known] * (target.max() + 1) + target[known])) == groups


def blank_in_arms(missing: Bools, arm: Ints) -> list[int]:
    """The arms in which a column is always `missing` (n,), though most of the others have it."""
    sizes = np.bincount(arm)
    blank = np.flatnonzero((sizes >= _SMALLEST_GROUP) & (np.bincount(arm, missing) == sizes))
    others = missing[~np.isin(arm, blank)]
    return blank.tolist() if others.sum() < len(others) / 2 else []


def varies_within_patients(codes: Ints, patient: Ints) -> bool:
    """Whether `codes` (n,) do for most patients, as a visit's readings do."""
    if len(np.unique(patient)) == len(patient):
        return False
    return bool(pd.Series(codes).groupby(patient).nunique().gt(1).mean() > 0.5)


def is_copy(x: Floats, outcome: Floats) -> bool:
    """Whether `x` (n,) puts the patients in the order of the `outcome` (n,), or in its reverse."""
    known = ~np.isnan(x + outcome)
    if known.sum() < _SMALLEST_GROUP or len(np.unique(x[known])) < 3:
        return False
    return abs(rank_correlation(x, outcome)) > _COPY


def share_shorter(ours: Floats, theirs: Floats) -> float:
    """The share of pairs of times in which ours is the shorter; a half unless beyond chance."""
    ours, theirs = ours[~np.isnan(ours)], theirs[~np.isnan(theirs)]
    if not (len(ours) and len(theirs)):
        return 0.5
    shorter, chance = mannwhitneyu(theirs, ours, alternative="greater", method="asymptotic")
    return float(shorter / len(ours) / len(theirs)) if chance < _CHANCE_SHORTER else 0.5


def are_shorter(ours: Floats, theirs: Floats) -> bool:
    """Whether our times are clearly so, as those of events are beside those of the censored."""
    return share_shorter(ours, theirs) >= _SHORTER_SHARE


def rank_correlation(x: Floats, y: Floats) -> float:
    """Spearman's, over the rows that have both; 0 if either does not vary."""
    both = np.array([x, y])
    ranks = rankdata(both[:, ~np.isnan(both).any(axis=0)], axis=1)
    if not ranks.size or not np.ptp(ranks, axis=1).all():
        return 0.0
    return float(np.corrcoef(ranks)[0, 1])


def _by_odds(rate: Floats) -> Floats:
    """The least that an honest factor may make of a `rate`. So are the next two."""
    return rate / (rate + _HONEST_RATIO * (1 - rate))


def _spared_by_hazard(rate: Floats) -> Floats:
    return rate**_HONEST_RATIO


def _struck_by_hazard(rate: Floats) -> Floats:
    return 1 - (1 - rate) ** (1 / _HONEST_RATIO)


def _pure_run(
    sizes: Ints,
    exceptions: Ints | Floats,
    honest: Callable[[Floats], Floats] = _by_odds,
    chance: float = _CHANCE,
) -> int:
    """How many of the first groups have no `exceptions` among them, if that is beyond belief given
    the patients who come next; otherwise 0. Risk that rises smoothly has no such edge."""
    size, seen = np.cumsum(sizes), np.cumsum(exceptions)
    reach = size[:-1] + np.maximum(size[:-1] / 4, _FEWEST_NEIGHBOURS)
    last = np.minimum(np.searchsorted(size, reach), len(size) - 1)
    # One patient is added on the side that makes a run more credible.
    rate = honest((seen[last] - seen[:-1]) / (size[last] - size[:-1] + 1))
    everyone, in_all, size, seen = sizes.sum(), exceptions.sum(), size[:-1], seen[:-1]
    tail = bdtr(seen, size, rate)
    tail[(size < _SMALLEST_GROUP) | (seen > _SLIPS * size * rate)] = 1
    if tail.min(initial=1) >= chance:
        return 0
    end = int(tail.argmin())
    # A rare value's few patients may well fall side by side, which makes the rate above too high.
    shuffled = hypergeom.cdf(seen[end], everyone, in_all, size[end])
    return end + 1 if shuffled < chance else 0


def _step(values: Floats) -> float:
    """What the values seem to be rounded to."""
    whole = (
        step for step in (1, 0.1) if np.abs(values / step - np.round(values / step)).max() <= 1e-8
    )
    return next(whole, 0.01)
