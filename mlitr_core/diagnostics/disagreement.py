"""Where the primary rule and a guideline give different arms, and what the difference is worth."""

from dataclasses import dataclass
from itertools import permutations

from mlitr_core.diagnostics.subgroups import FEWEST_PATIENTS
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import guideline_rule
from mlitr_core.evaluation.values import gain_within


@dataclass(frozen=True, eq=False)
class Disagreement:
    """The `patients`, a mean over repeats, to whom the `guideline` and the `rule` give these arms.

    `gain` is the rule's value less the guideline's among them. It is None for too few, and under
    the paper's protocol.
    """

    guideline: str
    rule: str
    patients: float
    gain: Estimate | None


def disagreements(comparison: Comparison, name: str) -> tuple[Disagreement, ...]:
    """Each way in which the tested rules depart from the guideline `name`, commonest first."""
    ours, theirs, arms = comparison.primary, guideline_rule(name), comparison.arms
    learned, stated, found = comparison.choices(ours), comparison.choices(theirs), []
    for instead, given in permutations(range(len(arms)), 2):
        members = (stated == instead) & (learned == given)
        size, gain = comparison.count(members), None
        if size >= FEWEST_PATIENTS and comparison.settings.protocol != "paper":
            gain = gain_within(comparison, ours, theirs, members)
        if size:
            found.append(Disagreement(arms[instead], arms[given], size, gain))
    return tuple(sorted(found, key=lambda each: -each.patients))
