"""The recommendation for each of some patients. No patient's answer depends on another's."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.advice.patient.blanks import blanks_of, too_blank
from mlitr_core.advice.rule.expected import Blanks, Expected
from mlitr_core.advice.rule.fitted import Cap, FittedRule
from mlitr_core.advice.rule.reach import Reached
from mlitr_core.advice.rule.scarcity import can_be_refused, cap_without, gains, ruled_out_arms
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.learners.open_arms import best_open, kept_open, open_arms
from mlitr_core.learners.policy import BestFigure
from mlitr_core.learners.questions import Tree

NO_ARM = -1
_CLEAR = 0.9
"""A headline names the fewest arms that together have this chance of holding the best."""
_CROSSING = 0.01
"""The lead in the chance of survival that is worth telling, when the mean favours another arm."""


@dataclass(frozen=True, eq=False)
class Decisions:
    """Answers for n patients. Each array is (n,) unless it says otherwise.

    Attributes
    ----------
    arm : the recommended arm, or `NO_ARM`.
    usual : the same; but where arms cannot be compared, the one that the rule gives all the same.
    runner_up : the outcome model's best among the other open arms, or `NO_ARM`.
    first_choice : the method's arm among those that the patient may have, before support and
        before anything was ruled out or rationed.
    closed : (n, k) arms for which the patient is not eligible.
    ruled_out : (k,) arms that the clinician excluded.
    cap, gain : the bar on a scarce arm, if any, and the patient's gain from that arm.
    withheld : (n, k) the scarce arm, where that gain is below the bar.
    rare : (n, k) the patient may have the arm, but too few like them had it.
    is_open : (n, k) the arms among which the choice was made.
    leaders : (n, k) the arms that the headline names. They include the recommended one.
    order : (n, k) the arms, open ones first, by their figures.
    disagree : the outcome model expects more from the runner-up than from the rule's arm.
    overtaken_by : an open arm with a worse mean but a better chance at the horizon, or `NO_ARM`.
    too_blank : too little is known of the patient.
    close_call : the data leave the choice between two or more arms.
    blanks : the values that were filled in, if the ranges allow for any.
    comparable : whether the study's arms are, for all n.
    is_tempered : the headline names more arms than the model alone would.
    is_withheld : whether a grave finding is why, for all n.
    """

    arm: Ints
    usual: Ints
    runner_up: Ints
    first_choice: Ints
    closed: Bools
    ruled_out: Bools
    cap: Cap | None
    gain: Floats
    withheld: Bools
    rare: Bools
    is_open: Bools
    leaders: Bools
    order: Ints
    disagree: Bools
    overtaken_by: Ints
    expected: Expected
    reached: Reached
    too_blank: Bools
    blanks: Blanks | None
    close_call: Bools
    comparable: bool
    is_tempered: Bools
    is_withheld: bool = False


def decide(
    rule: FittedRule,
    cohort: Cohort,
    covariates: pd.DataFrame,
    eligible: Bools,
    ruled_out: Collection[str] = (),
    comparable: bool = True,
    is_exception: bool = False,
    queued_by: FittedRule | None = None,
) -> Decisions:
    """Recommend for `covariates`, typed like the cohort's, among their `eligible` arms, (n, k).

    The arms `ruled_out` are left out for all, which raises the bar on a scarce arm, unless that
    `is_exception`: one patient's options do not change what the rest of the cohort asks for.
    Nobody is advised unless the study's arms are `comparable`. The gain that must clear the bar is
    by the rule `queued_by`, if there is one, so that a patient's own answer cannot jump the queue.
    """
    excluded = ruled_out_arms(cohort, ruled_out)
    cap = rule.cap if is_exception else cap_without(rule, cohort, ruled_out)
    x, rows = rule.encoder.transform(covariates), np.arange(len(covariates))
    possible, stated = eligible & ~excluded, None if rule.eligible is None else eligible
    merit, reached = cohort.sign * rule.expectation.means(x), rule.reach.assess(covariates, x)
    rare = rule.rare(covariates, x, stated) & eligible
    supported = ~rare | (not rule.edition.closes_rare_arms)

    gain, withheld = np.zeros(len(x)), np.zeros(merit.shape, dtype=bool)
    if cap is not None and cap.least_gain is not None and not excluded[cap.arm]:
        in_queue = merit if queued_by is None else cohort.sign * queued_by.expectation.means(x)
        gain, _ = gains(in_queue, cap.arm, supported, possible)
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

    blanks, unknown = blanks_of(rule, cohort, covariates), too_blank(rule, covariates)
    expected = rule.expectation.predict(x, is_open, blanks)

    within_reach = ~reached.unlike & ~unknown & (allowed & ~rare).any(axis=1)
    alone = (allowed.sum(axis=1) > 1) & ((eligible & supported).sum(axis=1) == 1)
    answered = within_reach & ~alone & (comparable or not rule.edition.needs_comparable_arms)
    contested = answered & (allowed.sum(axis=1) > 1)
    disagree = contested & is_open[rows, runner_up] & (lead < -_tolerance(rule))
    codes, overtaken_by = np.arange(len(excluded)), np.full(len(x), NO_ARM)
    leaders, first = arm[:, None] == codes, arm
    if expected.chance_best is None:
        close_call = contested & (np.abs(lead) <= expected.margin(arm, runner_up))
        leaders |= (close_call | disagree)[:, None] & (runner_up[:, None] == codes)
    else:
        first = best_open(merit, is_open)
        overtaken_by[answered] = _overtaking(rule, cohort, x, expected, first, is_open)[answered]
        leaders |= (first[:, None] == codes) | (overtaken_by[:, None] == codes)
        leaders |= _likeliest(expected.chance_best) & is_open
        close_call = answered & (leaders.sum(axis=1) > 1)
    unavailable = excluded | withheld
    return Decisions(
        arm=np.where(answered, arm, NO_ARM),
        usual=np.where(within_reach, arm, NO_ARM),
        runner_up=np.where(contested, runner_up, NO_ARM),
        first_choice=first_choice,
        closed=~eligible,
        ruled_out=excluded,
        cap=cap,
        gain=gain,
        withheld=withheld,
        rare=rare,
        is_open=is_open,
        leaders=leaders & answered[:, None],
        order=np.lexsort([-merit, ~is_open, unavailable, first[:, None] != codes]),
        disagree=disagree,
        overtaken_by=overtaken_by,
        expected=expected,
        reached=reached,
        too_blank=unknown,
        blanks=blanks,
        close_call=close_call,
        comparable=comparable,
        is_tempered=np.full(len(x), False),
    )


def _likeliest(chance_best: Floats) -> Bools:
    """(n, k) the fewest arms whose chances, (n, k), add up to a clear one. Ties stay together."""
    likelier = chance_best[:, None, :] > chance_best[:, :, None]
    return np.asarray((likelier * chance_best[:, None, :]).sum(axis=2) < _CLEAR - 1e-9)


def _overtaking(
    rule: FittedRule, cohort: Cohort, x: Floats, expected: Expected, first: Ints, is_open: Bools
) -> Ints:
    """(n,) an arm that is ahead of the `first` at the horizon, or in the last chance that the card
    prints; else `NO_ARM`."""
    found, rows = np.full(len(x), NO_ARM), np.arange(len(x))
    if expected.survival is None or cohort.study.is_weighed:
        return found
    last = np.array([max(cohort.phrases.landmarks().values())])
    printed = rule.expectation.survival(x, last)[:, :, 0].round(2)
    for chance, least in ((expected.survival, _CROSSING), (printed, 0)):
        leader = best_open(cohort.sign * chance, is_open)
        is_ahead = cohort.sign * (chance[rows, leader] - chance[rows, first]) > least
        found[is_ahead] = leader[is_ahead]
    return found


def _tolerance(rule: FittedRule) -> float:
    """The shortfall within which a rule that was made from the figures takes them as a tie."""
    smoother = rule.policy.smoother if isinstance(rule.policy, BestFigure) else None
    return smoother.tolerance if smoother else 0.0
