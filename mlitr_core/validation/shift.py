"""How the patients of another cohort differ from those of the first."""

from dataclasses import dataclass
from math import floor, log10

import numpy as np
import pandas as pd

from mlitr_core.advice.phrases import as_shown
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import NumberCoding
from mlitr_core.impersonal import FEW, FEWEST, is_few
from mlitr_core.matching.balance import measure_balance
from mlitr_core.wording.values import plain

_DECIMALS = 8
_STEPS = 5
"""Rounding leaves at least so many steps between the outer quartiles."""


@dataclass(frozen=True)
class Shift:
    """One covariate, as it is at `first` and `here`, in words, among those for whom it is known.

    `smd` is the absolute standardised difference. For categories it is the largest, and the words
    are the shares of one `category`. It is None where it is infinite, or the covariate is blank
    for nearly all of a cohort. `blank` is the share here. No words tell of under ten patients.
    """

    covariate: str
    category: str
    smd: float | None
    first: str
    here: str
    blank: float


def shifts(first: Cohort, covariates: pd.DataFrame, share: Floats) -> tuple[Shift, ...]:
    """One for each of the `covariates`, which are typed like the first cohort's.

    `share`, (n,), is how much of a patient each of their rows is.
    """
    return tuple(_shift(first, str(name), column, share) for name, column in covariates.items())


def _shift(first: Cohort, name: str, column: pd.Series, share: Floats) -> Shift:
    before, blank = first.covariates[name], float(column.isna().mean())
    parts = before.dropna(), column.dropna()
    weights = first.share[before.notna()], share[column.notna()]
    if min(own.sum().round(_DECIMALS) for own in weights) < FEWEST:
        return Shift(name, "", None, "", "", blank)
    both, group = pd.concat(parts), np.repeat([0, 1], list(map(len, parts)))
    category, words = "", ["", ""]
    if first.is_coded(name) or both.nunique() <= 2:
        flags = pd.get_dummies(both, dtype=float).iloc[:, ::-1]
        by_level = measure_balance(flags.to_numpy(), group, 2).smd[0].round(_DECIMALS)
        counts = [own @ flags.to_numpy()[group == code] for code, own in enumerate(weights)]
        smd, is_common = by_level.max(), np.max(counts, axis=0).round(_DECIMALS) >= FEWEST
        if is_common.any():
            place = int(np.where(is_common, by_level, -1).argmax())
            category = as_shown(first, name, flags.columns[place])
            words = [_share(own[place], own.sum()) for own in counts]
    else:
        x = NumberCoding.fit(name, both.to_numpy(), name in first.study.log).transform(both)[0]
        smd = measure_balance(x[:, None], group, 2).smd[0, 0].round(_DECIMALS)
        words = [_quartiles(part) for part in parts]
    return Shift(
        name, category, float(smd) if np.isfinite(smd) else None, words[0], words[1], blank
    )


def _share(count: float, whole: float) -> str:
    if is_few(round(count, _DECIMALS)):
        return f"{FEW} patients"
    return f"all but {FEW}" if is_few(round(whole - count, _DECIMALS)) else f"{count / whole:.0%}"


def _quartiles(values: pd.Series) -> str:
    """Each is some patient's value, so it keeps two digits, or those that their spread needs."""
    quartiles = values.quantile([0.25, 0.5, 0.75]).tolist()
    step = (quartiles[2] - quartiles[0]) / _STEPS or np.inf
    low, median, high = (
        plain(each and round(each, -floor(log10(min(step, abs(each) / 10))))) for each in quartiles
    )
    return f"{median} ({low} to {high})"
