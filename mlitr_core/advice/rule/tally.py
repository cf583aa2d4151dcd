"""What advising a new patient needs to know of the whole cohort under a rule."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.advice.rule.fitted import Cap, FittedRule
from mlitr_core.advice.rule.scarcity import cap_if_all_ask, capped_choices
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.learners.eligibility import eligible_sizes, may_have

_MANY_MORE = 2


@dataclass(frozen=True, eq=False)
class Tally:
    """A rule's own cohort, in sum.

    Attributes
    ----------
    had : (k,) how many who may have each arm had it.
    both, lead : (k, k) how many may have both arms, and the first one's mean lead among them.
    is_favoured : (k,) whether the rule gives the arm to many more than had it.
    """

    had: Ints
    both: Ints
    lead: Floats
    is_favoured: Bools
    cap_if_all_ask: Cap | None


@dataclass(frozen=True, eq=False, kw_only=True)
class TalliedRule(FittedRule):
    """An exported rule. Its arrays of the cohort have no rows, and the `tally` stands for them."""

    tally: Tally


def tally_of(rule: FittedRule, cohort: Cohort) -> Tally:
    if isinstance(rule, TalliedRule):
        return rule.tally
    may, had = 1.0 * may_have(cohort), eligible_sizes(cohort)
    both, sums = may.T @ may, (may * rule.merit).T @ may
    given = np.bincount(capped_choices(rule), minlength=len(cohort.arms))
    return Tally(
        had,
        both.astype(np.int64),
        (sums - sums.T) / np.maximum(both, 1),
        given > _MANY_MORE * had,
        cap_if_all_ask(rule, cohort),
    )
