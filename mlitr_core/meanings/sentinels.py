"""Numbers that are no measurements: codes for missing, and values in another unit.

Both are judged against the column's own tail, so a skewed column needs a wider gap than a tight
one. The tail is taken to fall as a power law, which is as slowly as clinical values do.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.stats import median_abs_deviation

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.rounding import to_digits
from mlitr_core.wording.grammar import as_text

_CODE = re.compile(
    r"-[1-9]|-1\d|-?([789]|9+[5-8]|9{2,}0|9{2,}[1-4]|9+8[89]|([6-9])\2+|9+\.9+|8+\.8+|77+\.7+)"
)
"""The ways in which codes are written: -1, -15, 9, 97, 993, 989, 888, 99.9."""
_PLAINEST_CODE = re.compile(r"-9|-?(9{2,}(\.9+)?|([78])\3{2,})")
"""Those that are believed even among the measurements, if many rows have them."""
_CHANCE = 0.002
"""Of a gap as wide, in a column that has only measurements."""
_TAIL = 15
"""The values that show how a column thins out."""
_FEWEST_EMPTY_STEPS = 2
_CODE_BEYOND = 1.1
_RUN_BEYOND = 1.25
"""A code is at least this many times the largest measurement. The second is for a run of them, and
for one digit among decimals, which may well be a rounded measurement."""
_SHORTEST_SCALE = 3
"""A column with no more levels has no tail."""
_FEWEST_IN_PILE, _PILE, _NEIGHBOURS = 5, 4, 5
"""A pile has `_PILE` times the rows of any of its neighbours on either side."""
_FEWEST_AT_FLOOR, _MOST_BELOW_FLOOR = 3, 2
_FEWEST_AT_LIMIT, _NEAR_LIMIT, _LONG_TAIL = 2, 3, 10
"""Some values are within the ratio `_NEAR_LIMIT` of a limit, and most beyond `_LONG_TAIL`."""

_UNIT_CHANCE, _KNOWN_UNIT_CHANCE = 0.0002, 0.01
"""As `_CHANCE`. The second is for a cluster that the measure's own factor explains."""
_FEWEST_LEVELS = 5
_CLUSTER = 5
"""So many values show their own centre and spread."""
_CLUSTER_GAP, _STRAY_GAP = np.log(1.8), np.log(3)
"""From the last ordinary value to a cluster, or to fewer values."""
_LEAST_SHIFT = np.log(6)
_SLACK = 2.0
"""The ratio by which a rescaled value may miss the others' range, or a cluster their spread."""
_CENTRE_SLACK = np.log(1.4)


@dataclass(frozen=True)
class OtherUnit:
    """The values whose size is between `low` and `high` are about `ratio` times the rest.
    Dividing by `factor` puts them among the rest; it is None if no known factor does."""

    low: float
    high: float
    ratio: float
    factor: float | None

    def holds(self, values: Floats) -> Bools:
        """(n,) which of `values` are in this unit."""
        return (np.abs(values) > self.low) & (np.abs(values) < self.high)


def is_code_like(value: float) -> bool:
    return bool(_CODE.fullmatch(as_text(float(value))))


def find_codes(values: Floats, is_scale: bool = False, is_signed: bool = False) -> list[float]:
    """The likely codes among `values` (n,), which may have NaN.

    In a column that `is_scale`, such as a grade or a status, any gap is enough. One that
    `is_signed` may well go just below zero.
    """
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    codes = _piles(levels, counts)
    for side in (1, -1):
        ordered = slice(None, None, side)
        codes += _end_codes(levels[ordered], counts[ordered], side, is_scale)
    rest = ~np.isin(levels, codes)
    if not is_signed:
        codes += _below_floor(levels[rest], counts[rest])
    if codes and levels[-1] in codes:
        sound = ~np.isin(levels, codes)
        if _is_limit(levels[-1], counts[-1], np.repeat(levels[sound], counts[sound])):
            codes = [code for code in codes if code != levels[-1]]
    return sorted(set(codes))


def _is_limit(top: float, count: int, others: Floats) -> bool:
    """Whether an assay stops at `top`: a long tail of `others` runs up to it, and piles there."""
    near = np.sum(others > top / _NEAR_LIMIT)
    if count < _FEWEST_AT_LIMIT or near < max(_FEWEST_AT_LIMIT, count / _PILE):
        return False
    return bool(np.median(others) < top / _LONG_TAIL)


