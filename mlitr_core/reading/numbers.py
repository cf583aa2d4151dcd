"""Numbers as people type them: 1,234.5 and 1.234,5; <5; 90+ years; 45%; (0.3); 12 mg."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats
from mlitr_core.reading.options import Decimal
from mlitr_core.reading.vocabulary import LIMITS, LIMITS_BEFORE

_MOST_GRADES = 10
_PLURAL = r"^(year|yr|month|week|day|hour)s$"
_UNIT_SPELT_OUT = r"[a-z]+/[a-z]+ \(([a-z]+/[a-zA-Z]+)\)$"  # SEER's nanograms/milliliter (ng/ml)
_WHOLE_DAYS = r"( days?),? 0?0:00:00$"  # a stored duration
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_POINT = (
    r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]*)?)"
    + _EXPONENT
)
_COMMA = (
    r"[+-]?(?:[0-9]+(?:,[0-9]+)?|,[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?)" + _EXPONENT
)
_DRESSED = (
    r"^(?P<bound>[<>]=?|[≤≥])?\s*[$€£¥]?\s*(?P<digits>[-+(]?[0-9.,][0-9.,' ]*?(?:[eE][+-]?[0-9]+)?"
    r"[-)]?)\s*(?P<unit>%|[$€£¥]|[A-Za-zμ°][A-Za-zμ°/.]*(?:[23]|/[0-9.]+[a-z]+2?)?)?$"
)


@dataclass(frozen=True, eq=False)
class Readings:
    """Each of n cells read with a decimal point and with a decimal comma; NaN where it cannot be.

    `bounded` marks cells such as <5, which read as their limit. `unit` is what followed the digits.
    """

    point: Floats
    comma: Floats
    bounded: Bools
    unit: np.ndarray

    @property
    def numeric(self) -> Bools:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def ambiguous(self) -> Bools:
        return np.abs(self.point - self.comma) > 0

    @property
    def evidence(self) -> dict[Decimal, int]:
        """How many cells can only be read with each decimal mark."""
        no_point, no_comma = np.isnan(self.point), np.isnan(self.comma)
        return {".": int((no_comma & ~no_point).sum()), ",": int((no_point & ~no_comma).sum())}

    def values(self, decimal: Decimal | None) -> Floats:
        """(n,) with `decimal` settling the ambiguous cells, which are NaN without it."""
        first, second = (self.comma, self.point) if decimal == "," else (self.point, self.comma)
        values = np.where(np.isnan(first), second, first)
        return values if decimal else np.where(self.ambiguous, np.nan, values)


def read_numbers(cells: pd.Series) -> Readings:
    """Both readings of `cells` (n,), which hold trimmed text."""
    cells = cells.reset_index(drop=True)
    point, comma = _both_ways(cells)
    bounded, unit = np.zeros(len(cells), bool), np.full(len(cells), "", object)
    odd = cells[np.isnan(point) & np.isnan(comma)]
    for sign, words in LIMITS_BEFORE.items():
        odd = odd.str.replace(rf"(?i)^(?:{'|'.join(words)}) ", sign, regex=True)
    odd = odd[odd.str.contains("^[^A-Za-z]*[0-9\uff10-\uff19]")]
    if len(odd):
        plain = odd.str.normalize("NFKC").str.replace("[\u2212\u2013]", "-", regex=True)
        plain = plain.str.replace("\u2019", "'").str.replace(_WHOLE_DAYS, r"\1", regex=True)
        plain = _limits_in_front(plain, are_few=len(cells) <= _MOST_GRADES)
        parts = plain[plain.str.match(_DRESSED)].str.extract(_DRESSED).fillna("")
        digits = parts["digits"].str.replace(r"[ ']([0-9]{3})", r"\1", regex=True)
        digits = digits.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
        digits = digits.str.replace(r"^([^-]*)-$", r"-\1", regex=True)
        point[parts.index], comma[parts.index] = _both_ways(digits)
        bounded[parts.index] = parts["bound"] != ""
        unit[parts.index] = parts["unit"].str.lower().str.replace(_PLURAL, r"\1", regex=True)
    return Readings(point, comma, bounded, unit)


def _limits_in_front(cells: pd.Series, *, are_few: bool) -> pd.Series:
    """85+ years, and 90 or older, written with >=. Among few values, 2+ is a grade."""
    plus = r"^([0-9][0-9.,]*) ?\+( ?[A-Za-z%]*)$"
    if not (are_few and cells[cells.str.match(plus)].str.fullmatch(r"[0-9] ?\+").all()):
        cells = cells.str.replace(plus, r">=\1\2", regex=True)
    cells = cells.str.replace(_UNIT_SPELT_OUT, r"\1", regex=True)
    for sign, words in LIMITS.items():
        cells = cells.str.replace(rf"(?i)^(.*) (?:{'|'.join(words)})\b", rf"{sign}\1", regex=True)
    return cells


def _both_ways(cells: pd.Series) -> tuple[Floats, Floats]:
    point, comma = np.full(len(cells), np.nan), np.full(len(cells), np.nan)
    fits = cells.str.fullmatch(_POINT).to_numpy(bool)
    point[fits] = _to_float(cells[fits].str.replace(",", ""))
    fits = cells.str.fullmatch(_COMMA).to_numpy(bool)
    comma[fits] = _to_float(cells[fits].str.replace(".", "").str.replace(",", "."))
    return point, comma


def _to_float(digits: pd.Series) -> Floats:
    values = digits.astype("float64[pyarrow]").to_numpy(float)
    return np.where(np.isfinite(values), values, np.nan)
