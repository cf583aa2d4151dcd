"""Whether a frozen rule's figures come true in another cohort."""

from dataclasses import replace

import numpy as np

from mlitr_core.advice.rule.joint_expectation import JointExpectation
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import SMALLEST_ARM
from mlitr_core.evaluation.calibration.held_out import held_out
from mlitr_core.evaluation.calibration.measures import (
    ArmCalibration,
    Calibration,
    Figures,
    calibrate,
)
from mlitr_core.evaluation.calibration.predictions import Predictions
from mlitr_core.evaluation.scoring import CURVE_POINTS
from mlitr_core.models.joint import MEAN, RISK, JointModel
from mlitr_core.outcomes import Survival, kind_of
from mlitr_core.study.definition import Study
from mlitr_core.validation.frozen import Frozen, Tested


def calibrate_frozen(frozen: Frozen, tested: Tested) -> Calibration | None:
    """Among the patients to whom the card would show figures; None if there are hardly any.

    The reference regression beside them is frozen too: it is fitted to the first cohort. An
    exported rule has none, since its cohort is invented.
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
    risks = None
    if isinstance(rule.expectation, JointExpectation):
        measures = _measures(rule.expectation.model, x, first.study, cohort.study)
        means = rule.expectation.model.summed(measures)
        predicted = predicted if isinstance(outcome, Survival) else measures[..., 0, MEAN]
        risks = measures[None, :, :, 1 : 1 + rule.expectation.model.causes, RISK][:, :, codes]
    spec, arm, reference = cohort.study.outcome, cohort.arm[rows], None
    if not first.is_stand_in:
        learned_from = rule.encoder.transform(first.covariates)
        by_arm = kind_of(spec).reference(learned_from, first.arm, len(first.arms), outcome, x)
        reference = by_arm[:, codes][None, np.arange(len(arm)), arm]
    predictions = Predictions(
        arm=arm,
        outcome=cohort.outcome[rows],
        eligible=found.eligible[rows],
        predicted=predicted[None][..., codes],
        reference=reference,
        observed=found.observed[:, rows],
        weight=found.weight[:, rows],
        means=means[None][..., codes],
        scores=found.scores[:, rows],
        supported=found.supported[:, rows],
        single=found.single[:, rows],
        patient=None if cohort.patient is None else cohort.patient[rows],
        risks=risks,
        had=None if found.had is None else found.had[:, rows],
    )

    def every_arm(figures: Figures) -> tuple[ArmCalibration, ...]:
        by_name = {each.arm: each for each in figures.arms}
        by_name |= {a: ArmCalibration(a, n, None, "patients") for a, n in tested.untested.items()}
        return tuple(by_name[name] for name in first.arms)

    calibration = calibrate(predictions, cohort.arms, spec)
    causes = {name: replace(own, arms=every_arm(own)) for name, own in calibration.causes.items()}
    return replace(calibration, arms=every_arm(calibration), causes=causes)


def _measures(model: JointModel, x: Floats, first: Study, here: Study) -> Floats:
    """(n, k, P, 2) the card's, with each mean up to the horizon that was reached `here`."""
    predictor = model.predictor(x)
    measures, further = model.measures(predictor), 1 + model.causes
    if here.outcome.horizon != first.outcome.horizon:
        measures[:, :, :further] = model.main_measures(predictor, here.outcome.horizon)
    for place, (name, spec) in enumerate(first.also.items()):
        if (horizon := here.also.get(name, spec).horizon) and horizon != spec.horizon:
            times = np.linspace(0, horizon, CURVE_POINTS)
            curves = model.also[place].curves(predictor[..., len(model.main) + place], times)
            measures[:, :, further + place, MEAN] = np.trapezoid(curves, times)
    return measures


def _mean_times(frozen: Frozen, x: Floats, horizon: float) -> Floats:
    """(n, k) the areas under the card's curves, up to an earlier horizon than its own."""
    times = np.linspace(0, horizon, CURVE_POINTS)
    return np.asarray(np.trapezoid(frozen.rule.expectation.survival(x, times), times))
