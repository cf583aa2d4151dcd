"""The patients of another table, as a cohort on which a rule can be tested."""

from dataclasses import dataclass, replace
from math import isclose
from typing import Any

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.checks.eligibility import given_closed_arms, skipped_lines
from mlitr_core.checks.registry import check_data
from mlitr_core.cohort.building import select_patients
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import StudyColumns, study_columns
from mlitr_core.cohort.eligibility import (
    Guided,
    follow_guidelines,
    judge_arms,
)
from mlitr_core.cohort.further import read_further
from mlitr_core.cohort.new_patients.reading import Patients, read_patients
from mlitr_core.cohort.population import restrict
from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.errors import InputError
from mlitr_core.findings import Finding
from mlitr_core.learners.eligibility import may_have
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.outcomes import Survival, kind_of
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import level_key, name_key
from mlitr_core.study.definition import Study
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.validation.frozen import with_arms
from mlitr_core.validation.further import keeping, left_out, with_causes_of, with_unknown_cause
from mlitr_core.validation.mapping import ABSENT
from mlitr_core.validation.translation import Translation
from mlitr_core.wording.grammar import quoted

_SAME_TIME = 0.02
"""Times within this share of each other are one, as 60 months and 1,825 days are."""
_NOTHING_STATED: dict[str, Any] = {
    "probabilities": None,
    "min_propensity": None,
    "eligible": {},
    "guidelines": {},
    "subgroups": (),
}


@dataclass(frozen=True, eq=False)
class OtherCohort:
    """A `cohort` with the rule's arms, eligibility and guidelines, and its outcome's unit.

    `table` is the one that the cohort's study describes, and `read` its rows as a card has them.
    `findings` are those of the checks of its data.
    """

    cohort: Cohort
    table: Table
    read: Patients
    findings: tuple[Finding, ...]


def other_cohort(translation: Translation) -> OtherCohort:
    """Whether or not a study was randomised, the chances of treatment are left to be estimated."""
    translation.require_settled()
    first, own, translated = translation.cohort, translation.study, translation.translated()
    table, study = (
        (translation.table, _with_arms_named(translation, own))
        if own
        else (
            translated,
            _first_study(translation),
        )
    )
    if not own:
        table = translated = patient_rows(translated, study)
    _require_same_outcome(first.study.outcome, study.outcome)
    study, lacks = _with_further_of(translation, table, study.model_copy(update=_NOTHING_STATED))
    selection = select_patients(table, study, is_frozen=True)
    cohort, no_causes = with_causes_of(first.study, selection.cohort)
    findings = (*check_data(selection), *lacks, *no_causes)
    if no_causes and not own:  # that the causes' values are absent has just been said
        findings = tuple(each for each in findings if each.code != "absent-event-value")
    for name in cohort.also:
        cohort = with_further(cohort, name, _in_unit_of(first.study.also[name], cohort.about(name)))
    if own and own.min_propensity and len(cohort.arms) > 1:
        cohort = restrict(cohort, own.min_propensity)
    recoded = first.study.model_copy(update={"read": replace(first.study.read, recode={})})
    read = read_patients(translated, replace(first, study=recoded))
    if own:
        cohort = _adjusted_for_the_rules(translation, own, cohort, read)
    cohort = with_arms(_in_unit_of(first.study.outcome, cohort), first.arms, "Another treatment")
    rules = _only_steering(first.study)
    stated = [(study_columns(table, own), own)] if own else []
    cohort, unsure = _steered(cohort, [*stated, (study_columns(translated, rules), rules)])
    findings += (*given_closed_arms(cohort), *skipped_lines(unsure))
    return OtherCohort(cohort, table, read, findings)


def up_to(cohort: Cohort, horizon: float) -> Cohort:
    """A survival cohort with another horizon."""
    assert isinstance(cohort.outcome, Survival)
    outcome = cohort.study.outcome.model_copy(update={"horizon": horizon})
    return replace(
        cohort,
        study=cohort.study.model_copy(update={"outcome": outcome}),
        outcome=replace(cohort.outcome, horizon=horizon),
    )