def _end_codes(levels: Floats, counts: Ints, side: int, is_scale: bool) -> list[float]:
    """The longest run at the end of `levels` that is written like codes and stands apart."""
    first = len(levels)
    while first and side * levels[first - 1] > 0 and is_code_like(levels[first - 1]):
        first -= 1
    for cut in range(max(first, 2), len(levels)):
        rest, run = side * levels[:cut], side * levels[cut:]
        step = float(np.diff(rest).min())
        empty = (run[0] - rest[-1]) / step - 1
        unbroken = step == 1 and np.ptp(rest) == len(rest) - 1
        is_plain = len(run) == 1 and cut >= _SHORTEST_SCALE and (step >= 1 or not 0 < run[0] <= 9)
        beyond = _CODE_BEYOND if is_plain else _RUN_BEYOND
        if empty < _FEWEST_EMPTY_STEPS or run[0] < beyond * rest[-1]:
            continue
        if side > 0 and run[-1] < 9 and not unbroken:  # doses of 1, 2, 4 and 8
            continue
        short = unbroken and len(rest) <= _SHORTEST_SCALE and run[-1] >= 9
        # Where values thin out, each row is at least as likely to fall on any step of the gap.
        on_codes = (len(run) / (len(run) + empty)) ** counts[cut:].sum()
        if is_scale or short or on_codes * _reach(rest, counts[:cut], step, run[0]) < _CHANCE:
            return [float(level) for level in levels[cut:]]
    return []


def _reach(levels: Floats, counts: Ints, step: float, far: float) -> float:
    """The chance that the largest value is as `far` beyond these, which lie `step` apart."""
    tail = np.cumsum(counts[::-1])[::-1] - counts < _TAIL
    origin, size = levels[0] - step, counts[tail].sum()
    excess = counts[tail] @ np.log((levels[tail] - origin) / (levels[tail][0] - origin - step / 2))
    gap = np.log((far - origin - step / 2) / (levels[-1] - origin + step / 2))
    return float((1 + gap / excess) ** -size)


def _piles(levels: Floats, counts: Ints) -> list[float]:
    """Codes that far more rows have than the values around them which are as round."""
    found = []
    for place in np.flatnonzero(counts >= _FEWEST_IN_PILE):
        level = float(levels[place])
        if len(levels) > 2 * _NEIGHBOURS and _PLAINEST_CODE.fullmatch(as_text(level)):
            alike = (levels % 1 == 0) | (level % 1 != 0)
            below, above = counts[alike & (levels < level)], counts[alike & (levels > level)]
            around = np.append(below[-_NEIGHBOURS:], above[:_NEIGHBOURS])
            if counts[place] > _PILE * around.max(initial=1):
                found.append(level)
    return found


def _below_floor(levels: Floats, counts: Ints) -> list[float]:
    """Codes such as -1 under a column that otherwise stops short at zero."""
    negative, own = levels[levels < 0], counts[levels >= 0]
    if len(own) <= _SHORTEST_SCALE or not all(map(is_code_like, negative)):
        return []
    stops_short = own[0] >= max(_FEWEST_AT_FLOOR, own[1] / 2) and levels[len(negative)] <= 1
    goes_on = len(negative) > _MOST_BELOW_FLOOR or (-1 in negative and -2 in negative)
    return negative.tolist() if stops_short and not goes_on else []


def find_other_units(
    values: Floats, known_factor: float | None = None, smaller_too: bool = True
) -> list[OtherUnit]:
    """Those of `values` (n,) that are far larger than the rest, and those far smaller.

    `known_factor` converts between two units of this measure, and is not a power of ten.
    """
    values = values[np.isfinite(values)]
    logs = np.sort(np.log(np.abs(values[values != 0])))
    cut = _far_end(logs, known_factor, least_gap=0.0)
    found = _bands(logs[:cut], logs[cut:], known_factor, side=1)
    if smaller_too and not (values < 0).any() and len(levels := np.unique(values)) > 1:
        mirrored = -logs[:cut][::-1]
        cut = _far_end(mirrored, known_factor, np.diff(levels).min() * (_FEWEST_EMPTY_STEPS + 1))
        found += _bands(mirrored[:cut], mirrored[cut:], known_factor, side=-1)
    return found


