"""A headline held to what the study itself can say."""

from dataclasses import replace

import numpy as np

from mlitr_core.advice.patient.decision import NO_ARM, Decisions
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.tally import tally_of
from mlitr_core.arrays import Bools
from mlitr_core.checks.concerns import Concerns
from mlitr_core.checks.obstacles import obstacles
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.verdict import Verdict


def tempered(
    found: Decisions, rule: FittedRule, cohort: Cohort, verdict: Verdict | None, concerns: Concerns
) -> Decisions:
    """With more arms in the headline where the study cannot tell them apart. No figure changes."""
    rivals = found.is_open & (found.arm != NO_ARM)[:, None]
    if is_withheld := bool(obstacles(concerns.findings)):
        leaders = found.leaders | rivals
    else:
        leaders = found.leaders | (rivals & _not_ruled_out(found, rule, cohort, verdict))
    return replace(
        found,
        leaders=leaders,
        close_call=found.close_call | (leaders.sum(axis=1) > 1),
        is_tempered=(leaders != found.leaders).any(axis=1),
        is_withheld=is_withheld,
    )


def _not_ruled_out(
    found: Decisions, rule: FittedRule, cohort: Cohort, verdict: Verdict | None
) -> Bools:
    """(n, k) the arms over which a patient's first one leads only by a difference that is unclear.

    A lead is the model's average difference plus the patient's own part. Where the study's interval
    for the average reaches zero, the own part must be most of the lead, and outweigh that
    interval's far end.
    """
    merit, first = cohort.sign * found.expected.mean, found.order[:, 0]
    unclear, tally = np.zeros(merit.shape, dtype=bool), tally_of(rule, cohort)
    for pair in verdict.singles.pairs if verdict and verdict.singles else ():
        codes = [cohort.arms.index(pair.arm), cohort.arms.index(pair.over)]
        if pair.interval is None or not tally.both[*codes]:
            continue
        for (a, b), way in ((codes, cohort.sign), (codes[::-1], -cohort.sign)):
            least = min(way * pair.interval.low, way * pair.interval.high)
            lead = merit[:, a] - merit[:, b]
            own = lead - tally.lead[a, b]
            unclear[:, b] |= (first == a) & (least <= 0) & (own <= np.maximum(-least, lead / 2))
    return unclear
