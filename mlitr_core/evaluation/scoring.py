"""Doubly robust scores of test patients under every arm. They know nothing of any rule."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.learners.training import Training
from mlitr_core.matching.weights import score_weights
from mlitr_core.models.propensity import with_closures
from mlitr_core.models.scores import doubly_robust_scores
from mlitr_core.models.survival import curves_at
from mlitr_core.outcomes.kind import Unbiased

CURVE_POINTS = 25


@dataclass(frozen=True, eq=False)
class ArmScores:
    """Of m patients who had `arm`, (m,), in the outcome's own unit and sign.

    Attributes
    ----------
    predicted, propensity : (m, k); the propensities are not clipped.
    weight : (m,) the balancing weights.
    """

    arm: Ints
    predicted: Floats
    propensity: Floats
    weight: Floats
    unbiased: Unbiased

    @property
    def scores(self) -> Floats:
        """(m, k) those of the response."""
        return doubly_robust_scores(self.predicted, self.weight, self.arm, self.unbiased.response)

    def curves(self, choices: dict[str, Ints], as_treated: str) -> dict[str, Floats]:
        """(m, points) the scores for being event-free at evenly spaced times, under each rule's
        `choices`, (m,), and under the name `as_treated`. None unless the outcome is timed."""
        if (curves := self.unbiased.curves) is None:
            return {}
        rows, by_arm = np.arange(len(self.arm)), curves.modelled.copy()
        by_arm[rows, self.arm] += (curves.observed - by_arm[rows, self.arm]) * self.weight[:, None]
        by_rule = {rule: by_arm[rows, chosen] for rule, chosen in choices.items()}
        even = np.tile(np.linspace(0, curves.times[-1], CURVE_POINTS), (len(rows), 1))
        return {
            rule: curves_at(curves.times, own, even)
            for rule, own in (by_rule | {as_treated: curves.observed}).items()
        }


def score_arms(cohort: Cohort, training: Training, x: Floats, test: Ints) -> ArmScores:
    """Score the `test` rows by the `training` patients' models.

    The weights balance the whole cohort, `x`, which takes no test patient's outcome.
    """
    model, arm = training.outcome_fit.model, cohort.arm[test]
    predictor = model.predictor(x)
    propensity = training.assignment_model.predict(with_closures(x, cohort.eligible))
    merit = model.link.merit(predictor)
    weight = score_weights(x, cohort.arm, merit, propensity, cohort.eligible, cohort.share)
    unbiased = cohort.kind.unbiased(
        cohort.outcome[test], x[test], arm, predictor[test], training, training
    )
    return ArmScores(arm, cohort.sign * merit[test], propensity[test], weight[test], unbiased)
