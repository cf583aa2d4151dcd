"""Which cells say that a value is missing."""

import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.reading.vocabulary import MISSING, MISSING_AMONG_NUMBERS, REDCAP_CODES

_BRACKETS = "[]()'"
_MISSING = [word.strip(_BRACKETS) for word in MISSING]
_REDCAP_LABEL = rf"(?i:[a-z ]+) \((?:{'|'.join(REDCAP_CODES).upper()})\)"
_REDCAP_WORDS = r"no |not |unk|asked|temporarily|masked|invalid|sufficient|insufficient"


def is_blank(cells: pd.Series) -> Bools:
    """(n,) which of one column's trimmed `cells` say that the value is missing."""
    words = _words(cells)
    blank = words.isin(_MISSING)
    if (rest := words[~blank]).str.match(r"[a-z]").any():
        blank |= cells.str.fullmatch(_REDCAP_LABEL) & words.str.match(_REDCAP_WORDS)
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
