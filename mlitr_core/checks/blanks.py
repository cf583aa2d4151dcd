"""Covariates with many blanks, and what the study does with them. Each is told of once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats
from mlitr_core.checks.later_covariates import blank_when_dead
from mlitr_core.cohort.blanks.answers import answer_for, is_empty
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.findings import ColumnName, Finding, Remedy, Term, finding
from mlitr_core.meanings.blanks import (
    are_many,
    could_matter,
    lacks_none,
    looks_like_answer,
    usual_answer,
)
from mlitr_core.meanings.leakage import blank_in_arms
from mlitr_core.reading.columns import Column
from mlitr_core.study.amendments import leave_out
from mlitr_core.study.remedies import remedy

_BIAS, _LEAST_BIAS = 0.5, 0.02
"""What filling may leave: in standard errors of a difference between arms, and in outcome SDs."""
_CLEAR = 3.0
"""Standard errors by which a covariate must go with the arm, and with the outcome."""


def blank_covariates(selection: Selection) -> Iterator[Finding]:
    cohort, study = selection.cohort, selection.cohort.study
    imputing = remedy("Estimate the blanks", study.stated_keys() | {"missing": "impute"})
    filled = {}
    for name in study.covariates:
        blank = cohort.covariates[name].isna().to_numpy()
        is_mostly = bool(blank.mean() > 0.5)
        if blank.all() or not (is_mostly or are_many(blank)) or blank_in_arms(blank, cohort.arm):
            continue
        if blank_when_dead(cohort, name, blank):
            continue
        values: dict[str, Any] = {"column": ColumnName(name), "share": blank.mean()}
        is_biased = study.missing == "fill" and _leaves_bias(cohort, name)
        column = _unanswered(selection, name)
        if column and looks_like_answer(selection.columns, column, selection.kept):
            answer = "None" if name in study.categorical else usual_answer(column)
            remedies = _answering(selection, name, answer) + leave_out(study, name) * is_mostly
            yield finding("blank-may-be-answer", remedies, answer=Term(answer), **values)
        elif is_mostly:
            none = _answering(selection, name, "None") if column and lacks_none(column) else []
            remedies = none + imputing * is_biased + leave_out(study, name)
            yield finding(
                "mostly-blank", remedies, is_biased=is_biased, may_be_none=bool(none), **values
            )
        elif is_biased:
            filled[ColumnName(name)] = blank
    if filled and could_matter(cohort.covariates.isna().to_numpy()):
        share = np.any([*filled.values()], axis=0).mean()
        yield finding("filled-confounder", imputing, columns=list(filled), share=share)


def _unanswered(selection: Selection, name: str) -> Column | None:
    """The covariate's column, if its blanks could be given an answer."""
    study, columns, kept = selection.cohort.study, selection.columns, selection.kept
    if study.lineage.formula(name) is not None or answer_for(study, name):
        return None
    column = columns.require(name, "a covariate")
    return column if 2 * is_empty(column)[kept].sum() > column.missing[kept].sum() else None


def _answering(selection: Selection, name: str, answer: str) -> list[Remedy]:
    study = selection.cohort.study
    keys = study.stated_keys() | {"blank_means": study.blank_means | {name: answer}}
    return remedy(f"Read a blank {study.label(name)} as {answer}", keys)


def _leaves_bias(cohort: Cohort, name: str) -> bool:
    """Whether, where it is known, it so goes with both arm and outcome that the patients in whom
    it is not adjusted for could shift a comparison by much."""
    if cohort.study.probabilities is not None:
        return False
    known = cohort.covariates[name].notna().to_numpy()
    frame, arm = cohort.covariates.loc[known, [name]], pd.factorize(cohort.arm[known])[0]
    x, events = Encoder.fit(frame, cohort.study.log).transform(frame), cohort.events
    y = np.asarray(cohort.outcome if events is None else events, float)[known]
    arms, sizes = np.eye(arm.max() + 1)[arm], np.bincount(arm)

    def within_arms(values: Floats) -> Floats:
        return np.asarray(values - arms @ np.linalg.lstsq(arms, values)[0])

    slopes, _, rank, _ = np.linalg.lstsq(within_arms(x), within_arms(y))
    prognosis, noise = x @ slopes, within_arms(y).std()
    spread = within_arms(prognosis).std()
    if not noise or len(y) * (spread / noise) ** 2 < rank + _CLEAR * np.sqrt(2 * rank):
        return False
    means, everyone = prognosis @ arms / sizes, sizes / known.mean()
    gap = np.abs(means - means[:, None])
    is_clear = gap > _CLEAR * spread * np.sqrt(1 / sizes + 1 / sizes[:, None])
    least = np.maximum(_BIAS * np.sqrt(1 / everyone + 1 / everyone[:, None]), _LEAST_BIAS)
    return bool(np.any(is_clear & ((1 - known.mean()) * gap > least * noise)))
