"""What a column's blanks may be: an answer that nobody wrote down, or too many to fill."""

import numpy as np

from mlitr_core.arrays import Bools
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.vocabulary import says
from mlitr_core.reading.columns import Column, Columns

_MANY, _FEWEST = 0.05, 20
_NEARLY_ALL = 0.95
_MOST_COLUMNS, _MOST_LEVELS = 200, 5


def could_matter(blank: Bools) -> bool:
    """Whether so many patients have a `blank` (n, covariates) that its handling could matter."""
    return bool(blank.any(axis=1).sum() >= max(_FEWEST, 2 * _MANY * len(blank)))


def are_many(blank: Bools) -> bool:
    """Whether one covariate's `blank` (n,) are worth a word."""
    return bool(blank.sum() >= max(_FEWEST, _MANY * len(blank)))


def usual_answer(column: Column) -> str:
    """What a blank would be, if it were an answer."""
    if column.kind == "number":
        return "0"
    return "No" if column.counts and all(says(named.YES, v) for v in column.counts) else "None"


def lacks_none(column: Column) -> bool:
    """Whether it names several things, in no order, and has no word for none of them."""
    is_none_or_rank = (says(rf"{named.NOTHING}|\d|\b[ivx]+[abc]?$", v) for v in column.counts)
    return column.kind == "category" and len(column.counts) > 2 and not any(is_none_or_rank)


def looks_like_answer(columns: Columns, column: Column, rows: Bools) -> bool:
    """Whether the blanks among `rows` (n,) stand for a none that the column has no value for."""
    levels = list(column.counts)
    if column.kind not in ("number", "category") or any(says(named.NOTHING, v) for v in levels):
        return False
    if len(levels) == 1:  # a box that is ticked or not
        return column.kind == "category" or levels == ["1"]
    if column.kind == "number" and not (
        says(named.CODED, column.name) or _runs_down_to_zero(column)
    ):
        return False
    if says(named.IF_ANY, column.name) and (
        column.kind == "category" or says(named.CODED, column.name)
    ):
        return True
    if column.kind == "number" and says(named.HOW_MANY, column.name) and levels[:1] == ["1"]:
        return column.missing[rows].mean() > 0.5
    return _follows_a_no(columns, column.missing, rows)


def _runs_down_to_zero(column: Column) -> bool:
    """As an amount does, and a body's measurement does not."""
    x = column.numbers(ask=False)
    x = x[~np.isnan(x)]
    return bool(len(x) and (x.min() == 1 or 0 < x.min() < np.median(x) / 4))


def _follows_a_no(columns: Columns, blank: Bools, rows: Bools) -> bool:
    """Whether they are those who said no to another question, as pack-years follow smoking."""
    for other in map(columns.__getitem__, columns.table.columns[:_MOST_COLUMNS]):
        if len(other.texts) <= _MOST_LEVELS and not says(named.MEASURED, other.name):
            no = other.equals([v for v in other.counts if says(named.NOTHING, v)])[rows]
            if (no & blank[rows]).sum() > _NEARLY_ALL * (no | blank[rows]).sum():
                return True
    return False
