"""What puts one arm ahead of another for a patient."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.influence import contributions
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort

_MOST_REASONS = 4


@dataclass(frozen=True)
class Reason:
    """What a covariate adds to the first arm's lead over the second; it may be negative."""

    covariate: str
    push: float


def reasons_between(
    rule: FittedRule, cohort: Cohort, x: Floats, patient: Floats, pair: list[int], least: float
) -> tuple[Reason, ...]:
    """The largest pushes either way that pass `least`, for a `patient`, (p,), among `x`, (n, p)."""

    def lead(points: Floats) -> Floats:
        return cohort.sign * rule.expectation.means(points)[:, pair] @ np.array([1, -1])

    pushes = contributions(rule.encoder, x, patient, lead)
    largest = np.argsort(-np.abs(pushes), kind="stable")[:_MOST_REASONS]
    names = cohort.covariates.columns
    reasons = [Reason(names[j], float(pushes[j])) for j in largest if abs(pushes[j]) > least]
    return tuple(sorted(reasons, key=lambda reason: -reason.push))
