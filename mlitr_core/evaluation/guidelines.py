"""The primary method's rule set against each guideline of the study."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from mlitr_core.arrays import Bools, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.folds import guideline_rule
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.value_words import difference, guideline_phrase, percent
from mlitr_core.evaluation.values import Value, paired
from mlitr_core.findings import Finding, Term, finding
from mlitr_core.learners.eligibility import may_have
from mlitr_core.observed import arrays_of

Lead: TypeAlias = Literal["rule-better", "guideline-better", "no-clear-difference"]

_MUCH_UNSUPPORTED = 0.1


@dataclass(frozen=True, eq=False)
class Contrast:
    """The rule against the guideline called `name`, and the sentence that states it.

    Attributes
    ----------
    gain, low, high : the rule's value minus the guideline's, in the outcome's own unit and sign,
        with its 95% interval. The paper's protocol has no interval.
    differ : the share of patients to whom the two give different arms.
    closed : how many patients may not have the arm that the guideline names for them.
    """

    name: str
    finding: Lead
    gain: float
    low: float | None
    high: float | None
    differ: float
    closed: int
    text: str


def cohort_mark(cohort: Cohort) -> str:
    """What the name of a guideline learned from these patients ends in, whatever their order."""
    values = np.sort(arrays_of(cohort.outcome)[0])
    digest = hashlib.sha256(repr((sorted(cohort.arm_sizes.tolist()), values.tolist())).encode())
    return f"(learned from cohort {digest.hexdigest()[:6]})"


def contrasts(
    cohort: Cohort, stack: FoldStack, primary: str, values: Sequence[Value]
) -> tuple[Contrast, ...]:
    """One for each guideline, if both it and the primary method have a value."""
    by_rule = {value.rule: value for value in values}
    return tuple(
        _contrast(cohort, stack, name, by_rule[primary], by_rule[guideline_rule(name)])
        for name in cohort.guidelines
        if {primary, guideline_rule(name)} <= set(by_rule)
    )


def guideline_findings(
    cohort: Cohort, stack: FoldStack, supported: Bools | None
) -> Iterator[Finding]:
    """Where a guideline's value is not simply its own. `supported` is (R, n, k), if known."""
    for name, stated in cohort.guidelines.items():
        guideline = Term(guideline_phrase(name))
        if cohort_mark(cohort) in name:
            yield finding("guideline-from-these-patients", guideline=guideline)
        if closed := _closed(cohort, stated):
            yield finding("guideline-gives-closed", patients=closed, guideline=guideline)
        if supported is not None:
            given = stack.choices(guideline_rule(name))[..., None]
            if (rare := 1 - np.take_along_axis(supported, given, 2).mean()) > _MUCH_UNSUPPORTED:
                yield finding("guideline-unsupported", share=rare, guideline=guideline)


def _contrast(cohort: Cohort, stack: FoldStack, name: str, rule: Value, other: Value) -> Contrast:
    outcome, called = cohort.shown_outcome, guideline_phrase(name)
    differ = float(np.mean(stack.choices(rule.rule) != stack.choices(other.rule)))
    finding: Lead = "no-clear-difference"
    gain, low, high = rule.value - other.value, None, None
    if rule.low is None:
        text = (
            f"Against {called}, the rule's estimate is {difference(gain, outcome)}, with no "
            "confidence interval under the paper's protocol."
        )
    else:
        found = paired(cohort, stack, rule.rule, other.rule)
        gain, low, high = found.value, found.low, found.high
        worst, best = sorted([cohort.sign * low, cohort.sign * high])
        reading = "shows no clear difference from"
        if worst > 0:
            finding, reading = "rule-better", "does better than"
        elif best < 0:
            finding, reading = "guideline-better", "does worse than"
        text = f"The learned rule {reading} {called}: {difference(found, outcome)}."
    if differ:
        text += f" They differ for {percent(differ)} of patients."
    else:
        text = f"The learned rule gave every patient the same treatment as {called}."
    if cohort_mark(cohort) in name:
        finding = "no-clear-difference"
        text = f"There is no fair test against {called}: it was learned from these very patients."
    closed = _closed(cohort, cohort.guidelines[name])
    return Contrast(name, finding, gain, low, high, differ, closed, text)


def _closed(cohort: Cohort, stated: Ints) -> int:
    return int(np.sum(~may_have(cohort)[np.arange(len(cohort)), stated]))
