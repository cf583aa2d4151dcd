"""A frozen rule, valued on another cohort.

Nothing that the other cohort holds changes what any rule gives: it only fits the weights and models
behind the scores, cross-fitted as in a comparison. Arms are matched by name, and one may be empty.

An arm that too few had there is ruled out, for the rule and its rivals alike, and its few patients
are left out. A patient who is outside the rule's reach gets the best single one, so that the
values are of the whole cohort and such a patient adds no gain.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from operator import attrgetter

import numpy as np
import pandas as pd

from mlitr_core.advice.patient.decision import NO_ARM, decide
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.new_patients.reading import Patients
from mlitr_core.errors import InputError
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, Fold, guideline_rule, run_fold, treat_all
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.values import Value, cross_fitted_values, paired
from mlitr_core.learners.eligibility import Fallback, had_open_arm, may_have
from mlitr_core.learners.training import train_on
from mlitr_core.parallel import one_thread, run_tasks

_SCORING = Settings(("outcome-model",), repeats=1)
"""A fold must learn some rule. This one costs nothing beyond the scores' own models."""
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Frozen:
    """A rule, the `cohort` that it was learned from, and that cohort's doubly robust `scores`.

    The scores, (n, k), are signed so that higher is better. They settle the best single arm, and
    what stands in for an arm that a patient cannot have. `eligible`, (n, k), is of the same rows,
    which may be only one of each patient's.
    """

    rule: FittedRule
    cohort: Cohort
    scores: Floats
    eligible: Bools

    def instead(self, wanted: Ints | int, is_open: Bools) -> Ints:
        """(m,) the `wanted` arm where it `is_open`, (m, k), else the best that is."""
        fallback = Fallback(self.eligible, lambda rows: self.scores[rows].mean(axis=0))
        return fallback(np.broadcast_to(wanted, len(is_open)), is_open)

    def best_single(self, among: Bools) -> int:
        """The arm, `among` some, (k,), whose treat-all rule did best in the first cohort."""
        is_open = self.eligible & among
        rows, codes = np.flatnonzero(is_open.any(axis=1)), np.flatnonzero(among)
        values = [
            self.scores[rows, self.instead(code, is_open[rows])].mean() for code in codes.tolist()
        ]
        return int(codes[np.argmax(values)])


@dataclass(frozen=True, eq=False)
class Tested:
    """What a frozen rule is worth in the n patients of another cohort.

    Attributes
    ----------
    cohort : those patients. Its k arms are the ones that could be tested, in the rule's order.
    stack : one repeat of their scores, with the frozen choices of every rule.
    values : the rule's, under its method's name, then the same rivals as in a comparison. With
        one arm they are all the same.
    best_single : the frozen best single arm, of those tested.
    untested : each other arm of the rule, and how many who may have it had it.
    covariates : (n, covariates) as the rule read them.
    advised : (n,) who is within the rule's reach.
    diverted : (n,) to whom it would give an arm that could not be tested.
    """

    cohort: Cohort
    stack: FoldStack
    values: tuple[Value, ...]
    best_single: str
    untested: dict[str, int]
    covariates: pd.DataFrame
    advised: Bools
    diverted: Bools

    @property
    def rule(self) -> str:
        return self.values[0].rule

    @property
    def supported(self) -> Bools:
        """(n, k) whether enough of these patients who are like this one had the arm."""
        return np.asarray(self.stack.gather(attrgetter("scored.ranking.supported"))[0])

    def gain(self, over: str) -> Estimate:
        """The rule's value minus another's, in the outcome's own unit and sign."""
        return paired(self.cohort, self.stack, self.rule, over)


def freeze(rule: FittedRule, cohort: Cohort, scores: Floats | None = None) -> Frozen:
    """Freeze a rule that was fitted to `cohort`.

    `scores`, (n, k) in the outcome's own sign, are a comparison's. Without them they are fitted.
    """
    if scores is not None:
        return Frozen(rule, cohort, cohort.sign * scores, may_have(cohort))
    with one_thread():
        _, training = train_on(cohort, rule.seed, rule.options)
        return Frozen(rule, cohort, training.scores, may_have(cohort)[training.rows])


