"""Whether a frozen rule's figures come true in another cohort."""

from dataclasses import replace

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import SMALLEST_ARM
from mlitr_core.evaluation.calibration.held_out import held_out
from mlitr_core.evaluation.calibration.measures import ArmCalibration, Calibration, calibrate
from mlitr_core.evaluation.calibration.predictions import Predictions
from mlitr_core.evaluation.scoring import CURVE_POINTS
from mlitr_core.outcomes import Survival, kind_of
from mlitr_core.validation.frozen import Frozen, Tested


def calibrate_frozen(frozen: Frozen, tested: Tested) -> Calibration | None:
    """Among the patients to whom the card would show figures; None if there are hardly any.

    The reference regression beside them is frozen too: it is fitted to the first cohort.
    """
    rule, first, cohort, rows = frozen.rule, frozen.cohort, tested.cohort, tested.advised
    if rows.sum() < SMALLEST_ARM or (found := held_out(cohort, tested.stack)) is None:
        return None
    x, codes = (
        rule.encoder.transform(tested.covariates[rows]),
        list(map(first.arms.index, cohort.arms)),
    )
    predicted = means = rule.expectation.means(x)
    outcome = first.outcome
    if isinstance(outcome, Survival) and isinstance(cohort.outcome, Survival):
        horizon = cohort.outcome.horizon
        predicted = rule.expectation.survival(x, np.array([horizon]))[:, :, 0]
        means = means if horizon == outcome.horizon else _mean_times(frozen, x, horizon)
        outcome = Survival(outcome.time, outcome.event, horizon)
    learned_from, spec = rule.encoder.transform(first.covariates), cohort.study.outcome
    reference = kind_of(spec).reference(learned_from, first.arm, len(first.arms), outcome, x)
    arm = cohort.arm[rows]
    predictions = Predictions(
        arm=arm,
        outcome=cohort.outcome[rows],
        eligible=found.eligible[rows],
        predicted=predicted[None][..., codes],
        reference=reference[:, codes][None, np.arange(len(arm)), arm],
        observed=found.observed[:, rows],
        weight=found.weight[:, rows],
        means=means[None][..., codes],
        scores=found.scores[:, rows],
        supported=found.supported[:, rows],
        single=found.single[:, rows],
        patient=None if cohort.patient is None else cohort.patient[rows],
    )
    calibration = calibrate(predictions, cohort.arms, spec)
    by_name = {each.arm: each for each in calibration.arms}
    by_name |= {a: ArmCalibration(a, n, None, "patients") for a, n in tested.untested.items()}
    return replace(calibration, arms=tuple(by_name[name] for name in first.arms))


def _mean_times(frozen: Frozen, x: Floats, horizon: float) -> Floats:
    """(n, k) the areas under the card's curves, up to an earlier horizon than its own."""
    times = np.linspace(0, horizon, CURVE_POINTS)
    return np.asarray(np.trapezoid(frozen.rule.expectation.survival(x, times), times))
