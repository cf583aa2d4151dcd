"""Value labels that only fill the space between a scale's named points."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from mlitr_core.reading.blanks import is_blank
from mlitr_core.reading.text import level_order

_DASH_OR_DOTS = re.compile(r"[-._\u2013\u2014\u2026 ]*")
_SIGNS = re.compile(r"[^\w?]*")


def without_fillers(labels: Mapping[str, str], used: Iterable[str]) -> dict[str, str]:
    """The `labels` of a column's codes, less those such as the dashes in "none, -, -, worst".

    A dash fills space where its codes step evenly from one real point to the next, or away from
    the only one. Anywhere else, as at 9 after a scale to 5, it may say that a value is missing.
    """
    if "+" in labels.values():  # then a dash is a negative test
        return dict(labels)
    uses = Counter(labels.values())
    mute = {
        code
        for code, label in labels.items()
        if _DASH_OR_DOTS.fullmatch(label) or (uses[label] > 1 and _SIGNS.fullmatch(label))
    }
    if not mute:
        return dict(labels)
    blank = is_blank(pd.Series(list(labels.values()), dtype="str"))
    unknown = {code for code, gap in zip(labels, blank, strict=True) if gap} - mute
    values = {code: level_order(code)[0] for code in {*labels, *used} - unknown}
    codes = sorted((code for code in values if np.isfinite(values[code])), key=values.__getitem__)
    fillers, real = set[str](), len(set(codes) - mute)
    for is_mute, group in groupby(range(len(codes)), lambda i: codes[i] in mute):
        run = list(group)
        span = [values[code] for code in codes[max(run[0] - 1, 0) : run[-1] + 2]]
        placed = len(span) == len(run) + 2 or (real < 2 and len(run) > 1)
        if is_mute and placed and np.allclose(np.diff(span), span[1] - span[0]):
            fillers.update(codes[i] for i in run)
    return {code: label for code, label in labels.items() if code not in fillers}
