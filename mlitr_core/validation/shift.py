"""How the patients of another cohort differ from those of the first."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.advice.phrases import as_shown
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import NumberCoding
from mlitr_core.matching.balance import measure_balance
from mlitr_core.wording.values import plain

_DECIMALS = 8
_FEWEST_SHOWN = 5
"""Neither a category nor a median is shown for fewer patients."""


@dataclass(frozen=True)
class Shift:
    """One covariate, as it is at `first` and `here`, in words, among those for whom it is known.

    `smd` is the absolute standardised difference. For categories it is the largest, and the words
    are the shares of one `category`. It is None where it is infinite, or the covariate is blank
    throughout a cohort. `blank` is the share here.
    """

    covariate: str
    category: str
    smd: float | None
    first: str
    here: str
    blank: float


def shifts(first: Cohort, covariates: pd.DataFrame) -> tuple[Shift, ...]:
    """One for each of the `covariates`, which are typed like the first cohort's."""
    return tuple(_shift(first, str(name), column) for name, column in covariates.items())


def _shift(first: Cohort, name: str, column: pd.Series) -> Shift:
    parts, blank = (first.covariates[name].dropna(), column.dropna()), float(column.isna().mean())
    if min(map(len, parts)) < _FEWEST_SHOWN:
        return Shift(name, "", None, "", "", blank)
    both, group = pd.concat(parts), np.repeat([0, 1], list(map(len, parts)))
    category, words = "", ["", ""]
    if first.is_coded(name) or both.nunique() <= 2:
        flags = pd.get_dummies(both, dtype=float).iloc[:, ::-1]
        by_level = measure_balance(flags.to_numpy(), group, 2).smd[0].round(_DECIMALS)
        smd, is_common = by_level.max(), flags.sum() >= _FEWEST_SHOWN
        if is_common.any():
            level = flags.columns[int(np.where(is_common, by_level, -1).argmax())]
            category = as_shown(first, name, level)
            words = [f"{(part == level).mean():.0%}" for part in parts]
    else:
        x = NumberCoding.fit(name, both.to_numpy(), name in first.study.log).transform(both)[0]
        smd = measure_balance(x[:, None], group, 2).smd[0, 0].round(_DECIMALS)
        words = [_quartiles(part) for part in parts]
    return Shift(
        name, category, float(smd) if np.isfinite(smd) else None, words[0], words[1], blank
    )


def _quartiles(values: pd.Series) -> str:
    low, median, high = (plain(float(f"{q:.3g}")) for q in values.quantile([0.25, 0.5, 0.75]))
    return f"{median} ({low} to {high})"
