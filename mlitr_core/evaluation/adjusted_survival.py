"""Adjusted survival under each rule, at evenly spaced times from zero to the horizon."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from mlitr_core.arrays import Floats
from mlitr_core.evaluation.folds import OBSERVED
from mlitr_core.evaluation.plan import Plan
from mlitr_core.evaluation.scoring import CURVE_POINTS
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.values import stated_rules
from mlitr_core.models.kaplan_meier import kaplan_meier_at
from mlitr_core.outcomes import Survival
from mlitr_core.sampling import patient_means


def adjusted_curves(plan: Plan, stack: FoldStack, learned: Sequence[str]) -> dict[str, Floats]:
    """Curves for the `learned` rules, the stated ones and observed care; none without survival.

    Cross-fitted, a curve is the nearest never-rising one to the doubly robust estimates. Under the
    paper's protocol it is the inverse-probability-weighted Kaplan-Meier curve of the patients who
    received what the rule recommends.
    """
    survival, rules = plan.cohort.outcome, (*learned, *stated_rules(plan.cohort))
    if not isinstance(survival, Survival):
        return {}
    if plan.pooled is None:
        parts = [fold.scored.curves for fold in stack.folds if fold.scored]
        count = stack.repeats * stack.share.sum()
        raw = {rule: sum(part[rule] for part in parts) / count for rule in (*rules, OBSERVED)}
        return {
            rule: np.clip(isotonic_regression(curve, increasing=False).x, 0, 1)
            for rule, curve in raw.items()
        }
    weights = {
        rule: np.mean(stack.choices(rule) == plan.cohort.arm, axis=0)
        * plan.pooled.inverse_propensity
        * stack.share
        for rule in rules
    }
    times = np.linspace(0, survival.horizon, CURVE_POINTS)
    return {
        rule: kaplan_meier_at(times, survival, weight)
        for rule, weight in (weights | {OBSERVED: stack.share}).items()
        if weight.any()
    }


def adjusted_incidence(stack: FoldStack, rules: Iterable[str]) -> dict[str, Floats]:
    """(causes, times) the nearest curves that never fall; none without causes."""
    parts = [f.scored.measured.curves for f in stack.folds if f.scored and f.scored.measured]
    count = stack.repeats * stack.share.sum()
    raw = {rule: sum(part[rule] for part in parts) / count for rule in rules if any(parts)}
    return {r: np.clip([isotonic_regression(c).x for c in own], 0, 1) for r, own in raw.items()}


def curve_errors(stack: FoldStack, rules: Sequence[str]) -> dict[str, Floats]:
    """The standard error at each time of the `rules`' curves; none under the paper's protocol.

    It is that of one repeat's scores, scaled by what averaging over repeats and the rule's
    instability do to the standard error of its value.
    """
    parts = [fold.scored for fold in stack.folds if fold.scored]
    errors, tests = {}, stack.repeats * stack.share.sum()
    for rule in rules if parts else ():
        scores = stack.repeat_scores(rule)
        mean = sum(part.curves[rule] for part in parts) / tests
        variance = sum(part.curve_squares[rule] for part in parts) / tests - mean**2
        patients = patient_means(scores.mean(axis=0), stack.patient)
        whole = patients.var() + stack.between_folds(stack.instability(rule))
        scale = stack.inflation * whole / (scores.var() or 1.0) / (len(patients) - 1)
        errors[rule] = np.sqrt(np.maximum(variance, 0) * scale)
    return errors
