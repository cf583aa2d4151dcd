"""Single values, to sensible digits."""

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats


def plain(value: object) -> str:
    """A covariate's value as it would be written in the notes."""
    if isinstance(value, float | int | np.number):
        if pd.isna(value):
            return "blank"
        size = abs(float(value))
        return f"{value:,.0f}" if size >= 1e4 else f"{value:.{3 if size < 1 else 5}g}"
    return str(value)


def rounded_like(value: float, column: Floats) -> str:
    """`value` with the decimals that give a typical value of its column three digits."""
    sizes = np.abs(column[np.abs(column) > 0])
    if not len(sizes) or (value % 1 == 0 and np.all(sizes % 1 == 0)):
        return f"{value:,.0f}"
    magnitude = int(np.floor(np.log10(np.quantile(sizes, 0.75))))
    return f"{value:,.{max(0, 2 - magnitude)}f}"
