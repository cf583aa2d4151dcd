"""Each rule's value from the folds, by either protocol."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.estimates import Estimate, pooled
from mlitr_core.evaluation.extrapolation import doubts
from mlitr_core.evaluation.folds import (
    BEST_SINGLE,
    OBSERVED,
    OBSERVED_WEIGHTED,
    RANDOM,
    Fold,
    guideline_rule,
    treat_all,
)
from mlitr_core.evaluation.plan import Pooled
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.learners.eligibility import eligible_sizes, had_open_arm
from mlitr_core.models.joint import MEAN
from mlitr_core.models.scores import weighted_value
from mlitr_core.observed import arrays_of
from mlitr_core.outcomes import limits_of

_FEW_EVENTS = 5


@dataclass(frozen=True, eq=False)
class Value:
    """A rule's mean outcome, in the outcome's own unit and sign.

    Attributes
    ----------
    low, high : the 95% interval. The paper's protocol has none, and no paired differences.
    sd : over repeats, which is split noise and no interval; None with one repeat.
    per_repeat : the value in each repeat.
    shares : (k,) how many patients the rule sends to each arm.
    """

    rule: str
    value: float
    low: float | None
    high: float | None
    sd: float | None
    per_repeat: Floats
    shares: Floats
    over_observed: Estimate | None = None
    over_best_single: Estimate | None = None


@dataclass(frozen=True, eq=False)
class _Tested:
    """A rule's `scores` and their `instability`, each (imputations, R, n), and its `shares`."""

    scores: Floats
    instability: Floats
    shares: Floats

    @classmethod
    def of(cls, cohort: Cohort, stack: FoldStack, rule: str) -> "_Tested":
        both = np.array([[s.repeat_scores(rule), s.instability(rule)] for s in stack.imputations])
        return cls(both[:, 0], both[:, 1], _shares(cohort, stack, rule))

    def less(self, other: "_Tested") -> "_Tested":
        moved = np.abs(self.shares - other.shares)
        return _Tested(self.scores - other.scores, self.instability - other.instability, moved)

    def estimate(
        self, cohort: Cohort, stack: FoldStack, doubt: Floats, by_arm: bool = True
    ) -> Estimate:
        least = (
            least_se(cohort, self.shares, doubt) if by_arm else float(np.max(self.shares * doubt))
        )
        each = self.scores, self.instability
        return pooled([stack.estimate(*own, least) for own in zip(*each, strict=True)])


def stated_rules(cohort: Cohort) -> tuple[str, ...]:
    """The rules that follow from the study itself: each guideline, then each treat-all rule."""
    return (*map(guideline_rule, cohort.guidelines), *map(treat_all, cohort.arms))


def cross_fitted_values(
    cohort: Cohort, stack: FoldStack, methods: Sequence[str], doubt: Floats | None = None
) -> list[Value]:
    """Doubly robust values: each patient's score is averaged over repeats, then patients are.

    `doubt`, (k,), is the error of extrapolating, by default that of the cohort's own mean.
    """
    doubt = doubts(cohort)[MEAN] if doubt is None else doubt
    rules = (*methods, BEST_SINGLE, *stated_rules(cohort), OBSERVED, RANDOM)
    tested, values = {rule: _Tested.of(cohort, stack, rule) for rule in rules}, []
    for rule, found in tested.items():
        own = found.estimate(cohort, stack, doubt, rule != OBSERVED)
        per_repeat = np.average(found.scores.mean(axis=0), axis=1, weights=stack.share)
        gains = (
            found.less(tested[r]).estimate(cohort, stack, doubt) for r in (OBSERVED, BEST_SINGLE)
        )
        figures = own.value, own.low, own.high, _spread(per_repeat), per_repeat, found.shares
        values.append(Value(rule, *figures, *gains))
    return values


def paired(
    cohort: Cohort, stack: FoldStack, rule: str, other: str, doubt: Floats | None = None
) -> Estimate:
    """The first rule's value minus the other's."""
    first, second = (_Tested.of(cohort, stack, name) for name in (rule, other))
    return first.less(second).estimate(
        cohort, stack, doubts(cohort)[MEAN] if doubt is None else doubt
    )


def gain_within(
    stack: FoldStack, rule: str, other: str, members: Bools, least: float = 0.0
) -> Estimate:
    """The same among the `members`, (R, n), with a standard error of at `least` so much."""
    found = []
    for each in stack.imputations:
        gains = each.repeat_scores(rule) - each.repeat_scores(other)
        instability = each.instability(rule) - each.instability(other)
        found.append(each.group_estimate(gains, members, instability, least))
    return pooled(found)


