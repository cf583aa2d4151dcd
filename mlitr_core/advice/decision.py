"""The recommendation for each of some patients. No patient's answer depends on another's."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.advice.expected import Expected
from mlitr_core.advice.reach import Reached
from mlitr_core.advice.rule import FittedRule
from mlitr_core.advice.scarce_queue import arm_code, can_be_refused, gains
from mlitr_core.arrays import Bools, Ints
from mlitr_core.errors import InputError
from mlitr_core.learners.open_arms import best_open, kept_open, open_arms
from mlitr_core.learners.policy import BestFigure
from mlitr_core.learners.questions import Tree
from mlitr_core.study.cohort import Cohort

NO_ARM = -1
_CROSSING = 0.01
"""The lead in the chance of survival that is worth telling, when the mean favours another arm."""


@dataclass(frozen=True, eq=False)
class Decisions:
    """Answers for n patients. Each array is (n,) unless it says otherwise.

    Attributes
    ----------
    arm : the recommended arm, or `NO_ARM` where no arm that is open has support.
    runner_up : the outcome model's best among the other open arms, or `NO_ARM`.
    first_choice : the method's arm among those that the patient may have, before support and
        before anything was ruled out or rationed.
    closed : (n, k) arms for which the patient is not eligible.
    ruled_out : (k,) arms that the clinician excluded.
    withheld : (n, k) the scarce arm, where the patient's gain is below the bar.
    rare : (n, k) the patient may have the arm, but too few like them had it.
    is_open : (n, k) the arms among which the choice was made.
    close_call : the recommended arm and the runner-up cannot be told apart.
    disagree : the outcome model expects more from the runner-up than from the rule's arm.
    overtaken_by : an open arm with a worse mean but a better chance at the horizon, or `NO_ARM`.
    """

    arm: Ints
    runner_up: Ints
    first_choice: Ints
    closed: Bools
    ruled_out: Bools
    withheld: Bools
    rare: Bools
    is_open: Bools
    close_call: Bools
    disagree: Bools
    overtaken_by: Ints
    expected: Expected
    reached: Reached


def decide(
    rule: FittedRule,
    cohort: Cohort,
    covariates: pd.DataFrame,
    eligible: Bools,
    ruled_out: Collection[str] = (),
) -> Decisions:
    """Recommend for `covariates`, typed like the cohort's, among their `eligible` arms, (n, k).

    The arms `ruled_out` are left out for all.
    """
    excluded = np.isin(np.arange(len(cohort.arms)), [arm_code(cohort, name) for name in ruled_out])
    if excluded.all():
        raise InputError("Every treatment is ruled out. Leave at least one.")
    x, rows = rule.encoder.transform(covariates), np.arange(len(covariates))
    possible, stated = eligible & ~excluded, None if rule.eligible is None else eligible
    expected, reached = rule.expectation.predict(x, possible), rule.reach.assess(covariates, x)
    merit, rare = cohort.sign * expected.mean, rule.rare(covariates, x, stated) & eligible
    supported = ~rare | rule.is_format_1

    withheld = np.zeros(merit.shape, dtype=bool)
    if (cap := rule.cap) is not None and cap.least_gain is not None and not excluded[cap.arm]:
        gain, _ = gains(merit, cap.arm, supported, possible)
        withheld[:, cap.arm] = (gain <= cap.least_gain) & can_be_refused(eligible, cap.arm)
    allowed = possible & ~withheld
    is_open = open_arms(supported, allowed)
    if isinstance(rule.policy, Tree):  # it names its own second choice for an arm that is ruled out
        first_choice, wanted = rule.policy.choose(x, eligible), rule.policy.choose(x, possible)
    else:
        first_choice = wanted = kept_open(rule.policy.choose(x), merit, eligible)
    arm = kept_open(wanted, merit, is_open)
    runner_up = best_open(
        merit, open_arms(supported, allowed & (arm[:, None] != range(len(excluded))))
    )
    lead = merit[rows, arm] - merit[rows, runner_up]

    answered = ~reached.unlike & (allowed & ~rare).any(axis=1)
    contested = answered & (allowed.sum(axis=1) > 1)
    disagree = contested & is_open[rows, runner_up] & (lead < -_tolerance(rule))
    overtaken_by = np.full(len(x), NO_ARM)
    if expected.survival is not None and not rule.is_format_1:
        chance = cohort.sign * expected.survival
        leader = best_open(chance, is_open)
        crossed = answered & ~disagree & (chance[rows, leader] > chance[rows, arm] + _CROSSING)
        overtaken_by[crossed] = leader[crossed]
    return Decisions(
        arm=np.where(answered, arm, NO_ARM),
        runner_up=np.where(contested, runner_up, NO_ARM),
        first_choice=first_choice,
        closed=~eligible,
        ruled_out=excluded,
        withheld=withheld,
        rare=rare,
        is_open=is_open,
        close_call=contested & (np.abs(lead) <= expected.margin(arm, runner_up)),
        disagree=disagree,
        overtaken_by=overtaken_by,
        expected=expected,
        reached=reached,
    )


def _tolerance(rule: FittedRule) -> float:
    """The shortfall within which a rule that was made from the figures takes them as a tie."""
    smoother = rule.policy.smoother if isinstance(rule.policy, BestFigure) else None
    return smoother.tolerance if smoother else 0.0
