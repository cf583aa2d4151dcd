"""Where similar patients did not have every arm, and the changes to the study that answer it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mlitr_core.checks.later_covariates import unfit_to_adjust
from mlitr_core.checks.sample import refusal_of
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.derived import study_columns
from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.deciders import Decider, deciders_among, unused_columns
from mlitr_core.diagnostics.overlap import Overlap, Weights, assess_overlap, peer_shares
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, Audience, ColumnName, Finding, Remedy, Term, finding, phrase
from mlitr_core.learners.eligibility import eligible_sizes
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import make_study
from mlitr_core.study.formulas.syntax import parse
from mlitr_core.study.remedies import remedy
from mlitr_core.wording.grammar import arms_listed, set_off

GOOD_OVERLAP = 0.9
LEAST_EFFECTIVE = 1 / 3
MOST_NAMED = 3


def poor_overlap(overlap: Overlap, table: Table) -> Iterator[Finding]:
    cohort = overlap.cohort
    if not overlap.comparable:
        yield finding("not-comparable", _fewer_arms(overlap, table), reading=overlap.reading)
    elif overlap.every_arm < GOOD_OVERLAP * len(cohort):
        remedies = restriction(overlap)
        yield finding(
            "thin-overlap",
            remedies,
            reading=overlap.reading,
            is_noise=not overlap.is_predictable,
            every_arm=Term(overlap.arms_phrase) if remedies else None,
            threshold=overlap.threshold,
            empties_arm=cohort.study.min_propensity is None,
        )
    yield from heavy_weights(cohort, overlap.weights)


def deciding_columns(overlap: Overlap, table: Table) -> Iterator[Finding]:
    """Columns that nearly decide the treatment, beyond what eligibility does."""
    cohort = overlap.cohort
    if cohort.study.probabilities is not None:
        return
    is_unfit = cache(lambda: unfit_to_adjust(study_columns(table, cohort.study), cohort))
    covariates = [column for _, column in cohort.covariates.items()]
    for code, columns, chances in (
        ("omitted-decider", unused_columns(cohort, table), overlap.propensity),
        ("deciding-covariate", covariates, peer_shares(cohort)),
    ):
        fit = (d for d in deciders_among(columns, cohort, chances) if not is_unfit()(d.column))
        for decider in islice(fit, MOST_NAMED):
            [values] = [column for column in columns if column.name == decider.column]
            can_add = code == "omitted-decider" and _can_adjust(cohort, values)
            keys, changes = cohort.study.stated_keys(), _changes(cohort, decider, can_add)
            group = phrase(
                "shut-out",
                patients=decider.patients,
                condition=decider.condition,
                treated=decider.treated or None,
                arms=(Arm(cohort.arms[arm]) for arm in decider.arms),
            )
            remedies = [each for label, new in changes for each in remedy(label, keys | new)]
            name = ColumnName(decider.column)
            yield finding(code, remedies, column=name, group=group, can_add=can_add)


def heavy_weights(cohort: Cohort, weights: Weights) -> Iterator[Finding]:
    for arm, size, worth in zip(
        cohort.arms, eligible_sizes(cohort), weights.effective_size, strict=True
    ):
        if worth < LEAST_EFFECTIVE * size:
            yield finding("heavy-weights", arm=Arm(arm), patients=size, effective=worth)


def restriction(overlap: Overlap) -> list[Remedy]:
    """Keeping only those who could have had every arm, if that can be done and has not been."""
    study = overlap.cohort.study
    if study.min_propensity is not None or not overlap.restrictable:
        return []
    label = (
        f"Restrict the study to the {overlap.every_arm:,} who could have had {overlap.arms_phrase}"
    )
    return [Remedy(label, study.model_copy(update={"min_propensity": overlap.threshold}))]


def _fewer_arms(overlap: Overlap, table: Table) -> list[Remedy]:
    """Leaving out each arm without which the rest can."""
    cohort, study, remedies = overlap.cohort, overlap.cohort.study, []
    for arm in cohort.arms:
        arms = study.arms or {name: name for name in cohort.arms}
        keys = {
            "arms": {value: name for value, name in arms.items() if name != arm},
            "eligible": {name: who for name, who in study.eligible.items() if name != arm},
        }
        with suppress(InputError):
            fewer = make_study(study.stated_keys() | keys)
            if assess_overlap(study_cohort(table, fewer)).comparable:
                remedies.append(Remedy(f"Compare the treatments other than {set_off(arm)}", fewer))
    return remedies


def _can_adjust(cohort: Cohort, column: pd.Series) -> bool:
    """Whether the arms can still be compared with it among the covariates."""
    if refusal_of(column, cohort):
        return False
    covariates = pd.concat([cohort.covariates, column], axis=1)
    with suppress(InputError):
        return assess_overlap(replace(cohort, covariates=covariates)).comparable
    return False


def _changes(
    cohort: Cohort, decider: Decider, can_add: bool
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Adjust for the column, close the arm, or study the others, if every arm stays big enough."""
    study, column = cohort.study, cohort.label(decider.column)
    group = f"the {decider.patients:,} for whom {column} {decider.condition.text(Audience.SCREEN)}"
    enough = np.array(decider.left) >= np.minimum(cohort.arm_sizes, SMALLEST_ARM)
    if can_add:
        yield f"Add {column} as a covariate", {"covariates": [*study.covariates, decider.column]}
    if enough[list(decider.arms)].all():
        arms = [cohort.arms[code] for code in decider.arms]
        closed = {arm: _both(study.eligible.get(arm), decider.others) for arm in arms}
        yield f"Close {arms_listed(arms, 12)} to {group}", {"eligible": study.eligible | closed}
    if enough.all():
        yield f"Leave out {group}", {"include": [*study.include, decider.others]}


def _both(first: str | None, second: str) -> str:
    if first is None:
        return second
    return " and ".join(
        f"({part})" if parse(part).kind == "or" else part for part in (first, second)
    )
