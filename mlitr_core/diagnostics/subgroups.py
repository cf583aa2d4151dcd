"""The primary rule's gain within groups of patients, from the cross-fitted scores."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.subgroups import groups_of
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED
from mlitr_core.evaluation.values import gain_within

FEWEST_PATIENTS = 20


@dataclass(frozen=True, eq=False)
class Subgroup:
    """Differences in the outcome's own unit and sign. None where the group is too small.

    `patients` and `changed`, those whom the rule sends to another arm than the best single one,
    are means over repeats. With too few changed there is no difference from that arm to estimate.
    """

    name: str
    patients: float
    changed: float
    over_best_single: Estimate | None
    over_observed: Estimate | None


def gain_by_recommendation(comparison: Comparison) -> tuple[Subgroup, ...]:
    """The gain among the patients whom the rule sends to each arm."""
    choices = comparison.choices(comparison.primary)
    groups = {arm: choices == code for code, arm in enumerate(comparison.arms)}
    return _gains(comparison, groups)


def gain_by_covariate(
    cohort: Cohort, comparison: Comparison, covariate: str
) -> tuple[Subgroup, ...]:
    """The gain in each category of a covariate, or in each third of a numeric one."""
    column, is_coded = cohort.covariates[covariate], cohort.is_coded(covariate)
    return _gains(comparison, groups_of(cohort.study, covariate, column, is_coded))


def _gains(comparison: Comparison, groups: dict[str, Bools]) -> tuple[Subgroup, ...]:
    rule, single = comparison.choices(comparison.primary), comparison.choices(BEST_SINGLE)
    gain = partial(gain_within, comparison, comparison.primary)
    subgroups = []
    for name, mask in groups.items():
        members = np.broadcast_to(mask, rule.shape)
        size, changed = map(comparison.count, (members, members & (rule != single)))
        if size:
            subgroups.append(
                Subgroup(
                    name,
                    size,
                    changed,
                    gain(BEST_SINGLE, members) if changed >= FEWEST_PATIENTS else None,
                    gain(OBSERVED, members) if size >= FEWEST_PATIENTS else None,
                )
            )
    return tuple(subgroups)