def with_further(cohort: Cohort, name: str, about: Cohort) -> Cohort:
    """With that further outcome as `about` has it, which came from `cohort.about(name)`."""
    specs = cohort.study.also | {name: about.study.outcome}
    also = cohort.also | {name: replace(cohort.also[name], outcome=about.outcome)}
    return replace(cohort, study=cohort.study.model_copy(update={"also": specs}), also=also)


def _with_further_of(
    translation: Translation, table: Table, study: Study
) -> tuple[Study, list[Finding]]:
    """The study with those of the rule's further outcomes that can be read, and no `worth`."""
    first, found = translation.cohort.study, []
    stated = {level_key(name): spec for name, spec in study.also.items()}
    also = {name: stated[level_key(name)] for name in first.also if level_key(name) in stated}
    study = study.model_copy(update={"also": also, "worth": {}})
    alone = select_patients(table, keeping(study, ()), is_frozen=True) if also else None
    for name, spec in first.also.items():
        try:
            if alone is None or name not in also:
                raise InputError(_why_absent(translation, name))
            _require_same_outcome(spec, also[name])
            read_further(study_columns(table, study), study, name, alone.kept)
        except AmbiguityError:
            raise
        except InputError as error:
            cause = str(error).removeprefix(f'In the further outcome "{name}": ')
            found.append(left_out(first, name, cause))
            study = keeping(study, set(study.also) - {name})
    return study, found


def _why_absent(translation: Translation, name: str) -> str:
    if translation.study:
        return f'This table\'s study does not have it. State it there, as [also."{name}"].'
    if not translation.absent_from(name):
        return "It depends on the cause of each event, which this table does not tell."
    return (
        f"The table has no column for {quoted(translation.absent_from(name))}. If it has another "
        "name there, match it on the Validate screen or in a mapping."
    )


def _first_study(translation: Translation) -> Study:
    """The first cohort's study, for the translated table."""
    first, sources = translation.cohort, translation.sources
    study = first.study.model_copy(update={"include": translation.criteria})
    study = keeping(study, [name for name in study.also if not translation.absent_from(name)])
    if translation.lacks_causes:
        named = study.outcome.changed(name=first.shown_outcome.name)
        study = with_unknown_cause(study.model_copy(update={"outcome": named}))
    lacks_some = ABSENT in map(sources.get, map(str, first.inputs))
    return study.model_copy(
        update={
            "id": study.id if sources.get(study.id or "") else None,
            "centre": None,
            "harmless": {},
            "count": study.count if sources.get(study.count or "") else None,
            "blank_means": {},
            "arms": study.arms or dict(zip(first.arms, first.arms, strict=True)),
            "missing": "fill" if lacks_some and study.missing != "impute" else study.missing,
            "derived": _derived_behind(study, study.named_columns),
            "read": ReadOptions(),
        }
    )


def _only_steering(study: Study) -> Study:
    derived = _derived_behind(study, study.steering)
    spent = {"include": (), "read": ReadOptions(), "count": None, "blank_means": {}}
    return study.model_copy(update=spent | {"derived": derived})


def _derived_behind(study: Study, names: tuple[str, ...]) -> dict[str, str]:
    behind = set(map(name_key, study.lineage.behind(names)))
    return {name: formula for name, formula in study.derived.items() if name_key(name) in behind}


def _with_arms_named(translation: Translation, own: Study) -> Study:
    """The table's own study, with the first cohort's arms and no others."""
    first = translation.cohort
    by_name = {level_key(arm): arm for arm in first.arms}
    values = study_columns(translation.table, own).treatment(own.treatment_columns).counts
    if not own.arms:
        by_name |= {level_key(value): arm for value, arm in first.study.arms.items()}
    stated = own.arms or dict(zip(values, values, strict=True))
    arms = {v: by_name[level_key(name)] for v, name in stated.items() if level_key(name) in by_name}
    lacking = [arm for arm in first.arms if arm not in arms.values()]
    if lacking and (strays := [name for value, name in stated.items() if value not in arms]):
        raise InputError(
            f"The study has the arm {quoted(dict.fromkeys(strays))}, which the rule does not know, "
            f"and lacks {quoted(lacking)}. Under [arms], list only values that are one of the "
            f"rule's arms, each with its name: {quoted(first.arms, 12)}."
        )
    return own.model_copy(update={"arms": arms | {f"{arm} (not given)": arm for arm in lacking}})


