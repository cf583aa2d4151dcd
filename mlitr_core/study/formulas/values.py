"""What a formula computes with: a column of numbers, dates, tests or text."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats
from mlitr_core.reading.columns import Column
from mlitr_core.reading.text import level_key, level_order
from mlitr_core.reading.vocabulary import NO, YES
from mlitr_core.wording.grammar import as_text

Kind = Literal["number", "date", "test", "text"]

_EPOCH = date(1970, 1, 1).toordinal()
_ANSWERS = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)


@dataclass(frozen=True, eq=False)
class Values:
    """`data` (n,) holds numbers, day numbers, 0 and 1, or positions in `levels`. NaN is unknown.

    A file's column of numbers keeps its `heading`, which may name their unit.
    """

    kind: Kind
    data: Floats
    levels: tuple[str, ...] = ()
    heading: str = ""

    @classmethod
    def of_column(cls, column: Column) -> "Values":
        if column.kind == "category":
            return cls.of_series(pd.Series(column.categories))
        if column.kind == "date":
            return cls("date", column.dates())
        return cls("number", column.numbers(), heading=column.heading)

    @classmethod
    def of_series(cls, series: pd.Series) -> "Values":
        if isinstance(series.dtype, pd.CategoricalDtype):
            codes = series.cat.codes.to_numpy()
            return cls("text", np.where(codes < 0, np.nan, codes), tuple(series.cat.categories))
        if series.dtype.kind == "M":
            days = series.to_numpy("datetime64[D]").astype(float) + _EPOCH
            return cls("date", np.where(series.isna(), np.nan, days))
        return cls("number", series.to_numpy(float))

    @property
    def unknown(self) -> Bools:
        return np.isnan(self.data)

    def series(self) -> pd.Series:
        """Floats, dates, or a categorical of text."""
        if self.kind == "text":
            levels = pd.Index(self.levels, dtype="str")
            return pd.Series(pd.Categorical.from_codes(self._codes, levels))
        if self.kind == "date":
            return pd.Series((self.data - _EPOCH).astype("datetime64[D]").astype("datetime64[s]"))
        return pd.Series(self.data)

    def cells(self) -> pd.Series:
        """As the text of a table's column, which reads back to the same values."""
        codes, distinct = pd.factorize(self.data)
        texts = pd.array([*map(self.spell, distinct.tolist()), ""], dtype="str")
        return pd.Series(texts.take(codes))

    def spell(self, value: float) -> str:
        """One of `data`, which is known, as text."""
        if self.kind == "text":
            return self.levels[int(value)]
        return date.fromordinal(int(value)).isoformat() if self.kind == "date" else as_text(value)

    def by_level(self, figures: list[float]) -> Floats:
        """(n,) the figure of each row's level."""
        return np.array([*figures, np.nan])[self._codes]

    def read_as(self, kind: Kind) -> Floats:
        """(n,) numbers, day numbers or a test; NaN where a value cannot be taken for that."""
        data = self.data
        if self.kind == "text":
            data = self.by_level([(_day if kind == "date" else _number)(x) for x in self.levels])
        elif (self.kind == "date") != (kind == "date"):
            return np.full(len(data), np.nan)
        return np.where(
            np.isin(data, (0, 1)) if kind == "test" else np.isfinite(data), data, np.nan
        )

    def fits(self, kind: Kind) -> bool:
        return bool(np.all(np.isnan(self.read_as(kind)) == self.unknown))

    @property
    def _codes(self) -> np.ndarray:
        return np.nan_to_num(self.data, nan=-1).astype(int)


def _number(text: str) -> float:
    return _ANSWERS.get(level_key(text), level_order(text)[0])


def _day(text: str) -> float:
    try:
        return date.fromisoformat(text.strip()).toordinal()
    except ValueError:
        return np.nan
