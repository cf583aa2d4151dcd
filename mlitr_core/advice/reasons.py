"""What puts one arm ahead of another for a patient."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.advice.influence import contributions
from mlitr_core.advice.rule import FittedRule
from mlitr_core.arrays import Floats
from mlitr_core.learners.eligibility import may_have
from mlitr_core.study.cohort import Cohort

_MOST_REASONS = 4


@dataclass(frozen=True)
class Reason:
    """What a covariate adds to the first arm's lead over the second; it may be negative."""

    covariate: str
    push: float


def reasons_between(
    rule: FittedRule, cohort: Cohort, x: Floats, patient: Floats, pair: list[int], least: float
) -> tuple[Reason, ...]:
    """The largest pushes either way that pass `least`, for a `patient`, (p,), among `x`, (n, p).

    A lead that most patients do not share always gets its largest reason.
    """

    def lead(points: Floats) -> Floats:
        return cohort.sign * rule.expectation.means(points)[:, pair] @ np.array([1, -1])

    pushes = contributions(rule.encoder, x, patient, lead)
    largest = np.argsort(-np.abs(pushes), kind="stable")[:_MOST_REASONS]
    shown = {int(place) for place in largest if abs(pushes[place]) > least}
    if share_ahead(rule, cohort, pair) <= 0.5 and pushes.max() > 0:
        shown.add(int(pushes.argmax()))
    names = cohort.covariates.columns
    return tuple(
        Reason(names[j], float(pushes[j])) for j in sorted(shown, key=lambda j: -pushes[j])
    )


def share_ahead(rule: FittedRule, cohort: Cohort, pair: list[int]) -> float:
    """The share of the patients who may have both arms for whom the first has the better figure."""
    first, second = rule.merit[may_have(cohort)[:, pair].all(axis=1)][:, pair].T
    return float(np.mean(first > second)) if len(first) else 0.5