def _adjusted_for_the_rules(
    translation: Translation, own: Study, cohort: Cohort, read: Patients
) -> Cohort:
    """The scores adjust for the rule's covariates, even those that the table's study leaves out."""
    first, has = translation.cohort.study, set(map(name_key, own.covariates))
    more = [
        name
        for name in first.covariates
        if not has & {name_key(name), name_key(translation.sources.get(name) or name)}
    ]
    added = read.covariates[more].iloc[cohort.rows].reset_index(drop=True)
    keys = {
        "covariates": (*own.covariates, *more),
        "log": (*own.log, *(name for name in first.log if name in more)),
    }
    return replace(
        cohort,
        study=cohort.study.model_copy(update=keys),
        covariates=pd.concat([cohort.covariates, added], axis=1),
    )


def _steered(
    cohort: Cohort, studies: list[tuple[StudyColumns, Study]]
) -> tuple[Cohort, dict[str, Bools]]:
    """Open the arms that all the studies open. Of two guidelines of one name, take the later.
    Also gives each guideline's `unsure` patients."""
    answers = np.ones((len(cohort), len(cohort.arms)))
    guided: dict[str, Guided] = {}
    for columns, study in studies:
        answers = np.minimum(answers, judge_arms(columns.scope, study, cohort.arms)[cohort.rows])
        guided |= follow_guidelines(columns.scope, study, cohort.arms)
    stated = {arm: formula for _, study in studies for arm, formula in study.eligible.items()}
    cohort = replace(
        cohort,
        study=cohort.study.model_copy(update={"eligible": stated}),
        eligible=answers == 1 if stated else None,
        guidelines={name: each.arm[cohort.rows] for name, each in guided.items()},
    )
    if (unknown := np.isnan(answers)).any(axis=1).all():
        raise InputError(
            "It is not known for any of these patients whether they may have "
            f"{quoted([cohort.arms[unknown.sum(axis=0).argmax()]])}. Give the columns that its "
            "criterion uses."
        )
    cohort = cohort.without(unknown.sum(axis=1) > 0, "Not known which treatments they may have")
    cohort = cohort.without(may_have(cohort).sum(axis=1) == 0, "Eligible for no arm")
    return cohort, {name: each.unsure[cohort.rows] for name, each in guided.items()}


def _unit_ratio(first: StudyOutcome, here: StudyOutcome) -> float:
    if kind_of(first).is_timed and first.unit in DAYS_IN and here.unit in DAYS_IN:
        return DAYS_IN[here.unit] / DAYS_IN[first.unit]
    if first.unit and here.unit and level_key(first.unit) != level_key(here.unit):
        raise InputError(
            f'The outcome is in "{here.unit}", and the rule\'s figures are in "{first.unit}". '
            "Derive a column in that unit, and make it the outcome."
        )
    return 1.0


def _require_same_outcome(first: StudyOutcome, here: StudyOutcome) -> None:
    if (here.kind, here.better) != (first.kind, first.better):
        raise InputError(
            f"The rule is for a {first.kind} outcome in which {first.better} is better, and this "
            f"study has a {here.kind} one in which {here.better} is. State the same outcome, or "
            "learn a new rule for this one."
        )
    landmark = _unit_ratio(first, here) * (here.landmark or 0)
    if not isclose(landmark, first.landmark or 0, rel_tol=_SAME_TIME):
        clock = (
            f"a landmark of {first.landmark:,g} {first.unit}" if first.landmark else "no landmark"
        )
        raise InputError(
            f"The rule's figures count from {clock.strip()}. Give this study's outcome the same."
        )


def _in_unit_of(first: StudyOutcome, cohort: Cohort) -> Cohort:
    """Times in the first cohort's unit, and no further than its figures go."""
    here, survival = cohort.study.outcome, cohort.outcome
    if not isinstance(survival, Survival) or first.horizon is None:
        return cohort
    ratio = _unit_ratio(first, here)
    horizon = ratio * survival.horizon
    if horizon > (1 - _SAME_TIME) * first.horizon:
        horizon = first.horizon
    outcome = here.model_copy(update={"unit": first.unit, "landmark": first.landmark})
    study = cohort.study.model_copy(update={"outcome": outcome})
    times = replace(survival, time=ratio * survival.time)
    return up_to(replace(cohort, study=study, outcome=times), horizon)
