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

    A lead that the cohort's average does not explain always gets its largest reason.
    """

    def lead(points: Floats) -> Floats:
        return cohort.sign * rule.expectation.means(points)[:, pair] @ np.array([1, -1])

    pushes = contributions(rule.encoder, x, patient, lead)
    largest = np.argsort(-np.abs(pushes), kind="stable")[:_MOST_REASONS]
    shown = {int(place) for place in largest if abs(pushes[place]) > least}
    if usual_lead(rule, cohort, pair) <= 0 < min(lead(patient[None])[0], pushes.max()):
        shown.add(int(pushes.argmax()))
    names = cohort.covariates.columns
    return tuple(
        Reason(names[j], float(pushes[j])) for j in sorted(shown, key=lambda j: -pushes[j])
    )


def usual_lead(rule: FittedRule, cohort: Cohort, pair: list[int]) -> float:
    """The first arm's mean lead over the second, in the cohort's patients who may have both."""
    both = may_have(cohort)[:, pair].all(axis=1)
    return float(np.mean(rule.merit[both][:, pair] @ [1, -1])) if both.any() else 0.0
