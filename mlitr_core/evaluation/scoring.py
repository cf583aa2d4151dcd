"""Doubly robust scores of test patients under every arm. They know nothing of any rule."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar, cast

import numpy as np
from scipy.integrate import cumulative_trapezoid

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.learners.parts import unbiased_measures
from mlitr_core.learners.training import Training
from mlitr_core.matching.weights import score_weights
from mlitr_core.models.joint import JointModel
from mlitr_core.models.propensity import with_closures
from mlitr_core.models.scores import doubly_robust_scores
from mlitr_core.models.survival import curves_at
from mlitr_core.outcomes.kind import Curves

CURVE_POINTS = 25
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class CurveScores:
    """Scores at evenly spaced times: `by_arm`, (m, k, ..., points), and `as_treated`."""

    by_arm: Floats
    as_treated: Floats

    @classmethod
    def of(cls, curves: Curves, weight: Floats, arm: Ints) -> "CurveScores":
        def even(own: Floats) -> Floats:
            flat = own.reshape(-1, len(curves.times))
            at = np.tile(np.linspace(0, curves.times[-1], CURVE_POINTS), (len(flat), 1))
            return curves_at(curves.times, flat, at).reshape(*own.shape[:-1], -1)

        by_arm = doubly_robust_scores(curves.modelled, weight, arm, curves.observed)
        return cls(even(by_arm), even(curves.observed))

    def under(self, choices: dict[str, Ints], as_treated: str) -> dict[str, Floats]:
        """Those of each rule's `choices`, (m,), and under the name `as_treated`."""
        rows = np.arange(len(self.by_arm))
        by_rule = {rule: self.by_arm[rows, chosen] for rule, chosen in choices.items()}
        return by_rule | {as_treated: self.as_treated}

    def area_products(self, choices: Sequence[Ints], share: Floats, horizon: float) -> Floats:
        """(rules, rules, points) the summed products of the areas under each two rules' scores."""
        scores = self.by_arm[np.arange(len(share)), np.array(choices)]
        areas = cumulative_trapezoid(scores, dx=horizon / (CURVE_POINTS - 1), initial=0)
        return np.asarray(np.einsum("m,amt,bmt->abt", share, areas, areas))


@dataclass(frozen=True, eq=False)
class PartScores:
    """For each part and measure of a `JointModel`: the `scores`, (m, k, P, 2), and the `response`,
    (m, P, 2). `causes` are for having had each."""

    scores: Floats
    response: Floats
    causes: CurveScores | None


@dataclass(frozen=True, eq=False)
class ArmScores:
    """Of m patients, in the outcome's own unit and sign.

    Attributes
    ----------
    scores, predicted, propensity : (m, k); the propensities are not clipped.
    response, weight : (m,) what the scores are of, and their balancing weights.
    observed, curves : the main outcome's figure, (m,), and being free of its event.
    """

    scores: Floats
    predicted: Floats
    propensity: Floats
    response: Floats
    weight: Floats
    observed: Floats
    curves: CurveScores | None
    parts: PartScores | None


def averaged(each: Sequence[T]) -> T:
    """The mean, array by array, of the scores under several imputations."""
    first: Any = each[0]
    if len(each) == 1 or first is None:
        return each[0]
    if isinstance(first, np.ndarray):
        return cast(T, np.mean(cast(Sequence[Floats], each), axis=0))
    return type(first)(*(averaged([getattr(own, f.name) for own in each]) for f in fields(first)))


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
            causes = CurveScores.of(
                Curves(times, model.incidences(predictor, times), had), weight, arm
            )
        expected = model.measures(predictor)
        parts = PartScores(doubly_robust_scores(expected, weight, arm, measures), measures, causes)
        predicted, response = model.summed(expected), model.summed(measures)
    elif unbiased.curves:
        expected = np.stack([predicted, 1 - unbiased.curves.modelled[..., -1]], axis=-1)[:, :, None]
        measures = np.column_stack([response, 1 - unbiased.observed])[:, None]
        parts = PartScores(doubly_robust_scores(expected, weight, arm, measures), measures, None)
    scores = doubly_robust_scores(predicted, weight, arm, response)
    curves = CurveScores.of(unbiased.curves, weight, arm) if unbiased.curves else None
    return ArmScores(
        scores, predicted, propensity[test], response, weight, unbiased.observed, curves, parts
    )
