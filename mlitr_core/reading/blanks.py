"""Which cells say that a value is missing."""

import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.reading.vocabulary import (
    MISSING,
    MISSING_AMONG_NUMBERS,
    REDCAP_CODES,
    REDCAP_LABELS,
)

_BRACKETS = "[]()'"
_MISSING = [word.strip(_BRACKETS) for word in MISSING]
_REDCAP_LABEL = rf"(?:{'|'.join(REDCAP_LABELS)}) \((?:{'|'.join(REDCAP_CODES)})"


def is_blank(cells: pd.Series) -> Bools:
    """(n,) which of one column's trimmed `cells` say that the value is missing."""
    words = _words(cells)
    blank = words.isin(_MISSING)
    if (rest := words[~blank]).str.match(r"[a-z]").any():
        blank |= words.str.fullmatch(_REDCAP_LABEL)  # its closing bracket has gone
        doubtful = rest.str.fullmatch("|".join(MISSING_AMONG_NUMBERS))
        if rest[~doubtful].str.match(r"\W*\d").mean() > 0.5:
            blank |= doubtful.reindex(words.index, fill_value=False)
        denied = words[blank & words.str.startswith("not ")].str.removeprefix("not ")
        blank[denied.index[denied.isin(rest)]] = False  # "Not done" beside "Done" is an answer
    if words.isin(["+", "++", "+++"]).any() or ((words == "1+").any() and (words != "0").all()):
        blank &= ~is_dash(cells)  # a negative test
    return blank.to_numpy(bool, copy=True)


def is_dash(cells: pd.Series) -> Bools:
    """(n,) which of the trimmed `cells` are a dash: missing, or else a negative test."""
    return _words(cells).isin(["-", "\u2013"]).to_numpy(bool)


def _words(cells: pd.Series) -> pd.Series:
    return cells.str.lower().str.strip(_BRACKETS)
