"""Columns that describe no patient as they came: those made from the treatment, and weights."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.findings import Phrase, phrase
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.hindsight import names_of
from mlitr_core.meanings.leakage import FEW_LEVELS, decides
from mlitr_core.meanings.vocabulary import says
from mlitr_core.reading.columns import Columns

_SMALLEST_GROUP = 10
_FEWEST_AMOUNTS = 6
_RARELY = 0.1
_ERRORS = 3
_EXPLAINED = 0.8
"""Of a fitted chance's variance on the logit scale, by a linear fit on the other columns."""
_MOST_COLUMNS, _MOST_ROWS = 80, 5000
_MOST_STRATA = 24


@dataclass(frozen=True, eq=False)
class MadeColumns:
    """Judges columns against the `arm` (m,) of the table's `rows` (m,), and their `event` (m,)."""

    columns: Columns
    rows: Ints
    arm: Ints
    event: Bools | None = None

    def from_treatment(self, name: str) -> Phrase | None:
        """What shows that a column follows from the treatment, to come after its name."""
        if (x := self._numbers(name)) is None:
            return None
        names, arm = names_of(self.columns, name), self.arm[~np.isnan(x)]
        rows, x = self.rows[~np.isnan(x)], x[~np.isnan(x)]
        arms = [arm == code for code in np.flatnonzero(np.bincount(arm) >= _SMALLEST_GROUP)]
        if says(named.LOGIT_PROPENSITY, *names) or (
            _are_chances(x)
            and (says(named.PROPENSITY, *names) or any(self._fits(name, rows, x, a) for a in arms))
        ):
            return phrase("a-propensity")
        if says(named.TREATMENT_WEIGHT, *names) or (
            len(arms) == 2 and any(self._fits(name, rows, p, arms[0]) for p in _implied(x, arms[0]))
        ):
            return phrase("a-treatment-weight")
        for level in (0, 1):
            if any((x[own] == level).all() for own in arms) and any(
                (x[own] == level).mean() < _RARELY and len(np.unique(x[own])) >= _FEWEST_AMOUNTS
                for own in arms
            ):
                return phrase("fixed-in-an-arm", level=level)
        return None

    def is_sampling_weight(self, name: str) -> bool:
        """By its values, if they follow the outcome; a bare "weight" must be unlike a body's."""
        if (x := self._numbers(name)) is None or not np.nanmin(x) >= 0:
            return False
        names, known = names_of(self.columns, name), ~np.isnan(x)
        levels, codes = np.unique(x[known], return_inverse=True)
        if len(levels) < 2:
            return False
        is_fraction, is_bare = bool((levels % 1).any()), says(named.A_WEIGHT, *names)
        are_strata = len(levels) <= min(_MOST_STRATA, known.sum() / _SMALLEST_GROUP)
        if are_strata and (is_fraction or is_bare) and self.event is not None:
            event = self.event[known]
            is_whole = any((x[known][own] == 1).all() for own in (event, ~event))
            if levels[0] == 1 and is_whole and decides(codes, event * 1):
                return True
        if says(named.SAMPLING_WEIGHT, *names):
            return True
        if not is_bare:
            return False
        low, high = np.quantile(x[known], [0.05, 0.95])
        is_unlike_a_body = (
            (are_strata and 0 < levels[0] <= 10 and (is_fraction or levels[-1] > 2 * len(levels)))
            or (high > max(300, 8 * low))
            or abs(x[known].mean() - 1) < 0.002
        )
        return bool(is_unlike_a_body) and not self.from_treatment(name)

    def _numbers(self, name: str) -> Floats | None:
        column = self.columns[name]
        if column.kind != "number" or (~column.missing[self.rows]).sum() < 2 * _SMALLEST_GROUP:
            return None
        x = column.numbers(ask=False)[self.rows]
        return None if np.isnan(x).all() else x

    def _fits(self, name: str, rows: Ints, chance: Floats, had: Bools) -> bool:
        """Whether `chance` is that of having `had` an arm, as a model of the other columns gave it.
        A measurement may be calibrated by luck, but then the others do not explain it."""
        if not _are_chances(chance) or np.ptp(chance) == 0:
            return False
        if abs(np.sum(had - chance)) > _ERRORS * np.sqrt(chance @ (1 - chance)):
            return False
        centred = chance - chance.mean()
        if not 0.5 < centred @ had / (centred @ centred) < 1.5:
            return False
        some = slice(None, None, 1 + len(rows) // _MOST_ROWS)
        y, terms = logit(chance[some]), list(self._terms(name, rows[some], had[some]))
        x = np.column_stack([np.ones(len(y)), *terms[: len(y) // 4]])
        return bool(np.var(y - x @ np.linalg.lstsq(x, y)[0]) < (1 - _EXPLAINED) * np.var(y))

    def _terms(self, name: str, rows: Ints, had: Bools) -> Iterator[Floats]:
        for other in self.columns.table.columns[:_MOST_COLUMNS]:
            column = self.columns[other]
            if other == name or column.kind not in ("number", "category"):
                continue
            if len(column.texts) <= FEW_LEVELS:
                codes = column.categories.codes[rows].astype(np.int64)
                if not decides(codes, had * 1):
                    yield from ((codes == code) * 1.0 for code in np.unique(codes)[1:])
            elif column.kind == "number":
                values = np.nan_to_num(column.numbers(ask=False)[rows])
                yield values / (np.abs(values).max() or 1)


def _are_chances(x: Floats) -> bool:
    return bool(x.min() > 0 and x.max() < 1)


def _implied(weight: Floats, had: Bools) -> Iterator[Floats]:
    """The chance of an arm, were these its inverse, stabilised or overlap weights."""
    if weight.min() > 0:
        share = np.where(had, had.mean(), 1 - had.mean())
        for own in (1 / weight, share / weight, 1 - weight):
            yield np.where(had, own, 1 - own)
