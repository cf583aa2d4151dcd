"""What weakens a set of values, be they of a comparison, another cohort or the centres."""

from collections.abc import Collection, Iterator, Sequence
from itertools import compress

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.evaluation.values import Value, sparse_arms, within_range
from mlitr_core.findings import (
    Arm,
    Cell,
    Finding,
    Term,
    finding,
)
from mlitr_core.learners.eligibility import eligible_sizes, had_open_arm, may_have
from mlitr_core.learners.support import is_scant
from mlitr_core.matching.balance import effective_size


def sparse_outcome(cohort: Cohort) -> Iterator[Finding]:
    if (sparse := sparse_arms(cohort)).any():
        yield finding("sparse-outcome", arms=map(Arm, compress(cohort.arms, sparse)))


def impossible_values(
    cohort: Cohort, stack: FoldStack, values: Sequence[Value]
) -> Iterator[Finding]:
    for raw in values:
        if not np.isclose(raw.value, within_range(raw, cohort).value):
            yield finding("impossible-value", rule=Term(stack.label(raw.rule)))


def lucky_leaders(cohort: Cohort, leaders: Collection[int], weights: Floats) -> Iterator[Finding]:
    """The `leaders` that rest on few patients. `weights`, (n,), are those of the arms received."""
    weights, candidates = weights * had_open_arm(cohort), may_have(cohort).sum(axis=0)
    for code in sorted(leaders):
        effective = effective_size(weights[cohort.arm == code])
        if is_scant(effective, candidates[code]):
            yield finding(
                "lucky-leader",
                arm=Arm(cohort.arms[code]),
                patients=eligible_sizes(cohort)[code],
                candidates=candidates[code],
                is_restricted=candidates[code] < len(cohort),
                effective=effective,
            )


def method_troubles(stack: FoldStack, methods: Sequence[str]) -> Iterator[Finding]:
    folds = len(stack.folds)
    for name in methods:
        method = Term(rule_label(name))
        if failures := [fold.failures[name] for fold in stack.folds if name in fold.failures]:
            yield finding(
                "method-failed",
                method=method,
                failed=len(failures),
                folds=folds,
                has_value=len(failures) < folds,
                cause=Cell(failures[0]),
            )
        if notes := [fold.notes[name] for fold in stack.folds if name in fold.notes]:
            yield finding(
                "method-caution", method=method, noted=len(notes), folds=folds, note=Term(notes[0])
            )
