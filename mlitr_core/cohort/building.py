"""From a table and a study to a cohort, with every row accounted for."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort, Exclusion
from mlitr_core.cohort.criteria import (
    apply_criteria,
    source_columns,
    table_lineage,
)
from mlitr_core.cohort.derived import StudyColumns, study_columns
from mlitr_core.cohort.eligibility import (
    follow_guidelines,
    judge_arms,
    require_open_arms,
)
from mlitr_core.cohort.further import further_of, read_further, require_further
from mlitr_core.cohort.landmark import Waits, from_landmark
from mlitr_core.cohort.outcome_columns import RowOutcomes, counts_every_death, read_outcome
from mlitr_core.cohort.percentages import with_units
from mlitr_core.cohort.subgroups import stated_subgroups
from mlitr_core.cohort.units.clusters import is_treated_by_centre
from mlitr_core.cohort.units.repeats import find_repeats
from mlitr_core.cohort.unread_values import split_rows, untreated_as_missing
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Column
from mlitr_core.reading.limits import MAX_ARMS
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study
from mlitr_core.study.remedies import refusal
from mlitr_core.wording.grammar import counted, quoted

INCOMPLETE = "A covariate is missing (complete cases only)"


@dataclass(frozen=True, eq=False)
class Selection:
    """A cohort, and how it came from the table's n rows. This is what the checks are given.

    Attributes
    ----------
    included, wanted : (n,) the row meets every criterion; the study does not reject it on purpose.
    assigned : (n,) the row is included, and its treatment is one of the study's arms.
    arms, arm : the arms, and each row's position (n,) among them at the landmark, or -1.
    unusable : each reason for leaving a row out that is no part of the design, with its rows (n,).
    unsure : for each guideline, the cohort's patients for whom it had to skip a line.
    further : each further outcome of every row.
    """

    cohort: Cohort
    columns: StudyColumns
    treatment: Column
    included: Bools
    wanted: Bools
    assigned: Bools
    arms: tuple[str, ...]
    arm: Ints
    outcomes: RowOutcomes
    waits: Waits | None
    unusable: dict[str, Bools]
    unsure: dict[str, Bools]
    further: dict[str, RowOutcomes]

    @property
    def kept(self) -> Bools:
        """(n,) the rows that are in the cohort."""
        return np.isin(np.arange(len(self.arm)), self.cohort.rows)


def build_cohort(table: Table, study: Study) -> Cohort:
    return select_patients(table, study).cohort


def select_patients(table: Table, study: Study, is_frozen: bool = False) -> Selection:
    """The patients that `study` selects from `table`. Each row left out is counted once,
    under the first reason that applies.

    A study that `is_frozen` was made for other patients, and an arm that nobody had is dropped.
    It must list its arms, and have no eligibility or guidelines.
    """
    columns = study_columns(table, study)
    treatment = columns.treatment(study.treatment_columns)
    covariates = {name: columns.require(name, "a covariate") for name in study.covariates}
    identifier = columns.require(study.id, "the patient ID") if study.id else None
    centre = columns.require(study.centre, "the centre") if study.centre else None
    for name in columns.options.missing:
        columns.join.table.require(name, "having its own codes for missing")
    for name in (*study.read.recode, *study.read.numbers):
        columns.join.table.require(name, "recoded, or read by its codes")
    unusable, included, unwanted = apply_criteria(columns, study)
    arms, arm = _assign_arms(treatment, study, included, every_arm=not is_frozen)
    answers = judge_arms(columns.scope, study, arms)
    guided = follow_guidelines(columns.scope, study, arms)
    lineage = table_lineage(table, study)
    behind = filter(
        None, map(columns.table.find, study.lineage.raw(study.outcome.columns.values()))
    )
    if any(columns[name].missing[arm >= 0].all() for name in behind):
        _refuse_split_rows(columns, study)
    assigned = arm >= 0
    outcomes = read_outcome(columns, study.outcome, assigned)
    outcomes, arm, waits = from_landmark(columns, study.outcome, outcomes, arms, arm)
    values = {name: _covariate(column, name, study) for name, column in covariates.items()}

    unusable[f'"{treatment.name}" is missing'] = treatment.missing & (arm < 0)
    unusable["Treatment is not one of the study's arms"] = arm < 0
    unusable |= outcomes.unusable
    if study.missing == "complete-cases":
        gaps = np.any([pd.isna(column) for column in values.values()], axis=0)
        unusable[INCOMPLETE] = gaps
    for name, answer in zip(arms, answers.T, strict=True):
        unusable[f"Not known whether they may have {name}"] = np.isnan(answer)
    unusable["Eligible for no arm"] = (answers == 0).all(axis=1)
    keep, excluded = np.ones(len(arm), bool), []
    for reason, rows in (unusable | outcomes.before_landmark).items():
        if count := int((keep & rows).sum()):
            excluded.append(Exclusion(reason, count))
        keep &= ~rows
    if is_frozen and keep.any():
        arms, arm = _only_arms(np.isin(range(len(arms)), arm[keep]), arms, arm)
    _require_patients(columns, study, arms, arm[keep], excluded)

    frame = pd.DataFrame(
        {
            name: x[keep].remove_unused_categories() if isinstance(x, pd.Categorical) else x[keep]
            for name, x in values.items()
        }
    )
    outcome = outcomes.observed(study.outcome, keep)
    further = {name: read_further(columns, study, name, keep) for name in study.also}
    ids = tuple(identifier.cells.where(~identifier.missing, "")[keep]) if identifier else None
    kept = np.flatnonzero(keep).astype(np.int64)
    cohort = Cohort(study, frame, arms, arm[keep], outcome, kept, ids, tuple(excluded))
    cohort = replace(
        cohort,
        eligible=answers[keep] == 1 if study.eligible else None,
        guidelines={name: each.arm[keep] for name, each in guided.items()},
        sources=source_columns(columns, study, keep),
        subgroups=stated_subgroups(columns, study, lineage, keep),
        all_deaths=counts_every_death(columns, study.outcome),
        also={name: further_of(found, study, name, keep) for name, found in further.items()},
    )
    cohort = with_units(cohort, columns)
    cohort = cohort if centre is None else with_centres(cohort, centre)
    cohort = replace(cohort, patient=None if study.count else find_repeats(columns, cohort))
    require_open_arms(cohort)
    if not is_frozen:
        require_further(cohort)
    return Selection(
        cohort,
        columns,
        treatment,
        included,
        ~unwanted & ~(answers == 0).all(axis=1),
        assigned,
        arms,
        arm,
        outcomes,
        waits,
        unusable,
        {name: each.unsure[keep] for name, each in guided.items()},
        further,
    )


def with_centres(cohort: Cohort, column: Column) -> Cohort:
    places = column.categories[cohort.rows].remove_unused_categories()
    cohort = replace(cohort, centres=tuple(places.categories), centre=places.codes.astype(np.int64))
    return replace(cohort, is_clustered=is_treated_by_centre(cohort))


def _assign_arms(
    column: Column, study: Study, included: Bools, every_arm: bool
) -> tuple[tuple[str, ...], Ints]:
    """The arms' names, and each row's arm (n,); -1 for none, as for all not `included` (n,)."""
    if not study.arms:
        given = pd.Series(column.categories).where(included).cat.remove_unused_categories()
        arms, arm = tuple(given.cat.categories), given.cat.codes.to_numpy().astype(np.int64)
    else:
        arms, arm = tuple(dict.fromkeys(study.arms.values())), np.full(len(column.missing), -1)
        for value, name in study.arms.items():
            rows = column.equals([value]) | (column.cells == value).to_numpy()
            if np.any((arm[rows] >= 0) & (arm[rows] != arms.index(name))):
                raise InputError(
                    f'[arms] gives two names to "{value}" of "{column.name}", since case and '
                    "spacing do not tell values apart. List it once."
                )
            arm[rows] = arms.index(name)
        absent = [value for value, name in study.arms.items() if arms.index(name) not in arm]
        if absent and (every_arm or arm.max() < 0):
            raise InputError(
                f'[arms] lists {quoted(absent)}, which "{column.name}" never has. Its values are '
                f"{quoted(column.counts, 12)}. Correct the values under [arms]."
            )
        arm[~included] = -1
        if every_arm:
            arms, arm = _only_arms(np.isin(range(len(arms)), arm), arms, arm)
    if len(arms) < 2:
        if cause := untreated_as_missing(column, study, included):
            raise refusal(cause, study, "A comparison needs at least two arms.")
        found = f"only one arm, {quoted(arms)}" if arms else "no values"
        found += " among the rows that are included" * (not included.all())
        raise InputError(
            f'The treatment "{column.name}" has {found}. A comparison needs at least two arms: '
            "choose another column, or keep more of its values."
        )
    if len(arms) > MAX_ARMS:
        raise InputError(
            f'The treatment "{column.name}" has {len(arms):,} different values; the limit is '
            f"{MAX_ARMS} arms. Choose another column, or merge or drop values (in a study file, "
            "under [arms])."
        )
    if study.probabilities is not None and set(study.probabilities) != set(arms):
        raise InputError(
            f"[probabilities] names {quoted(study.probabilities, 12)}, but the arms are "
            f"{quoted(arms, 12)}. Give one probability for each arm, under its name."
        )
    return arms, arm


def _only_arms(kept: Bools, arms: tuple[str, ...], arm: Ints) -> tuple[tuple[str, ...], Ints]:
    """The `kept` (k,) arms, and each row's arm (n,) among them."""
    codes = np.where((arm >= 0) & kept[arm], np.cumsum(kept)[arm] - 1, -1)
    return tuple(compress(arms, kept)), codes


