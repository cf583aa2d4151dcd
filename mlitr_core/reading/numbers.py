"""Numbers as people type them: 1,234.5 and 1.234,5; <5; 90+ years; 45%; (0.3); 12 mg."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from mlitr_core.arrays import Bools, Floats
from mlitr_core.reading.options import Decimal
from mlitr_core.reading.patterns import fullmatch, match
from mlitr_core.reading.vocabulary import LIMITS, LIMITS_BEFORE

_MOST_GRADES = 10
_BEFORE = {sign: rf"(?i:{'|'.join(words)}) " for sign, words in LIMITS_BEFORE.items()}
_AFTER = {sign: re.compile(rf"(?i)^(.*) (?:{'|'.join(words)})\b") for sign, words in LIMITS.items()}
_MAY_BE_NUMBER = f"(?:{'|'.join(_BEFORE.values())})?[^A-Za-z]*[0-9\uff10-\uff19]"
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")
_PLUS = re.compile(r"^([0-9][0-9.,]*) ?\+( ?[A-Za-z%]*)$")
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
_DRESSED = re.compile(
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
    texts = pa.array(cells)
    point, comma = _both_ways(texts)
    bounded, unit = np.zeros(len(cells), bool), np.full(len(cells), "", object)
    odd = np.isnan(point) & np.isnan(comma)
    if odd.any() and (odd := odd & match(texts, _MAY_BE_NUMBER)).any():
        plain = [*map(_plain, texts.filter(odd).to_pylist())]
        # Among few values, 2+ is a grade.
        are_grades = len(cells) <= _MOST_GRADES and all(
            re.fullmatch(r"[0-9] ?\+", text) for text in plain if _PLUS.match(text)
        )
        parts = (_parts(text if are_grades else _PLUS.sub(r">=\1\2", text)) for text in plain)
        bounded[odd], digits, unit[odd] = zip(*parts, strict=True)
        point[odd], comma[odd] = _both_ways(pa.array(digits))
    return Readings(point, comma, bounded, unit)


def _plain(text: str) -> str:
    for sign, words in _BEFORE.items():
        text = re.sub(f"^{words}", sign, text)
    return re.sub(_WHOLE_DAYS, r"\1", unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY))


def _parts(text: str) -> tuple[bool, str, str]:
    """Whether the text is a limit, its digits and its unit. It has no digits if it is no number."""
    text = re.sub(_UNIT_SPELT_OUT, r"\1", text)
    for sign, words in _AFTER.items():
        text = words.sub(rf"{sign}\1", text)
    if not (found := _DRESSED.match(text)):
        return False, "", ""
    digits = re.sub(r"[ ']([0-9]{3})", r"\1", found["digits"])
    digits = re.sub(r"^([^-]*)-$", r"-\1", re.sub(r"^\((.*)\)$", r"-\1", digits))
    return bool(found["bound"]), digits, re.sub(_PLURAL, r"\1", (found["unit"] or "").lower())


def _both_ways(cells: pa.Array) -> tuple[Floats, Floats]:
    return _read(cells, _POINT, {",": ""}), _read(cells, _COMMA, {".": "", ",": "."})


def _read(cells: pa.Array, pattern: str, marks: dict[str, str]) -> Floats:
    """(n,) the values of the cells that fit the pattern, once their `marks` are replaced."""
    values, fits = np.full(len(cells), np.nan), fullmatch(cells, pattern)
    digits = cells.filter(fits)
    for old, new in marks.items():
        digits = compute.replace_substring(digits, old, new)
    values[fits] = digits.cast(pa.float64()).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)
