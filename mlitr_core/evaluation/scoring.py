"""Doubly robust scores of test patients under every arm. They know nothing of any rule."""

from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.learners.measures import unbiased_measures
from mlitr_core.learners.training import Training
from mlitr_core.matching.weights import score_weights
from mlitr_core.models.joint import JointModel
from mlitr_core.models.propensity import with_closures
from mlitr_core.models.scores import doubly_robust_scores
from mlitr_core.models.survival import curves_at
from mlitr_core.outcomes.kind import Curves, Unbiased

CURVE_POINTS = 25


@dataclass(frozen=True, eq=False)
class PartScores:
    """For each part and measure of a `JointModel`: the `scores`, (m, k, P, 2), and the `response`,
    (m, P, 2). `causes` are curves of having had each, with an axis for them before the times."""

    scores: Floats
    response: Floats
    causes: Curves | None


@dataclass(frozen=True, eq=False)
class ArmScores:
    """Of m patients who had `arm`, (m,), in the outcome's own unit and sign.

    Attributes
    ----------
    predicted, propensity : (m, k); the propensities are not clipped.
    weight : (m,) the balancing weights.
    unbiased : of the main outcome, whatever is weighed into `predicted` and the `response`.
    """

    arm: Ints
    predicted: Floats
    response: Floats
    propensity: Floats
    weight: Floats
    unbiased: Unbiased
    parts: PartScores | None

    @property
    def scores(self) -> Floats:
        """(m, k) those of the response."""
        return doubly_robust_scores(self.predicted, self.weight, self.arm, self.response)

    def curves(
        self, curves: Curves, choices: dict[str, Ints], as_treated: str
    ) -> dict[str, Floats]:
        """(m, ..., points) the scores for `curves` at evenly spaced times, under each rule's
        `choices`, (m,), and under the name `as_treated`."""
        rows, times = np.arange(len(self.arm)), curves.times
        by_arm = doubly_robust_scores(curves.modelled, self.weight, self.arm, curves.observed)
        by_rule = {rule: by_arm[rows, chosen] for rule, chosen in choices.items()}
        even = np.tile(np.linspace(0, times[-1], CURVE_POINTS), (by_arm[:, 0, ..., 0].size, 1))
        return {
            rule: curves_at(times, own.reshape(len(even), -1), even).reshape(*own.shape[:-1], -1)
            for rule, own in (by_rule | {as_treated: curves.observed}).items()
        }


def score_arms(cohort: Cohort, training: Training, x: Floats, test: Ints) -> ArmScores:
    """Score the `test` rows by the `training` patients' models.

    The weights balance the whole cohort, `x`, which takes no test patient's outcome.
    """
    model, arm = training.model, cohort.arm[test]
    predictor = model.predictor(x)
    propensity = training.assignment_model.predict(with_closures(x, cohort.eligible))
    merit = model.main_merit(predictor)
    weight = score_weights(x, cohort.arm, merit, propensity, cohort.eligible, cohort.share)[test]
    predictor, parts = predictor[test], None
    unbiased = cohort.kind.unbiased(
        cohort.outcome[test], x[test], arm, predictor, training, training
    )
    predicted, response = cohort.sign * merit[test], unbiased.response
    if isinstance(model, JointModel):
        also = tuple(cohort.also.values())
        everyone = Training(x, cohort.arm, training.n_arms, cohort.outcome)
        everyone = replace(everyone, also=also, patient=cohort.patient)
        measures, had = unbiased_measures(everyone, test, predictor, training, training)
        causes = None
        if model.causes and unbiased.curves:
            times = unbiased.curves.times
            causes = Curves(times, model.incidences(predictor, times), had)
        expected = model.measures(predictor)
        parts = PartScores(doubly_robust_scores(expected, weight, arm, measures), measures, causes)
        predicted, response = model.summed(expected), model.summed(measures)
    return ArmScores(arm, predicted, response, propensity[test], weight, unbiased, parts)
