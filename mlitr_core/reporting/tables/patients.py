"""The patients of each arm: Table 1, as treated and after weighting."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.eligibility import may_have
from mlitr_core.matching.balance import effective_size, measure_balance
from mlitr_core.reporting.tables.values import padded
from mlitr_core.wording.grammar import in_sentence
from mlitr_core.wording.values import rounded_like

TABLE_ONE_NOTE = (
    "The standardised difference is the largest between any two arms, in the patients who may have "
    "both, on the scale that the models use, with a typical value for any blank. Under 0.1 is "
    "negligible."
)
MOST_WEIGHTED_ARMS = 4
"""With more, a page has room only for the difference after weighting."""


class _Row(NamedTuple):
    """Flags to count or numbers to take the median of, where `known`. A covariate's difference is
    measured on what the models see, `encoded`. Each is (n,)."""

    label: str
    values: Bools | Floats
    known: Bools
    encoded: Bools | Floats | None = None

    def observed(self, group: Bools, dash: str = " to ") -> str:
        own = self.values[group & self.known]
        if not len(own):
            return ""
        if own.dtype == bool:
            return f"{own.sum():,} ({own.mean():.0%})"
        low, middle, high = map(self._rounded, np.percentile(own, [25, 50, 75]))
        return f"{middle} ({low}{' to ' if low.startswith('−') else dash}{high})"

    def weighted(self, weights: Floats) -> str:
        own, weights = self.values[self.known], weights[self.known]
        if not weights.any():
            return ""
        if own.dtype == bool:
            return f"{np.average(own, weights=weights):.0%}"
        return self._rounded(np.quantile(own, 0.5, weights=weights, method="inverted_cdf"))

    def _rounded(self, value: float) -> str:
        return rounded_like(value, self.values[self.known].astype(float)).replace("-", "−")


def table_one(cohort: Cohort) -> pd.DataFrame:
    """Covariates and outcome by arm, as text: median (quartiles), or count (% of those known)."""
    groups = [np.ones(len(cohort), bool), *(cohort.arm == a for a in range(len(cohort.arms)))]
    rows = [["Patients", *(f"{group.sum():,}" for group in groups), ""]]
    for row in (*_covariates(cohort), *_outcomes(cohort)):
        label = row.label + ", median (quartiles)" * (row.values.dtype != bool)
        rows.append([label, *map(row.observed, groups), _text(_difference(cohort, row))])
    heads = ["Characteristic", "All patients"]
    last = "Standardised difference"
    heads += [f"{arm} (arm)" if arm in (*heads, last) else arm for arm in cohort.arms]
    return pd.DataFrame(rows, columns=[*heads, last])


class WeightedTableOne:
    """The same before and after weighting by `weights`, (n,). `differences` has each covariate
    row's standardised difference, in those two columns."""

    def __init__(self, cohort: Cohort, weights: Floats) -> None:
        self._cohort, self._weights, self._rows = cohort, weights, list(_covariates(cohort))
        self.differences = np.array(
            [[_difference(cohort, row, own) for own in (None, weights)] for row in self._rows]
        )

    def table(self, most: int | None = None) -> pd.DataFrame:
        """With at `most` so many rows of covariates: those that differ most."""
        cohort, kept = self._cohort, np.argsort(-self.differences.max(axis=1), kind="stable")[:most]
        groups = [cohort.arm == code for code in range(len(cohort.arms))]
        weights = [self._weights * own for own in groups if len(groups) <= MOST_WEIGHTED_ARMS]
        sizes = [f"{effective_size(own):,.0f}" for own in weights]
        rows = [["Patients", *(f"{own.sum():,}" for own in groups), "", *sizes]]
        for place in sorted(kept):
            row, (before, after) = self._rows[place], map(_text, self.differences[place])
            seen = [row.observed(own, "–") for own in groups]
            rows.append([row.label, *seen, before, *map(row.weighted, weights), after])
        rows.append(["Outcomes, unadjusted"])
        rows += [[row.label, *(row.observed(g, "–") for g in groups)] for row in _outcomes(cohort)]
        heads = [("Before weighting", name) for name in (*cohort.arms, "SMD")]
        later = "After weighting" if weights else "After"
        heads += [(later, name) for name in (*cohort.arms[: len(weights)], "SMD")]
        return padded(rows, [("", "Characteristic"), *heads])

    def largest(self, is_weighted: bool) -> str:
        """The largest difference, with its row: "0.62 (Age)"."""
        own = self.differences[:, int(is_weighted)]
        return f"{_text(own.max())} ({self._rows[own.argmax()].label})"


def _covariates(cohort: Cohort) -> Iterator[_Row]:
    for coding in Encoder.fit(cohort.covariates, cohort.study.log).codings:
        name, column = coding.source, cohort.covariates[coding.source]
        known, title = column.notna().to_numpy(), cohort.label(name)
        if cohort.is_coded(name) or column.nunique() <= 2:
            levels = pd.Categorical(column).categories.tolist()
            for level in levels[len(levels) == 2 :]:
                has = (column == level).to_numpy()
                filled = has | (~known & (level == coding.fill))
                yield _Row(f"{title}: {cohort.shown(name, level)}", has, known, filled)
        else:
            yield _Row(title, column.to_numpy(), known, coding.transform(column)[0])
        if not known.all():
            yield _Row(f"{title}: missing", ~known, np.ones_like(known), ~known)


def _outcomes(cohort: Cohort) -> Iterator[_Row]:
    everyone = np.ones(len(cohort), bool)
    for label, values in cohort.phrases.table_rows(cohort.outcome).items():
        yield _Row(label, values, everyone)
    for name, further in cohort.also.items():
        own = cohort.about(name).phrases.table_rows(further.outcome)
        for label, values in own.items():
            title = f"{name}: {in_sentence(label)}" if len(own) > 1 else name
            yield _Row(title, values, further.known)
        if not further.known.all():
            yield _Row(f"{name}: missing", ~further.known, everyone)


def _difference(cohort: Cohort, row: _Row, weights: Floats | None = None) -> float:
    """NaN for an outcome. Where too few may have both of two arms, all their patients count."""
    if row.encoded is None:
        return np.nan
    x, arms = row.encoded[:, None].astype(float), len(cohort.arms)
    found = measure_balance(x, cohort.arm, arms, weights).smd[:, 0]
    for place, pair in enumerate(combinations(range(arms), 2)):
        both = may_have(cohort)[:, pair].all(axis=1)
        rows, second = np.isin(cohort.arm, pair), (cohort.arm == pair[1]).astype(np.int64)
        if not both.all() and np.bincount(second[rows & both], minlength=2).min() > 1:
            own = np.where(both, 1.0 if weights is None else weights, 0.0)
            found[place] = measure_balance(x[rows], second[rows], 2, own[rows]).smd[0, 0]
    return float(found.max())


def _text(difference: float) -> str:
    return (
        "" if np.isnan(difference) else "complete" if np.isinf(difference) else f"{difference:.2f}"
    )
