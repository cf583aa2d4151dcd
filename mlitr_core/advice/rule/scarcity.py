"""Who should get an arm that not everyone can have, and what that is worth.

Among the patients to whom the rule gives the scarce arm, it goes to those whom the outcome model
expects to gain most over their best alternative. The others get that alternative. Patients who
are eligible for nothing else take the first places, and get it even if there are too few.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.advice.rule.fitted import Cap, FittedRule
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.estimates import Estimate, pooled
from mlitr_core.evaluation.folds import OBSERVED, Fold
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.learners.eligibility import may_have
from mlitr_core.learners.open_arms import best_open, kept_open, open_arms
from mlitr_core.learners.questions import Tree
from mlitr_core.learners.support import Support
from mlitr_core.wording.grammar import quoted


@dataclass(frozen=True, eq=False)
class Allocation:
    """Cross-fitted values when at most `share` can have the scarce `arm`, and `used` do.

    `lottery` gives as many places at random among the eligible, and `list_lottery` among those
    to whom the rule gives the arm. Everyone else gets the same alternatives.
    """

    arm: int
    share: float
    used: float
    by_gain: Estimate
    lottery: Estimate
    list_lottery: Estimate
    over_lottery: Estimate
    over_list_lottery: Estimate
    over_observed: Estimate


def arm_code(cohort: Cohort, name: str) -> int:
    """The position of the arm called `name`."""
    if name not in cohort.arms:
        raise InputError(f'The study has no arm "{name}". Use one of {quoted(cohort.arms, 12)}.')
    return cohort.arms.index(name)


def ruled_out_arms(cohort: Cohort, names: Collection[str]) -> Bools:
    """(k,) the arms with these `names`, which must leave one."""
    excluded = np.isin(np.arange(len(cohort.arms)), [arm_code(cohort, name) for name in names])
    if excluded.all():
        raise InputError("Every treatment is ruled out. Leave at least one.")
    return excluded


def gains(
    merit: Floats, scarce: int, supported: Bools | None, allowed: Bools | None = None
) -> tuple[Floats, Ints]:
    """From `merit`, (n, k): the gain over the best other open arm, and that arm.

    Where no other is `allowed`, the gain is infinite and the arm is the scarce one itself.
    """
    others = np.full(merit.shape, True) if allowed is None else allowed.copy()
    others[:, scarce] = False
    alternative = best_open(merit, others if supported is None else open_arms(supported, others))
    gain, any_other = merit[:, scarce] - merit[np.arange(len(merit)), alternative], others.any(1)
    return np.where(any_other, gain, np.inf), np.where(any_other, alternative, scarce)


def can_be_refused(eligible: Bools, scarce: int) -> Bools:
    """(n,) who is eligible for the scarce arm and for another."""
    return np.asarray(eligible[:, scarce] & (eligible.sum(axis=1) > 1))


def with_cap(rule: FittedRule, cohort: Cohort, arm: str, share: float) -> FittedRule:
    """The rule with a bar on the gain from `arm` that at most `share` of the cohort clear.

    A fixed bar gives a patient the same answer in any batch. Equal gains are never split.
    """
    scarce = arm_code(cohort, arm)
    if cohort.is_stand_in:
        raise InputError(
            "A limit is set among the patients that a rule was learned from, and an exported rule "
            "holds none. Set it in the full analysis, on Rule or with mlitr export --scarce."
        )
    if not 0 <= share <= 1:
        raise InputError(f"The share is {share:g}. Give one from 0 to 1, such as 0.2 for 20%.")
    gain, _ = gains(rule.merit, scarce, rule.supported, rule.eligible)
    return replace(rule, cap=_cap(rule, scarce, share, gain[rule.choices == scarce]))


def cap_without(rule: FittedRule, cohort: Cohort, ruled_out: Collection[str]) -> Cap | None:
    """The rule's cap where nobody can have the arms `ruled_out`; None if its own is among them.

    More patients then ask for the scarce arm, and gain more from it, so the bar is set again.
    An exported rule has no patients to set it among, and keeps the one it has.
    """
    cap, excluded = rule.cap, ruled_out_arms(cohort, ruled_out)
    if cap is None or not excluded.any():
        return cap
    if excluded[cap.arm]:
        return None
    if cohort.is_stand_in:
        return cap
    possible, wanted = may_have(cohort) & ~excluded, rule.choices
    if isinstance(rule.policy, Tree):
        wanted = rule.policy.choose(rule.encoder.transform(cohort.covariates), possible)
    is_open = possible if rule.supported is None else open_arms(rule.supported, possible)
    asks = (kept_open(wanted, rule.merit, is_open) == cap.arm) & possible[:, cap.arm]
    gain, _ = gains(rule.merit, cap.arm, rule.supported, possible)
    return _cap(rule, cap.arm, cap.share, gain[asks])


def cap_if_all_ask(rule: FittedRule, cohort: Cohort) -> Cap | None:
    """The rule's cap, for patients who may want the arm although the rule would not give it.

    Where the rule leaves places spare, they go to those who would lose least by taking them.
    """
    if (cap := rule.cap) is None or cap.least_gain is not None:
        return cap
    may = may_have(cohort)
    is_open = may if rule.supported is None else open_arms(rule.supported, may)
    gain, _ = gains(rule.merit, cap.arm, rule.supported, rule.eligible)
    return _cap(rule, cap.arm, cap.share, gain[is_open[:, cap.arm]])


def _cap(rule: FittedRule, scarce: int, share: float, gain: Floats) -> Cap:
    """From the `gain` of each patient of the cohort who asks for the arm."""
    places = _places(share, len(rule.choices))
    if share == 0 or places >= len(gain):
        return Cap(scarce, share, math.inf if share == 0 else None)
    # Just above the first patient left out, so that rounding cannot let that patient in.
    bar = np.sort(gain)[::-1][places] + 1e-9 * float(np.ptp(rule.expectation.limits))
    return Cap(scarce, share, float(bar))


def capped_choices(rule: FittedRule) -> Ints:
    """(n,) the arm of each patient of the cohort, under the rule's cap if it has one."""
    return _rationed(rule.cap, rule.choices, rule.merit, rule.supported, rule.eligible)


