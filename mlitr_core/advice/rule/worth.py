"""A rule under another answer to what a cause or a further outcome is worth, with no refit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.joint_expectation import JointExpectation
from mlitr_core.advice.rule.tally import tally_of
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.learners.policy import BestFigure
from mlitr_core.models.joint import JointModel
from mlitr_core.study.definition import Study
from mlitr_core.wording.grammar import quoted

_CAUSE = (0.2, 4.0)
_SAME_KIND = 4
"""All of a further outcome may plausibly be worth all of the main one, or this many times as much
where they are of one kind, as survival is beside survival without recurrence."""
_ABSURD = 1e4


def joint_model(rule: FittedRule) -> JointModel:
    """The rule's study must have causes or further outcomes."""
    assert isinstance(rule.expectation, JointExpectation)
    return rule.expectation.model


def questions(study: Study) -> list[str]:
    """What can have a worth: whatever the study weighs, then further outcomes, then causes."""
    names = [*study.also, *study.outcome.cause_names]
    return sorted(names, key=lambda name: study.full_worth[name] == study.neutral_worth[name])


def plausible(cohort: Cohort, name: str) -> tuple[float, float]:
    """The least and the most that anyone is likely to answer. The study's own answer is within."""
    study, (least, most) = cohort.study, _CAUSE
    if (spec := study.also.get(name)) is not None:
        times = _SAME_KIND if spec.kind == study.outcome.kind else 1
        own = cohort.about(name).without(~cohort.also[name].known, "")
        least, most = 0.0, times * _span(cohort) / _span(own)
    stated = study.full_worth[name]
    return min(least, stated / 2), max(most, 2 * stated)


def merit_line(rule: FittedRule, cohort: Cohort, measures: Floats, name: str) -> Floats:
    """(2, ..., k) each arm's merit if `name` is worth nothing, and what each unit of worth adds.

    `measures` is (..., k, P, 2).
    """
    model = joint_model(rule)
    at_0, at_1 = (
        cohort.sign
        * model.with_worth((cohort.study.full_worth | {name: w}).values()).summed(measures)
        for w in (0.0, 1.0)
    )
    return np.array([at_0, at_1 - at_0])


def answered(
    rule: FittedRule, cohort: Cohort, worth: Mapping[str, float]
) -> tuple[FittedRule, Cohort]:
    """To advise one patient by their own answers: the best figures choose, whatever the method.

    What the rule holds of the cohort is still the study's, and so is the gain that its cap is on.
    """
    study = cohort.study.with_worth(worth)
    if huge := [name for name in worth if worth[name] > _ABSURD * plausible(cohort, name)[1]]:
        raise InputError(f"The worth of {quoted(huge)} is too large. Check it, and its unit.")
    model = joint_model(rule).with_worth(study.full_worth.values())
    own = replace(rule, policy=BestFigure(model), expectation=JointExpectation(model, cohort.sign))
    return replace(own, cap=tally_of(rule, cohort).cap_if_all_ask), replace(cohort, study=study)


def _span(cohort: Cohort) -> float:
    """From the worst outcome to the best; for a measurement, four standard deviations."""
    low, high = cohort.kind.limits(cohort.study.outcome)
    return high - low if np.isfinite(high) else 4 * float(np.std(np.asarray(cohort.outcome))) or 1.0