def _covariate(column: Column, name: str, study: Study) -> Floats | pd.Categorical:
    if name in study.categorical:
        return column.categories
    if column.kind == "date":
        raise InputError(
            f'"{column.name}" holds dates, which cannot be a covariate. Add a column with a '
            "number in its place, such as age or year of treatment."
        )
    if column.kind != "category" or (name in study.log and column.mostly_numbers):
        return column.numbers()
    if name in study.log:
        raise InputError(
            f'"{column.name}" holds categories ({quoted(column.counts, 3)}), which have no '
            "logarithm. Take it out of log."
        )
    return column.categories


def _refuse_split_rows(columns: StudyColumns, study: Study) -> None:
    if cause := split_rows(columns, study):
        raise refusal(cause, study)


def _require_patients(
    columns: StudyColumns, study: Study, arms: tuple[str, ...], arm: Ints, excluded: list[Exclusion]
) -> None:
    if empty := [name for code, name in enumerate(arms) if code not in arm]:
        _refuse_split_rows(columns, study)
        reasons = "; ".join(f"{e.reason}: {counted(e.count, 'row')}" for e in excluded)
        raise InputError(
            f'No patient is left in the arm {quoted(empty)} of "{study.treatment_name}" '
            f"({reasons}). Fill in those values, or drop the arm (in a study file, by listing the "
            "others under [arms])."
        )