def choose_capped(rule: FittedRule, cohort: Cohort, x: Floats, eligible: Bools | None) -> Ints:
    """(m,) the same for any patients, `x`, (m, p)."""
    chosen = rule.choose(x, eligible)
    if not rule.is_limited:
        return chosen
    supported = rule.support(x, eligible) if isinstance(rule.support, Support) else None
    return _rationed(rule.cap, chosen, cohort.sign * rule.expectation.means(x), supported, eligible)


def _rationed(
    cap: Cap | None, chosen: Ints, merit: Floats, supported: Bools | None, eligible: Bools | None
) -> Ints:
    if cap is None or cap.least_gain is None:
        return chosen
    gain, alternative = gains(merit, cap.arm, supported, eligible)
    return np.where((chosen == cap.arm) & (gain <= cap.least_gain), alternative, chosen)


def limited_folds(comparison: Comparison, scarce: int, share: float) -> FoldStack:
    """The comparison's folds, with the primary method's choices held to the share."""
    own, handed_on = (_Queue.of(comparison, scarce, each) for each in (False, True))
    choices, next_choices = (np.where(q.given(share), scarce, q.instead) for q in (own, handed_on))
    method, rows = comparison.primary, {(f.repeat, f.fold): f.rows for f in comparison.folds}
    repeats = list(dict.fromkeys(fold.repeat for fold in comparison.folds))

    def limited(fold: Fold) -> Fold:
        assert fold.scored is not None
        repeat = repeats.index(fold.repeat)
        following = rows[fold.repeat, (fold.fold + 1) % comparison.settings.folds]
        handed = fold.scored.next_choices | {method: next_choices[repeat, following]}
        return replace(
            fold,
            choices=fold.choices | {method: choices[repeat, fold.rows]},
            scored=replace(fold.scored, next_choices=handed),
        )

    return FoldStack(comparison.arms, tuple(map(limited, comparison.folds)))


def allocation_curve(
    comparison: Comparison, scarce: int, shares: tuple[float, ...]
) -> list[Allocation]:
    """Value the primary method's rule at each share.

    A patient's place in the queue comes from models fitted without their fold. The intervals
    include how much the scores would change under the previous fold's rule and queue.
    """
    observed = comparison.repeat_scores(OBSERVED)
    queues = [
        [_Queue.of(each, scarce, handed_on) for handed_on in (False, True)]
        for each in comparison.imputations
    ]

    def figures(queue: _Queue, share: float) -> list[Floats]:
        by_gain, *lotteries = queue.scores(share)
        return [by_gain, *lotteries, *(by_gain - other for other in (*lotteries, observed))]

    def estimates(own: _Queue, previous: _Queue, share: float) -> list[Estimate]:
        both = zip(figures(own, share), figures(previous, share), strict=True)
        return [comparison.estimate(scores, other - scores) for scores, other in both]

    def at(share: float) -> Allocation:
        found = zip(*(estimates(own, previous, share) for own, previous in queues), strict=True)
        return Allocation(
            scarce, share, float(queues[0][0].given(share).mean()), *map(pooled, found)
        )

    return [at(share) for share in shares]


@dataclass(frozen=True, eq=False)
class _Queue:
    """Each (R, n): a patient's `place`, the arm that they get `instead`, their score `without` the
    scarce arm, and the `extra` with it.

    The place is infinite for those to whom the rule does not give the arm. The `pool`, (n,),
    may have it or another, and the `certain`, (n,), may have nothing else.
    """

    place: Floats
    instead: Ints
    without: Floats
    extra: Floats
    pool: Bools
    certain: Bools

    @classmethod
    def of(cls, comparison: Comparison, scarce: int, handed_on: bool) -> "_Queue":
        scores, choices = (
            comparison.stacked("scores"),
            comparison.choices(comparison.primary, handed_on),
        )
        place, instead = np.empty(choices.shape), np.empty_like(choices)
        for repeat, (merit, supported) in enumerate(
            zip(*comparison.ranking(handed_on), strict=True)
        ):
            gain, alternative = gains(merit, scarce, supported, comparison.eligible)
            wanted = choices[repeat] == scarce
            order = np.argsort(np.where(wanted, -gain, np.inf), kind="stable")
            place[repeat] = np.where(wanted, np.argsort(order), np.inf)
            instead[repeat] = np.where(wanted, alternative, choices[repeat])
        without = np.take_along_axis(scores, instead[..., None], axis=2)[..., 0]
        pool = can_be_refused(comparison.eligible, scarce)
        certain = comparison.eligible[:, scarce] & ~pool
        return cls(place, instead, without, scores[:, :, scarce] - without, pool, certain)

    def given(self, share: float) -> Bools:
        return (self.place < _places(share, self.place.shape[1])) | self.certain

    def scores(self, share: float) -> list[Floats]:
        """Under the queue, a lottery among all who are eligible, and one among the candidates."""
        given, listed = self.given(share) & self.pool, np.isfinite(self.place) & self.pool
        places = given.sum(axis=1, keepdims=True)
        odds = places / np.maximum(listed.sum(axis=1, keepdims=True), 1)
        return [
            self.without + had * self.extra
            for had in (given, places / max(self.pool.sum(), 1) * self.pool, odds * listed)
        ]


def _places(share: float, patients: int) -> int:
    return math.floor(share * patients + 1e-9)
