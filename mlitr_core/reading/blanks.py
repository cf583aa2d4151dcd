"""Which cells say that a value is missing."""

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from mlitr_core.arrays import Bools
from mlitr_core.reading.patterns import fullmatch, match
from mlitr_core.reading.vocabulary import (
    MISSING,
    MISSING_AMONG_NUMBERS,
    REDCAP_CODES,
    REDCAP_LABELS,
)

_BRACKETS = "[]()'"
_MISSING = {word.strip(_BRACKETS) for word in MISSING}
_DASHES = {"-", "\u2013"}
_NUMBER = r"[^\pL\pN_]*\p{Nd}"
_REDCAP_LABEL = rf"(?:{'|'.join(REDCAP_LABELS)}) \((?:{'|'.join(REDCAP_CODES)})"


def is_blank(cells: pd.Series) -> Bools:
    """(n,) which of one column's trimmed `cells` say that the value is missing."""
    words = _words(cells)
    texts = words.to_pylist()
    blank, present = _among(texts, _MISSING), set(texts)
    rest = ~blank
    if match(words, "[a-z]")[rest].any():
        blank |= fullmatch(words, _REDCAP_LABEL)  # its closing bracket has gone
        doubtful = rest & fullmatch(words, "|".join(MISSING_AMONG_NUMBERS))
        others = rest & ~doubtful
        if doubtful.any() and match(words, _NUMBER)[others].sum() > others.sum() / 2:
            blank |= doubtful
        # "Not done" beside "Done" is an answer.
        blank &= ~_among(texts, {f"not {word}" for word in present - _MISSING})
    if present & {"+", "++", "+++"} or ("1+" in present and "0" not in present):
        blank &= ~_among(texts, _DASHES)  # a negative test
    return blank


def is_dash(cells: pd.Series) -> Bools:
    """(n,) which of the trimmed `cells` are a dash: missing, or else a negative test."""
    return _among(_words(cells).to_pylist(), _DASHES)


def _words(cells: pd.Series) -> pa.Array:
    return compute.utf8_trim(compute.utf8_lower(pa.array(cells)), _BRACKETS)


def _among(texts: list[str], words: set[str]) -> Bools:
    return np.fromiter(map(words.__contains__, texts), bool, len(texts))
