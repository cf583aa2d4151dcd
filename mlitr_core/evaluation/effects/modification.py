"""One test of whether any covariate changes the differences between the arms.

If none does, each patient's scores, less their mean over the arms, are uncorrelated with anything
known beforehand. That is tried for the ranks of each covariate, and for two summaries that the
folds predicted without the patient's outcome: the prognosis, and the differences themselves. Liu
and Xie's Cauchy combination joins the tests, whatever their dependence.

The differences are on the scale of the values. A constant hazard or odds ratio makes them vary with
the prognosis, and that counts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr
from scipy.stats import rankdata

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.simplex import simplex

_FEWEST = 60
_FEWEST_APART = 20
"""A covariate needs so many patients off its commonest value."""
_SHARES = 0.7, 0.15, 0.15
"""The weights of all the covariates, of the prognosis and of the predicted differences."""
_OWN_NOISE = 2.0
"""The predictions were learned from the other patients' scores, so each pair counts twice."""


@dataclass(frozen=True, eq=False)
class Modification:
    """The test's `p`, and the `covariate` that speaks most for it; "" if a summary does."""

    p: float
    covariate: str


def modification(cohort: Cohort, stack: FoldStack) -> Modification | None:
    """Among the patients who may have every arm. None if they are few, or there are no scores."""
    rows = stack.eligible.all(axis=1)
    if stack.folds[0].scored is None or stack.share[rows].sum() < _FEWEST or len(stack.arms) < 2:
        return None
    share, vertices = stack.share[rows], simplex(len(stack.arms))
    patient = np.arange(len(share)) if stack.patient is None else stack.patient[rows]

    def centred(values: Floats) -> Floats:
        return np.asarray(values - np.average(values, axis=0, weights=share))

    contrasts = centred(stack.stacked("scores").mean(axis=0)[rows] @ vertices)

    def chi_square(terms: Floats) -> tuple[float, int]:
        """That the columns of `terms`, (m, d), have a mean of zero, and its degrees of freedom."""
        sums = _by_patient(share[:, None] * terms, patient)
        inverse, total = np.linalg.pinv(sums.T @ sums, hermitian=True), sums.sum(axis=0)
        return float(total @ inverse @ total) / stack.inflation, terms.shape[1]

    def p_of(column: Floats) -> float:
        statistic, freedom = chi_square(centred(rankdata(column.round(9)))[:, None] * contrasts)
        return float(chdtrc(freedom, statistic))

    levels = (encoder := Encoder.fit(cohort.covariates, cohort.study.log)).every_level()
    columns = zip(
        levels.sources, levels.of(encoder.transform(cohort.covariates))[rows].T, strict=True
    )
    tests = [
        (p_of(column), name)
        for name, column in columns
        if len(column) - np.unique(column.round(9), return_counts=True)[1].max() >= _FEWEST_APART
    ]
    predicted = _within_folds(stack, stack.stacked("predicted"))[rows]
    along = np.sum(centred(predicted @ vertices) * contrasts, axis=1, keepdims=True)
    z = np.sign(share @ along[:, 0]) * np.sqrt(chi_square(along)[0] / _OWN_NOISE)
    weights = np.array([_SHARES[0] / max(len(tests), 1)] * len(tests) + [*_SHARES[1:]])
    tests += [(p_of(predicted.mean(axis=1)), ""), (float(ndtr(-z)), "")]
    # A p near one would outweigh the rest.
    terms = weights / np.tan(np.pi * np.clip([p for p, _ in tests], 1e-15, 0.9)) / weights.sum()
    return Modification(float(np.arctan2(1, terms.sum()) / np.pi), tests[int(terms.argmax())][1])


def _within_folds(stack: FoldStack, predicted: Floats) -> Floats:
    """(n, k) from (R, n, k), less each fold's mean: its model is high where its own ran low."""
    fold = stack.gather(lambda each: np.full(len(each.rows), each.fold))
    centred = predicted.copy()
    for own, number in zip(centred, fold, strict=True):
        for code in np.unique(number):
            own[number == code] -= own[number == code].mean(axis=0)
    return np.asarray(centred.mean(axis=0))


def _by_patient(terms: Floats, patient: Ints) -> Floats:
    return np.column_stack([np.bincount(patient, column) for column in terms.T])