def _far_end(logs: Floats, known_factor: float | None, least_gap: float) -> int:
    """Where the largest group starts that stands apart at the top of the sorted `logs`.

    Rounding leaves wide ratios between small values, whose `logs` are negated here: so those
    must also be more than `least_gap` apart in their own unit.
    """
    gaps = np.diff(logs)
    for cut in (np.flatnonzero(gaps >= _CLUSTER_GAP) + 1).tolist():
        rest, group, gap = logs[:cut], logs[cut:], gaps[cut - 1]
        if len(group) > len(rest) or len(np.unique(rest)) < _FEWEST_LEVELS:
            continue
        is_cluster = len(group) >= _CLUSTER
        is_apart = (
            gap >= max(rest.std(), _CLUSTER_GAP if is_cluster else _STRAY_GAP)
            and np.median(group) - np.median(rest) >= _LEAST_SHIFT
            and np.exp(-rest[-1]) - np.exp(-group[0]) > least_gap
        )
        is_limit = len(group) > 2 and np.ptp(group) == 0  # of an assay
        spread = median_abs_deviation(group, scale="normal")
        is_wider = is_cluster and spread > max(_SLACK * rest.std(), gap / 3)
        is_known = is_cluster and known_factor and _fits(rest, group, known_factor)
        chance = _KNOWN_UNIT_CHANCE if is_known else _UNIT_CHANCE
        if is_apart and not (is_limit or is_wider) and _gap_chance(rest, len(group), gap) < chance:
            return int(cut)
    return len(logs)


def _gap_chance(rest: Floats, beyond: int, gap: float) -> float:
    """The chance of such a `gap` between the sorted logarithms `rest` and so many `beyond` them.

    Under a power law, the gap below the i-th largest times i is exponential, with one mean for
    all i (Renyi). Those in the upper half of `rest` estimate the mean.
    """
    tail = min(_TAIL + beyond, len(rest) // 2)
    tail = max(tail, int(np.sum(rest == rest[-1])))  # a pile at a limit shows no thinning
    spacings = np.diff(rest[-tail - 1 :])[::-1]
    excess = spacings @ (beyond + 1 + np.arange(len(spacings)))
    return float((1 + beyond * gap / excess) ** -len(spacings))


def _bands(rest: Floats, group: Floats, known: float | None, side: int) -> list[OtherUnit]:
    """The units of a `group` of logarithms above the `rest`; both are negated if `side` is -1."""
    if not len(group):
        return []
    breaks = np.flatnonzero(np.diff(group) >= _STRAY_GAP) + 1
    parts = [group] if _factor(rest, group, known) else np.split(group, breaks)
    cuts = [_round_between(side * a[-1], side * b[0]) for a, b in pairwise([rest, *parts])]
    found = []
    for part, ends in zip(parts, pairwise([*cuts, np.inf if side > 0 else 0.0]), strict=True):
        ratio = float(np.exp(side * (np.median(part) - np.median(rest))))
        factor = _factor(rest, part, known)
        found.append(OtherUnit(min(ends), max(ends), ratio, factor and factor**side))
    return found


def _factor(rest: Floats, group: Floats, known: float | None) -> float | None:
    power = 10.0 ** max(round((np.median(group) - np.median(rest)) / np.log(10)), 1)
    return next((each for each in (known, power) if each and _fits(rest, group, each)), None)


def _fits(rest: Floats, group: Floats, factor: float) -> bool:
    """Whether a `group` of sorted logarithms is like the `rest`, once divided by `factor`."""
    moved, slack = group - np.log(factor), np.log(_SLACK)
    among = rest[0] - slack <= moved[0] and moved[-1] <= rest[-1] + slack
    error = 3 * rest.std() / np.sqrt(len(group))
    return bool(among and abs(np.median(moved) - np.median(rest)) <= _CENTRE_SLACK + error)


def _round_between(one: float, other: float) -> float:
    """A round number midway between two logarithms."""
    return to_digits(np.exp((one + other) / 2), 1 if abs(other - one) > _STRAY_GAP else 2)
