"""Changes to the study that answer a warning about overlap."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.deciders import Decider
from mlitr_core.diagnostics.overlap import MOST_NAMED, Overlap, assess_overlap
from mlitr_core.errors import InputError
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import make_study
from mlitr_core.study.formulas.syntax import parse
from mlitr_core.study.remedies import Remedy


def overlap_remedies(overlap: Overlap) -> tuple[Remedy, ...]:
    """For each column that a warning names: adjust for it, close the arm, or study the others.

    A change that would leave an arm too small, or that the study refuses, is not offered.
    """
    cohort, remedies = overlap.cohort, []
    for decider in (*overlap.left_out[:MOST_NAMED], *overlap.deciders[:MOST_NAMED]):
        for label, keys in _changes(cohort, decider):
            with suppress(InputError):
                remedies.append(Remedy(label, make_study(cohort.study.stated_keys() | keys)))
    return tuple(remedies)


def fewer_arms(overlap: Overlap, table: Table) -> tuple[Remedy, ...]:
    """Where the arms can hardly be compared: leaving out each one without which the rest can."""
    cohort, study, remedies = overlap.cohort, overlap.cohort.study, []
    for arm in () if overlap.comparable else cohort.arms:
        arms = study.arms or {name: name for name in cohort.arms}
        keys = {
            "arms": {value: name for value, name in arms.items() if name != arm},
            "eligible": {name: who for name, who in study.eligible.items() if name != arm},
        }
        with suppress(InputError):
            fewer = make_study(study.stated_keys() | keys)
            if assess_overlap(study_cohort(table, fewer), table).comparable:
                remedies.append(Remedy(f"Compare the treatments other than {arm}", fewer))
    return tuple(remedies)


def _changes(cohort: Cohort, decider: Decider) -> Iterator[tuple[str, dict[str, Any]]]:
    study, column = cohort.study, cohort.label(decider.column)
    group = f"the {decider.patients:,} for whom {column} {decider.condition}"
    enough = np.array(decider.left) >= np.minimum(cohort.arm_sizes, SMALLEST_ARM)
    if decider.column not in study.covariates:
        yield f"Add {column} as a covariate", {"covariates": [*study.covariates, decider.column]}
    if enough[list(decider.arms)].all():
        arms = [cohort.arms[code] for code in decider.arms]
        closed = {arm: _both(study.eligible.get(arm), decider.others) for arm in arms}
        yield f"Close {' and '.join(arms)} to {group}", {"eligible": study.eligible | closed}
    if enough.all():
        yield f"Leave out {group}", {"include": [*study.include, decider.others]}


def _both(first: str | None, second: str) -> str:
    if first is None:
        return second
    return " and ".join(
        f"({part})" if parse(part).kind == "or" else part for part in (first, second)
    )
