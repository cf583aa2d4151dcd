"""A rule as yes-or-no questions in the covariates' own units, and the questions worth asking."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import ceil, floor, log10

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.encoding import CategoryCoding, Encoder, NumberCoding
from mlitr_core.cohort.rare_categories import FEWEST_NAMED

_FEW_VALUES = 10
_CENTRES, _REACH = np.arange(1, 20) / 20, 0.06
"""A measurement is cut at the roundest number within `_REACH` of each of these quantiles."""
_ROUNDING = 1e-14
"""As in formulas, a value that exceeds a cut by only this share of it is at the cut."""


@dataclass(frozen=True)
class Answer:
    """That a `covariate` is at most `cut`, or else is one of `levels`; or, unless `yes`, is not.

    A blank counts as the typical value, with which the encoder fills it.
    """

    covariate: str
    cut: float | None
    levels: tuple[str, ...]
    yes: bool = True

    @property
    def opposite(self) -> "Answer":
        return replace(self, yes=not self.yes)

    def holds(self, encoder: Encoder, x: Floats) -> Bools:
        """(n,) for whom it is true, of the patients `x`, (n, p), which `encoder` made."""
        coding, own = _columns(encoder, x, self.covariate)
        if isinstance(coding, CategoryCoding):
            named = np.isin(coding.levels, self.levels)
            return np.asarray(named[_level_codes(coding, own)] == self.yes)
        bound = coding.transform(pd.Series([self._bound]))[0]
        return np.asarray((own[:, 0] <= bound) == self.yes)

    def takes_blanks(self, encoder: Encoder) -> bool:
        """Whether it is the answer for a patient whose value is blank, whatever their others."""
        if encoder.guesser is not None:
            return False
        fill = _coding(encoder, self.covariate).fill
        if isinstance(fill, str) or self.cut is None:
            return (fill in self.levels) == self.yes
        return (fill <= self._bound) == self.yes

    @property
    def _bound(self) -> float:
        assert self.cut is not None
        return self.cut + _ROUNDING * abs(self.cut)


@dataclass(frozen=True)
class End:
    """Patients with all these `answers` get the first of the `arms` that they are eligible for."""

    answers: tuple[Answer, ...]
    arms: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Tree:
    """Each patient reaches one of the `ends`. They are in order, with yes before no."""

    encoder: Encoder
    ends: tuple[End, ...]

    def reached(self, x: Floats) -> Ints:
        """(n,) the position of each patient's end."""
        place = np.zeros(len(x), dtype=np.int64)
        for position, end in enumerate(self.ends[1:], 1):
            place[np.all([each.holds(self.encoder, x) for each in end.answers], axis=0)] = position
        return place

    def choose(self, x: Floats, eligible: Bools | None = None) -> Ints:
        """Each patient's arm."""
        place, chosen = self.reached(x), np.empty(len(x), dtype=np.int64)
        for position, end in enumerate(self.ends):
            rows = place == position
            chosen[rows] = end.arms[0] if eligible is None else first_open(end.arms, eligible[rows])
        return chosen


def first_open(arms: tuple[int, ...], eligible: Bools) -> Ints:
    """(n,) the first of `arms` for which each patient is `eligible`, (n, k)."""
    return np.array(arms)[eligible[:, arms].argmax(axis=1)]


def possible_answers(encoder: Encoder, x: Floats, covariate: str) -> list[Answer]:
    """The yes to each question that could be put about a covariate of the patients `x`."""
    coding, own = _columns(encoder, x, covariate)
    if isinstance(coding, NumberCoding):
        return [Answer(covariate, cut, ()) for cut in _round_cuts(_raw_values(coding, own))]
    counts = np.bincount(_level_codes(coding, own), minlength=len(coding.levels))
    common = [level for level, n in zip(coding.levels, counts, strict=True) if n >= FEWEST_NAMED]
    runs = [common[:stop] for stop in range(2, len(common) - 1) if len(common) <= _FEW_VALUES]
    groups = [*([level] for level in common), *runs]
    return [Answer(covariate, None, tuple(group)) for group in groups]


def _coding(encoder: Encoder, name: str) -> NumberCoding | CategoryCoding:
    return {coding.source: coding for coding in encoder.codings}[name]


def _columns(
    encoder: Encoder, x: Floats, name: str
) -> tuple[NumberCoding | CategoryCoding, Floats]:
    coding, start = _coding(encoder, name), encoder.sources.index(name)
    return coding, x[:, start : start + len(coding.names)]


def _level_codes(coding: CategoryCoding, own: Floats) -> Ints:
    """An imputed blank has a share of each level, and is taken as the likeliest."""
    later = own[:, : len(coding.levels) - 1]
    return np.asarray(np.column_stack([1 - later.sum(axis=1), later]).argmax(axis=1))


def _raw_values(coding: NumberCoding, own: Floats) -> Floats:
    """In their own unit, less the last digits, which encoding has blurred."""
    values = own[:, 0] * coding.scale + coding.centre
    values = {"log": np.exp, "log1p": np.expm1}.get(coding.log, np.asarray)(values)
    largest = np.abs(values).max()
    return np.asarray(values.round(11 - floor(log10(largest))) if largest else values)


def _round_cuts(values: Floats) -> list[float]:
    """Between each two of a few values, or else all along a measurement."""
    distinct = np.unique(values)
    lows, highs = distinct[:-1], distinct[:-1]
    if len(distinct) > _FEW_VALUES:
        shares = np.clip([_CENTRES - _REACH, _CENTRES + _REACH], _REACH / 3, 1 - _REACH / 3)
        lows, highs = np.minimum(np.quantile(values, shares, method="lower"), distinct[-2])
    limits = distinct[np.searchsorted(distinct, highs) + 1]
    return sorted({_roundest(low, limit) for low, limit in zip(lows, limits, strict=True)})


def _roundest(low: float, limit: float) -> float:
    """The roundest number from `low` to just under `limit`; of several, the most central."""
    return next(
        min(found, key=lambda cut: abs(cut - (low + limit) / 2))
        for found in _multiples(low, limit)
        if found
    )


def _multiples(low: float, limit: float) -> Iterator[list[float]]:
    """Those in the range of ever finer steps, such as 100, 50, 10, 5 and 1."""
    for power in count(floor(log10(max(abs(low), abs(limit)))) + 1, -1):
        for digit in (5, 1):
            first = ceil(low / (digit * 10.0**power)) - 1
            near = (float(f"{digit * times}e{power}") for times in range(first, first + 7))
            yield [cut for cut in near if low <= cut < limit]
