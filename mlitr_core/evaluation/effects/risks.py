"""Two rules by the chance of the event: its difference, and its ratio."""

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.estimates import Estimate, pooled
from mlitr_core.evaluation.extrapolation import doubts
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.values import paired, sparse_arms
from mlitr_core.models.joint import RISK


def by_risk(
    cohort: Cohort, stack: FoldStack, rule: str, over: str, doubt: Floats | None = None
) -> tuple[Estimate | None, Estimate | None]:
    """The difference and the ratio of `rule` against `over`, by the main outcome.

    An outcome without events has neither, nor has a run that kept no scores of them. There is no
    ratio where an arm that they give has hardly any events. Its `se` is that of its logarithm.
    """
    is_kept = all(fold.scored and fold.scored.measured for fold in stack.folds)
    if cohort.events is None or not (is_kept or (cohort.kind.is_share and stack.folds[0].scored)):
        return None, None
    about, own = cohort.by_horizon("lower"), stack.measuring(0, RISK) if is_kept else stack
    rules, doubt = (rule, over), doubts(cohort)[RISK] if doubt is None else doubt
    difference = paired(about, own, *rules, doubt)
    given = np.array([np.eye(len(doubt))[own.choices(name)].mean(axis=(0, 1)) for name in rules])
    both = np.array([[each.repeat_scores(name) for name in rules] for each in own.imputations])
    risks = np.average(both.mean(axis=2), axis=2, weights=own.share)
    if sparse_arms(about)[given.any(axis=0)].any() or risks.min() <= 0:
        return difference, None
    least = float(np.max(given * doubt / risks.mean(axis=0)[:, None]))
    logs = pooled(
        [
            own.estimate(
                first / a - second / b + np.log(a / b),
                each.instability(rule) / a - each.instability(over) / b,
                least,
            )
            for each, (first, second), (a, b) in zip(own.imputations, both, risks, strict=True)
        ]
    )
    value, low, high = np.exp([logs.value, logs.low, logs.high]).tolist()
    return difference, Estimate(value, low, high, logs.se)
