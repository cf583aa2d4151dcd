"""Single treatments that lead on so few patients that luck may explain it."""

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.learners.eligibility import eligible_sizes, had_open_arm
from mlitr_core.learners.support import is_scant
from mlitr_core.matching.balance import effective_size


def lucky_leaders(
    cohort: Cohort, stack: FoldStack, leaders: set[int], weights: Floats | None = None
) -> dict[str, str]:
    """A warning for each of the `leaders` that rests on few patients.

    `weights`, (n,), are the inverse chances of the arms received; by default the stack's own.
    """
    weights = np.mean(stack.weights(cohort.arm), axis=0) if weights is None else weights
    weights, could = weights * had_open_arm(cohort), stack.eligible.sum(axis=0)
    worth = {code: effective_size(weights[cohort.arm == code]) for code in sorted(leaders)}
    return {
        cohort.arms[code]: f'"{cohort.arms[code]}" looks the best single treatment, but only '
        f"{eligible_sizes(cohort)[code]:,} of {could[code]:,} "
        f"{'eligible ' * bool(could[code] < len(cohort))}patients had it, worth about {size:,.0f} "
        "after weighting. So few can do well by luck: do not take it as best for everyone."
        for code, size in worth.items()
        if is_scant(size, could[code])
    }
