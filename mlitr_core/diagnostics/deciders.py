"""Columns that nearly decide the treatment: a group of patients almost never given some arm."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress
from math import comb, log

import numpy as np
import pandas as pd
from scipy.stats import binom

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import study_columns
from mlitr_core.findings import Cell, Phrase, phrase
from mlitr_core.learners.eligibility import may_have
from mlitr_core.reading.table import Table
from mlitr_core.study.formulas.writing import Criterion

RARE = 0.1  # an arm is shut out of a group that gets under this fraction of its expected patients
SMALLEST_GROUP = 0.05
SURPRISE = -log(1e-6)  # strict, since every column and many groups of each are tried
FEW_CODES = 6
MOST_LEVELS = 100
CUTS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


@dataclass(frozen=True)
class Decider:
    """Of the `patients` for whom `column` meets `condition`, only `treated` had one of `arms`.

    `others` is a formula that holds for everyone else, of whom each arm has `left`.
    """

    column: str
    condition: Phrase
    arms: tuple[int, ...]
    patients: int
    treated: int
    surprise: float
    others: str
    left: tuple[int, ...]


def deciders_among(columns: list[pd.Series], cohort: Cohort, chances: Floats) -> list[Decider]:
    """The clearest first. `chances` (n, k) are each arm's, if no column mattered."""
    expected = chances * may_have(cohort)
    each = (
        find_decider(c, cohort.arm, expected, partial(cohort.shown, str(c.name))) for c in columns
    )
    return sorted(filter(None, each), key=lambda found: (-round(found.surprise, 3), found.column))


def unused_columns(cohort: Cohort, table: Table) -> list[pd.Series]:
    """The table's unused columns, less dates, row numbers and restatements of the treatment."""
    study = cohort.study
    columns = study_columns(table, study)
    roles = (*study.treatment_columns, study.id, *study.covariates, *study.outcome_columns)
    roles += (study.centre,) * cohort.is_clustered
    used = {columns.table.find(name) for name in study.lineage.behind(filter(None, roles))}
    treatment = columns.treatment(study.treatment_columns).categories.codes[cohort.rows]
    others = []
    for column in columns.all():
        if column.name in used or column.kind not in ("number", "category"):
            continue
        values = column.numbers(ask=False) if column.kind == "number" else column.categories
        series = pd.Series(values[cohort.rows], name=column.name)
        by_treatment = series.groupby(treatment)
        row_number = column.kind == "number" and series.is_unique and (series % 1 == 0).all()
        recorded_for_some_arms = (by_treatment.count() < by_treatment.size() / 2).any()
        if not (row_number or recorded_for_some_arms or by_treatment.nunique().max() <= 1):
            others.append(series)
    return others


def find_decider(
    column: pd.Series, arm: Ints, expected: Floats, shown: Callable[[str], str] = str
) -> Decider | None:
    """The group, defined by `column` (n,), that is most clearly shut out of some arms, if any.

    `expected` (n, k) is each patient's probability of each arm if the column did not matter.
    Counts are judged by the binomial tail, which is conservative for unequal probabilities.
    `shown` gives the label of a value.
    """
    received = np.eye(expected.shape[1])[arm]
    found, name = [], str(column.name)
    or_unknown = f" or {Criterion(name, 'missing').formula}" * bool(column.isna().any())
    for condition, members, ways, others in _groups(column, received, expected, shown):
        size = int(members.sum())
        if size < SMALLEST_GROUP * len(arm):
            continue
        counts, means = members @ received, members @ expected
        shut_out = (counts <= RARE * means) & (means > 0)
        treated = int(counts[shut_out].sum())
        tail = binom.cdf(treated, size, min(means[shut_out].sum() / size, 1.0))
        surprise = -log(max(tail, np.finfo(float).tiny)) - log(ways)
        if surprise > SURPRISE:
            arms = tuple(np.flatnonzero(shut_out).tolist())
            rest = others.formula + or_unknown, tuple((~members @ received).astype(int).tolist())
            found.append(Decider(name, condition, arms, size, treated, surprise, *rest))
    return max(found, key=lambda decider: (decider.surprise, decider.patients), default=None)


def _groups(
    column: pd.Series, received: Floats, expected: Floats, shown: Callable[[str], str]
) -> Iterator[tuple[Phrase, Bools, int, Criterion]]:
    """Each group's words, its members, how many like it there could be, and who is outside it."""
    outside = partial(Criterion, str(column.name))
    codes, levels = pd.factorize(column, sort=True)
    numeric = pd.api.types.is_numeric_dtype(column)
    if numeric and len(levels) > FEW_CODES:
        values = column.to_numpy(dtype=float)
        for cut in np.unique(np.nanquantile(values, CUTS, method="nearest")):
            yield phrase("at-most", cut=cut), values <= cut, 1, outside(">", float(cut))
            yield phrase("at-least", cut=cut), values >= cut, 1, outside("<", float(cut))
        if (levels.to_numpy() % 1).any():
            return
    if not 2 <= len(levels) <= MOST_LEVELS:
        return
    names = np.array([shown(f"{level:.12g}" if numeric else str(level)) for level in levels])
    is_level = codes == np.arange(len(levels))[:, None]
    written = [float(level) if numeric else str(level) for level in levels]
    for name, members, level in zip(names, is_level, written, strict=True):
        yield phrase("is-among", cells=[Cell(str(name))]), members, 1, outside("!=", level)
    for rare in (is_level @ received <= RARE * (is_level @ expected)).T:
        if 1 < rare.sum() < len(levels):
            ways = comb(len(levels), int(rare.sum()))
            words = _one_of(names[rare].tolist(), names[~rare].tolist())
            yield words, rare @ is_level, ways, outside("not in", tuple(compress(written, rare)))


def _one_of(inside: list[str], outside: list[str]) -> Phrase:
    if len(outside) < len(inside) and len(outside) <= 3:
        return phrase("is-not-among", cells=map(Cell, outside))
    if len(inside) <= 4:
        return phrase("is-among", cells=map(Cell, inside))
    return phrase("is-among-many", cells=map(Cell, inside[:3]), more=len(inside) - 3)
