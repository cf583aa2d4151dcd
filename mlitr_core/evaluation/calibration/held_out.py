"""The predictions that a comparison's folds made for their test patients."""

from operator import attrgetter

import numpy as np

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.calibration.predictions import Predictions
from mlitr_core.evaluation.folds import BEST_SINGLE
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.models.joint import RISK


def held_out(cohort: Cohort, stack: FoldStack) -> Predictions | None:
    """None if a fold made none, as under the paper's protocol and in file format 1.

    To check a frozen model on these patients instead, replace `predicted`, `means` and `reference`
    with its own, and `fold` and `other_means` with None.
    """
    if not all(fold.scored and fold.scored.forecast for fold in stack.folds):
        return None

    def gathered(path: str) -> np.ndarray:
        return stack.gather(attrgetter(f"scored.{path}"))

    causes = len(cohort.study.outcome.cause_names)
    handed_on = attrgetter("next_ranking.merit")
    return Predictions(
        arm=cohort.arm,
        outcome=cohort.outcome,
        eligible=stack.eligible,
        predicted=gathered("forecast.predicted"),
        reference=gathered("forecast.reference"),
        observed=gathered("forecast.observed"),
        weight=stack.weights(cohort.arm),
        means=cohort.sign * gathered("ranking.merit"),
        scores=stack.stacked("scores"),
        supported=gathered("ranking.supported"),
        single=stack.choices(BEST_SINGLE),
        patient=cohort.patient,
        fold=stack.gather(lambda fold: np.full(len(fold.rows), fold.fold)),
        other_means=cohort.sign * stack.gather(lambda fold: handed_on(stack.previous(fold))),
        inflation=stack.inflation,
        risks=gathered("measured.risks") if causes else None,
        had=gathered("measured.response")[:, :, 1 : 1 + causes, RISK] if causes else None,
    )