def value_frozen(
    frozen: Frozen, other: Cohort, jobs: int | None = 1, read: Patients | None = None
) -> Tested:
    """Value the rule, the best single arm, each arm and each guideline on `other`.

    `read` is `other`'s whole table as the card reads it. Without it, `other`'s covariates must be
    the first cohort's, and typed like them.
    """
    arms = frozen.cohort.arms
    other = with_arms(other, arms, "Had a treatment that the rule does not know")
    sizes = usable_sizes(other)
    if not (testable := sizes >= SMALLEST_ARM).any():
        counts = ", ".join(f'{size} had "{arm}"' for arm, size in zip(arms, sizes, strict=True))
        raise InputError(
            f"There are too few patients to test the rule on: {counts}. A treatment needs "
            f"{SMALLEST_ARM} who were eligible for it. Add patients."
        )
    untested = dict(compress(zip(arms, sizes.tolist(), strict=True), ~testable))
    cohort = with_arms(other, tuple(compress(arms, testable)), "Too few had their treatment")
    kept, code = np.isin(other.rows, cohort.rows), np.cumsum(testable) - 1
    eligible = may_have(other)[kept]

    covariates, refused = cohort.covariates, np.full(len(cohort), False)
    if read is not None:
        covariates = read.covariates.iloc[cohort.rows].reset_index(drop=True)
        refused = np.array(read.problems, dtype=object)[cohort.rows] != ""
    advise = partial(_advice, frozen, covariates, eligible)
    arm = advise(tuple(untested))
    wanted = advise(()) if untested else arm
    advised = (arm != NO_ARM) & ~refused

    def held(given: Ints | int) -> Ints:
        return code[frozen.instead(given, eligible & testable)]

    single = frozen.best_single(testable)
    choices = {treat_all(name): held(arms.index(name)) for name in cohort.arms}
    choices[BEST_SINGLE] = choices[treat_all(arms[single])]
    choices[frozen.rule.method] = np.where(advised, code[arm], choices[BEST_SINGLE])
    stated = {}
    for name, by_guideline in other.guidelines.items():
        choices[guideline_rule(name)] = held(given := by_guideline[kept])
        stated[name] = np.where(testable[given], code[given], choices[guideline_rule(name)])
    cohort = replace(cohort, guidelines=stated)
    stack = _with_choices(scored_folds(cohort, jobs), choices)
    return Tested(
        cohort,
        stack,
        tuple(cross_fitted_values(cohort, stack, [frozen.rule.method])),
        arms[single],
        untested,
        covariates,
        advised,
        (wanted != NO_ARM) & ~refused & ~testable[wanted],
    )


def scored_folds(cohort: Cohort, jobs: int | None = 1) -> FoldStack:
    """Cross-fitted scores of a cohort, which depend on no frozen rule."""
    if len(cohort.arms) == 1:
        certain = cohort.study.model_copy(update={"probabilities": {cohort.arms[0]: 1.0}})
        cohort = replace(cohort, study=certain)
    plan = prepare(cohort, _SCORING)
    folds = run_tasks(partial(run_fold, plan), plan.tasks, jobs)
    return FoldStack(cohort.arms, tuple(sorted(folds, key=lambda fold: fold.fold)))


def with_arms(cohort: Cohort, arms: tuple[str, ...], reason: str) -> Cohort:
    """The cohort with exactly these `arms`, less those who had another, counted under `reason`.

    An arm that is new to it is empty, and open to all. A guideline that gives another is dropped.
    """
    code = pd.Index(arms).get_indexer(pd.Index(cohort.arms))
    eligible = np.full((len(cohort), len(arms)), True)
    eligible[:, code[code >= 0]] = may_have(cohort)[:, code >= 0]
    guidelines = {name: code[arm] for name, arm in cohort.guidelines.items()}
    cohort = replace(
        cohort,
        arms=arms,
        arm=code[cohort.arm],
        eligible=None if eligible.all() else eligible,
        guidelines={name: arm for name, arm in guidelines.items() if (arm >= 0).all()},
    )
    cohort = cohort.without(cohort.arm < 0, reason)
    return cohort.without(
        may_have(cohort).sum(axis=1) == 0, "Eligible for no arm that can be tested"
    )


def usable_sizes(cohort: Cohort) -> Ints:
    """(k,) how many different patients had each arm, and were eligible for it."""
    patient = np.arange(len(cohort)) if cohort.patient is None else cohort.patient
    pairs = np.column_stack([cohort.arm, patient])[had_open_arm(cohort)]
    return np.bincount(np.unique(pairs, axis=0)[:, 0], minlength=len(cohort.arms))


def _advice(
    frozen: Frozen, covariates: pd.DataFrame, eligible: Bools, ruled_out: tuple[str, ...]
) -> Ints:
    """(n,) the rule's arm, or `NO_ARM` for those outside its reach."""
    parts = (slice(row, row + _ROWS_AT_ONCE) for row in range(0, len(eligible), _ROWS_AT_ONCE))
    found = (
        decide(frozen.rule, frozen.cohort, covariates[r], eligible[r], ruled_out) for r in parts
    )
    return np.concatenate([each.usual for each in found])


def _with_choices(stack: FoldStack, choices: dict[str, Ints]) -> FoldStack:
    """The same scores, with these choices, each (n,), in place of what the folds learned."""

    def of(fold: Fold) -> dict[str, Ints]:
        return {rule: arm[fold.rows] for rule, arm in choices.items()}

    def refilled(fold: Fold, following: Fold) -> Fold:
        assert fold.scored is not None
        scored = replace(fold.scored, next_choices=of(following), curves={}, curve_squares={})
        return replace(fold, choices=of(fold), scored=replace(scored, area_products=None))

    following = (*stack.folds[1:], stack.folds[0])
    return FoldStack(stack.arms, tuple(map(refilled, stack.folds, following)))
