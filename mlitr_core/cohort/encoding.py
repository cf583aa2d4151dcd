"""Covariates in original units to a numeric matrix, learned from training rows alone."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.blanks.guessing import Guesser
from mlitr_core.errors import InputError
from mlitr_core.reading.limits import MAX_ENCODED
from mlitr_core.reading.text import level_order
from mlitr_core.wording.grammar import as_text, quoted


@dataclass(frozen=True, eq=False)
class NumberCoding:
    """One column, `(log(value) - centre) / scale`, and an indicator if training had gaps.

    `fill` (the median) and `floor` (the smallest training value, which stands in for a value
    that has no logarithm) are in original units.
    """

    source: str
    log: Literal["none", "log", "log1p"]
    fill: float
    floor: float
    centre: float
    scale: float
    indicator: bool

    @classmethod
    def fit(cls, source: str, values: Floats, log: bool) -> "NumberCoding":
        seen = np.sort(values[~np.isnan(values)])
        gaps = 0 < len(seen) < len(values)
        if not len(seen) or seen[0] == seen[-1]:
            only = float(seen[0]) if len(seen) else 0.0
            return cls(source, "none", only, only, only, 0.0, gaps)
        low, high = float(seen[0]), float(seen[-1])
        if log and low < 0:
            raise InputError(
                f'"{source}" has negative values (down to {low:g}), which have no logarithm. '
                "Take it out of log, or correct them."
            )
        if np.all((seen == low) | (seen == high)):
            return cls(
                source, "none", float(seen[(len(seen) - 1) // 2]), low, low, high - low, gaps
            )
        kind: Literal["none", "log", "log1p"] = "none" if not log else "log" if low else "log1p"
        fill = float(np.median(seen))
        filled = _logged(np.append(seen, np.full(len(values) - len(seen), fill)), kind, low)
        return cls(source, kind, fill, low, float(filled.mean()), float(filled.std()), gaps)

    @property
    def names(self) -> list[str]:
        return [self.source] + [f"{self.source} missing"] * self.indicator

    def transform(self, column: pd.Series) -> list[Floats]:
        values = _numbers(self.source, column)
        gaps = np.isnan(values)
        filled = _logged(np.where(gaps, self.fill, values), self.log, self.floor)
        # A column that was constant in training stays at zero: nothing was learned about it.
        coded = (filled - self.centre) / self.scale if self.scale else np.zeros(len(values))
        return [coded] + [gaps.astype(float)] * self.indicator


@dataclass(frozen=True, eq=False)
class CategoryCoding:
    """A 0/1 column for each level but the first. A gap takes the commonest level, `fill`."""

    source: str
    levels: tuple[str, ...]
    fill: str
    indicator: bool

    @classmethod
    def fit(cls, source: str, column: pd.Series) -> "CategoryCoding":
        codes, seen = _categories(column)
        if not isinstance(column.dtype, pd.CategoricalDtype):
            levels = tuple(sorted(set(seen), key=level_order))
        else:
            levels = tuple(seen)
        if not levels:
            return cls(source, ("",), "", False)
        counts = dict(zip(seen, np.bincount(codes[codes >= 0], minlength=len(seen)), strict=True))
        return cls(source, levels, max(levels, key=counts.__getitem__), bool((codes < 0).any()))

    @property
    def names(self) -> list[str]:
        dummies = [f"{self.source} = {level}" for level in self.levels[1:]] or [self.source]
        return dummies + [f"{self.source} missing"] * self.indicator

    def transform(self, column: pd.Series) -> list[Floats]:
        codes, seen = _categories(column)
        place = {level: i for i, level in enumerate(self.levels)}
        level = np.array([place.get(text, -1) for text in (*seen, self.fill)])[codes]
        if (level < 0).any():
            raise InputError(
                f'"{self.source}" has the category '
                f"{quoted(seen[code] for code in np.unique(codes[level < 0]))}, which the training "
                f"data did not have. Use one of {quoted(self.levels, 12)}, or leave it blank."
            )
        dummies = [(level == i).astype(float) for i in range(1, max(len(self.levels), 2))]
        return dummies + [(codes < 0).astype(float)] * self.indicator


@dataclass(frozen=True, eq=False)
class EveryLevel:
    """The encoded columns, with the first of three or more categories put back.

    They are called `names`, come from `sources`, and are `columns` times `x` and a constant.
    """

    names: tuple[str, ...]
    sources: tuple[str, ...]
    columns: Floats

    def of(self, x: Floats) -> Floats:
        """(n, c) their values, from the encoded covariates, (n, p)."""
        return np.asarray(x @ self.columns[:-1] + self.columns[-1])


@dataclass(frozen=True, eq=False)
class Encoder:
    """Standardised numbers, 0/1 dummies and missing-value indicators.

    The result depends on neither the order of the training rows nor a column's unit. With a
    `guesser`, a blank is encoded by what the patient's other values say of it.
    """

    codings: tuple[NumberCoding | CategoryCoding, ...]
    guesser: Guesser | None = None

    @classmethod
    def fit(cls, frame: pd.DataFrame, log: Collection[str] = ()) -> "Encoder":
        """Learn from `frame` (n, covariates). `log` names the columns to log-transform."""
        if frame.empty or not frame.columns.is_unique:
            raise InputError("The covariates need at least one row, and distinct column names.")
        encoder = cls(
            tuple(
                NumberCoding.fit(str(name), _numbers(str(name), column), name in log)
                if _is_numeric(column)
                else CategoryCoding.fit(str(name), column)
                for name, column in frame.items()
            )
        )
        if (width := len(encoder.names)) > MAX_ENCODED:
            widest = max(encoder.codings, key=lambda coding: len(coding.names))
            cause = f' ("{widest.source}" makes {len(widest.names):,})' * (len(widest.names) > 2)
            raise InputError(
                f"The covariates make {width:,} encoded columns{cause}; the limit is "
                f"{MAX_ENCODED}. Choose fewer covariates, or group rare categories."
            )
        return encoder

    @property
    def names(self) -> tuple[str, ...]:
        """(p,) name of each encoded column."""
        return tuple(name for coding in self.codings for name in coding.names)

    @property
    def sources(self) -> tuple[str, ...]:
        """(p,) the covariate that each encoded column comes from."""
        return tuple(coding.source for coding in self.codings for _ in coding.names)

    def every_level(self) -> EveryLevel:
        """Columns in which no category is implied by the others."""
        axes = np.eye(len(self.names) + 1)
        constant, found = axes[-1], []
        for coding in self.codings:
            block, axes = np.vsplit(axes, [len(coding.names)])
            own = list(zip(coding.names, block, strict=True))
            if isinstance(coding, CategoryCoding) and len(coding.levels) > 2:
                first = constant - block[: len(coding.levels) - 1].sum(axis=0)
                own.insert(0, (f"{coding.source} = {coding.levels[0]}", first))
            found += [(name, coding.source, column) for name, column in own]
        names, sources, columns = zip(*found, strict=True)
        return EveryLevel(names, sources, np.column_stack(columns))

    def transform(self, frame: pd.DataFrame) -> Floats:
        """Encode `frame` (n, covariates), whose columns are found by name, to (n, p)."""
        labels = {str(label): label for label in frame.columns}
        if absent := [coding.source for coding in self.codings if coding.source not in labels]:
            raise InputError(f"The covariates lack {quoted(absent)}. Give every training column.")
        blocks = {
            c.source: np.column_stack(c.transform(frame[labels[c.source]])) for c in self.codings
        }
        codings = {coding.source: coding for coding in self.codings}
        for scale, chances in self.guesser.chances(frame) if self.guesser else ():
            by_level = np.column_stack(codings[scale.source].transform(scale.levels))
            blocks[scale.source][frame[scale.source].isna().to_numpy()] = chances @ by_level
        return np.hstack(list(blocks.values()))


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        numeric = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
        return pd.api.types.infer_dtype(column) in numeric
    if pd.api.types.is_datetime64_any_dtype(column):
        raise InputError(f'"{column.name}" holds dates. Turn it into a number, such as an age.')
    return pd.api.types.is_numeric_dtype(column)


def _numbers(source: str, column: pd.Series) -> Floats:
    try:
        values = column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f'"{source}" must hold numbers, but has text. Correct it.') from error
    if np.isinf(values).any():
        raise InputError(f'"{source}" has infinite values. Correct them or leave them blank.')
    return values


def _categories(column: pd.Series) -> tuple[Ints, list[str]]:
    """Each row's position among the values (-1 if missing), and the values as text."""
    values = column.array if isinstance(column.array, pd.Categorical) else pd.Categorical(column)
    return values.codes.astype(np.int64), [as_text(value) for value in values.categories.tolist()]


def _logged(values: Floats, kind: str, floor: float) -> Floats:
    if kind == "log":
        return np.log(np.where(values > 0, values, floor))
    return np.log1p(np.maximum(values, 0)) if kind == "log1p" else values
