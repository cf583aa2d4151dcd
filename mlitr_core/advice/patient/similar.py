"""The past patients most like a new one, and what happened to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.cohort import Cohort

_TELLING, _MOST_TELLING = 1 / 3, 3
"""At most so many covariates must be shared for having this share of the largest relevance."""
_FEW = 1 / 3
_NEAR, _FEW_VALUES = 0.75, 5
"""Measurements are alike within so many SDs. A column of no more values than this must be equal."""


@dataclass(frozen=True)
class PastPatient:
    """The patient at `position` in the cohort."""

    position: int
    arm: str
    happened: str


def what_matters(rule: FittedRule, cohort: Cohort, patient: pd.Series) -> tuple[str, ...]:
    """The known covariates that a similar patient must share, the most telling first.

    They are those that move the figures most, and every finding that is either there or not and
    that few have, such as metastases: a model sees too little of those to weigh them.
    """
    relevance = pd.Series(rule.relevance, cohort.covariates.columns)
    relevance = relevance.sort_values(ascending=False, kind="stable")
    main = relevance[relevance >= _TELLING * relevance.iloc[0]].index[:_MOST_TELLING]

    def is_finding(name: str) -> bool:
        shares = cohort.covariates[name].value_counts(normalize=True)
        return len(shares) == 2 and shares.min() < _FEW

    known = relevance.index[patient[relevance.index].notna()]
    return tuple(name for name in known if name in main or is_finding(name))


def most_similar(
    rule: FittedRule,
    cohort: Cohort,
    x: Floats,
    patient: Floats,
    shared: tuple[str, ...],
    skip: int | None,
    left_out: Bools,
) -> tuple[PastPatient, ...]:
    """The nearest in each arm to `patient`, (p,), among those of `x`, (n, p), who are like them in
    the `shared` covariates. An arm may have none.

    A covariate counts in proportion to how much it moves expected outcomes. `skip` is the
    patient's own position, if they are in the cohort. The arms `left_out`, (k,), give nobody.
    """
    if cohort.is_stand_in:
        return ()
    relevance = dict(zip(cohort.covariates.columns, rule.relevance + 1e-12, strict=True))
    sources, gaps = np.array(rule.encoder.sources), np.abs(x - patient)
    weights = np.array([relevance[source] for source in sources])
    distance = gaps**2 @ (weights / np.maximum(x.std(axis=0), 0.5) ** 2)
    alike = np.arange(len(x)) != skip
    for name in shared:
        column = cohort.covariates[name]
        near = _NEAR if column.nunique() > _FEW_VALUES and not cohort.is_coded(name) else 1e-9
        alike &= (gaps[:, sources == name] <= near).all(axis=1) & column.notna().to_numpy()
    order = np.argsort(distance, kind="stable")
    order, phrases = order[alike[order]], cohort.unweighed.phrases
    each = 3 if len(cohort.arms) <= 2 else 2 if len(cohort.arms) <= 4 else 1
    return tuple(
        PastPatient(int(position), arm, phrases.happened(cohort.outcome, position))
        for code, arm in enumerate(cohort.arms)
        if not left_out[code]
        for position in order[cohort.arm[order] == code][:each]
    )