def sparse_arms(cohort: Cohort) -> Bools:
    """(k,) arms with so few events, or so few patients without one, that scores hardly vary."""
    if cohort.events is None:
        return np.zeros(len(cohort.arms), dtype=bool)
    counted = cohort.share * had_open_arm(cohort)
    events = np.bincount(cohort.arm, counted * cohort.events, len(cohort.arms))
    if cohort.kind.is_share:
        events = np.minimum(events, np.bincount(cohort.arm, counted, len(cohort.arms)) - events)
    return np.asarray(events.round(6) < _FEW_EVENTS)


def least_se(cohort: Cohort, shares: Floats, doubt: Floats) -> float:
    """The error that the scores cannot show, where `shares`, (k,), rest on each arm.

    That is the `doubt`, (k,), of extrapolating; and in a sparse arm, which would else get an
    interval of almost no width, what two more events would change.
    """
    patients = np.maximum(eligible_sizes(cohort), 1) * cohort.share.mean()
    sparse = np.minimum(2 / patients, shares / 2) * sparse_arms(cohort)
    return float(np.max([sparse * (cohort.study.outcome.horizon or 1), shares * doubt]))


def paper_values(
    cohort: Cohort, stack: FoldStack, methods: Sequence[str], paper: Pooled
) -> tuple[list[Value], dict[str, int]]:
    """Inverse-probability values, and for each rule the number of test folds that had none.

    A learned rule's value is the mean over test folds; any other is valued on everyone at once.
    """
    weight = paper.inverse_propensity * cohort.share

    def value_of(chosen: Ints, rows: Ints | slice = slice(None)) -> float:
        followed = cohort.arm[rows] == chosen
        return weighted_value(followed, paper.outcome[rows], weight[rows])

    def by_repeat(rule: str, folds: Sequence[Fold]) -> tuple[Floats, int]:
        found = np.array([value_of(fold.choices[rule], fold.rows) for fold in folds])
        repeat = np.array([fold.repeat for fold in folds])[~np.isnan(found)]
        means = [found[~np.isnan(found)][repeat == r].mean() for r in np.unique(repeat)]
        return np.array(means), int(np.isnan(found).sum())

    per_repeat, empty = {}, {}
    for rule in (*methods, BEST_SINGLE):
        per_repeat[rule], empty[rule] = by_repeat(rule, stack.folds)
    for rule in stated_rules(cohort):
        found = np.array([value_of(chosen) for chosen in stack.choices(rule)])
        per_repeat[rule] = found[~np.isnan(found)]
        empty[rule] = int(np.isnan(found).sum()) * len(stack.folds) // stack.repeats
    if stack.eligible.all():
        random = float(np.mean([per_repeat[treat_all(name)][0] for name in cohort.arms]))
    else:
        at_random = weight / stack.eligible.sum(axis=1)
        random = weighted_value(had_open_arm(cohort), paper.outcome, at_random)
    fixed = {
        OBSERVED: float(np.average(paper.outcome, weights=cohort.share)),
        OBSERVED_WEIGHTED: value_of(cohort.arm),
        RANDOM: random,
    }
    per_repeat |= {rule: np.full(stack.repeats, value) for rule, value in fixed.items()}
    values = [
        Value(rule, float(own.mean()), None, None, _spread(own), own, _shares(cohort, stack, rule))
        for rule, own in per_repeat.items()
        if len(own)
    ]
    return values, empty


def within_range(value: Value, cohort: Cohort) -> Value:
    """Keep a risk within 0 and 1, a time within the horizon, and a measurement that is never
    negative above zero. Differences stay as they are, and so does a weighted sum."""
    if value.low is None or value.high is None:
        return value
    least, most = limits_of(cohort.shown_outcome)
    if not cohort.study.is_weighed and arrays_of(cohort.outcome)[0].min() >= 0:
        least = 0
    mean, low, high = np.clip([value.value, value.low, value.high], least, most).tolist()
    return replace(value, value=mean, low=low, high=high)


def _spread(per_repeat: Floats) -> float | None:
    return float(np.std(per_repeat - per_repeat[0], ddof=1)) if len(per_repeat) > 1 else None


def _shares(cohort: Cohort, stack: FoldStack, rule: str) -> Floats:
    k = len(cohort.arms)
    if rule == RANDOM:
        chances = stack.eligible / stack.eligible.sum(axis=1, keepdims=True)
        return np.asarray(
            chances[0] if stack.eligible.all() else np.average(chances, 0, stack.share)
        )
    chosen = cohort.arm if rule in (OBSERVED, OBSERVED_WEIGHTED) else stack.choices(rule).ravel()
    share = np.resize(stack.share, len(chosen))
    return np.asarray(np.bincount(chosen, share, k) / share.sum())
