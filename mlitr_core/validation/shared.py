"""Which patients of another cohort were in the first one too.

Neither an equal ID nor equal values prove it: two hospitals both number from 1, and coarse values
repeat. So each counts only as far as chance cannot explain it.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import binom

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.observed import arrays_of
from mlitr_core.outcomes import Outcome
from mlitr_core.reading.text import level_key

_MOST_TWINS = 0.02
"""Values tell patients apart if at most this share of the first cohort have another's."""
_FALSE_ALARM = 0.001
_MANY = 0.75
"""Coarse values must match for this share of those whom chance would leave unmatched. Less than
that can come of another case mix."""
_MISCOPIED = 0.1
"""The chance allowed for a value to differ between two records of one patient."""
_PROOF = 10.0
"""The log likelihood ratio at which records with one ID are of one patient."""
_MOST_AGREE = 0.8
_DIGITS = 8


@dataclass(frozen=True, eq=False)
class Shared:
    """Who, (n,), is `known` to be in both, and how many more matches than chance are `unplaced`."""

    known: Bools
    unplaced: int


def find_shared(first: Cohort, other: Cohort, covariates: pd.DataFrame) -> Shared:
    """`other` has the first cohort's arms. Its `covariates`, (n, p), are typed like the first's."""
    given = [name for name, column in covariates.items() if column.notna().any()]
    before = [_codes(first.covariates[name], covariates[name]) for name in given]
    before.append(np.concatenate([first.arm, other.arm]))
    after = [
        _codes(*map(pd.Series, pair))
        for pair in zip(_ends(first.outcome), _ends(other.outcome), strict=True)
    ]
    is_one = np.full(len(first), True)
    if first.patient is not None:
        is_one = ~pd.Series(first.patient).duplicated().to_numpy()

    columns = [*before, *after]
    by_id = _by_id(first, other, np.column_stack(columns))
    known, size = by_id.copy(), len(first)
    converted = {place for place, name in enumerate(given) if _has_decimals(first, name)}
    keys = _keys(len(before), len(columns), converted)
    digests = [pd.util.hash_array(column * len(columns) + i) for i, column in enumerate(columns)]
    unplaced = 0
    for key in keys:
        is_exact = key in keys[:2]
        whole = pd.factorize(np.sum([digests[place] for place in key], axis=0))[0]
        old, new = np.split(whole, [size])
        matched = np.isin(new, old)
        if is_exact and np.array_equal(np.sort(old), np.sort(new)):
            return Shared(matched, 0)
        twins = _twins(old[is_one], [columns[place][:size][is_one] for place in key])
        left = np.full(len(new), True) if is_exact else ~known
        alarm = _FALSE_ALARM / (1 if is_exact else len(keys))
        if matched[left].sum() <= binom.isf(alarm, left.sum(), twins):
            continue
        if twins <= _MOST_TWINS:
            known |= matched
        elif key == keys[1] and np.array_equal(known, by_id):
            excess = matched.sum() - twins * len(new)
            unplaced = round(excess) * (excess > max(known.sum(), _MANY * (1 - twins) * len(new)))
    return Shared(known, int(unplaced))


def _keys(before: int, every: int, converted: set[int]) -> list[tuple[int, ...]]:
    """The sets of columns to match on: the first so many that were known `before`, and `every` one.

    Then the same without one of them, or without all that may have been `converted` and rounded.
    """
    gaps = [set(), *({place} for place in range(before)), converted]
    sets = (tuple(sorted(set(range(end)) - gap)) for gap in gaps for end in (before, every))
    return list(dict.fromkeys(filter(None, sets)))


def _has_decimals(cohort: Cohort, name: Hashable) -> bool:
    values = cohort.covariates[name]
    return values.dtype.kind == "f" and bool((values % 1 > 0).any())


def _twins(whole: Ints, columns: list[Ints]) -> float:
    """The chance that a new patient has all the values of one of these, whose own are `whole`.

    It is the share who have a twin, or what independent `columns` would give, if that is more.
    """
    size = len(whole)
    counts = (np.bincount(column + 1) for column in columns)
    alike = np.prod([np.sum(each * (each - 1)) / (size * (size - 1)) for each in counts])
    return float(max(pd.Series(whole).duplicated(keep=False).mean(), -np.expm1(-size * alike)))


def _ends(outcome: Outcome) -> list[Floats]:
    """Without the cause, which one of two records may lack."""
    return [part.astype(float) for part in arrays_of(outcome)[:2]]


def _codes(first: pd.Series, other: pd.Series) -> Ints:
    """A number for each distinct value of both, one after the other; -1 for a blank."""
    both = pd.concat([first, other], ignore_index=True)
    if both.dtype.kind == "f":
        both = both.map(f"{{:.{_DIGITS}g}}".format, na_action="ignore")
    return np.asarray(pd.factorize(both)[0], dtype=np.int64)


def _by_id(first: Cohort, other: Cohort, codes: Ints) -> Bools:
    """Equal IDs whose values, `codes`, agree: pair by pair, or in nearly all such pairs.

    Agreement is weighed as Fellegi and Sunter weigh it, by how rare the value is.
    """
    shared = np.zeros(len(other), dtype=bool)
    if first.ids is None or other.ids is None:
        return shared
    places = {level_key(each): row for row, each in enumerate(first.ids) if each}
    place = np.array([places.get(level_key(each), -1) for each in other.ids])
    rows = np.flatnonzero(place >= 0)
    evidence = np.zeros(len(rows))
    for column in codes.T:
        old, new = column[place[rows]], column[len(first) + rows]
        chance = np.minimum(np.bincount(column + 1)[old + 1] / len(column), 1 - _MISCOPIED)
        ratio = np.where(old == new, (1 - _MISCOPIED) / chance, _MISCOPIED / (1 - chance))
        evidence += np.log(ratio) * ((old >= 0) & (new >= 0))
    mean_the_same = evidence.sum() > _PROOF and np.mean(evidence > 0) >= _MOST_AGREE
    shared[rows] = mean_the_same | (evidence > _PROOF)
    return shared
