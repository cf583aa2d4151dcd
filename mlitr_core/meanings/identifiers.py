"""Columns that number the patients, and measure nothing."""

import re

import numpy as np

from mlitr_core.arrays import Floats

ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|no|mrn|uuid|barcode|subject|patient|pid|index|row name)$|^id[\W_]"
    r"|(pat|patient|subj|subject|record|case|study)_?(id|num|number)$|pidnum)|[a-z]ID$"
)


def looks_like_id(name: str, values: Floats) -> bool:
    """Whether whole numbers (n,) that never repeat are named or spaced like an identifier."""
    if len(values) < 20 or np.any(values % 1 != 0) or len(np.unique(values)) < len(values):
        return False
    return bool(ID_NAME.search(name)) or bool(np.ptp(values) < 1.5 * len(values))
