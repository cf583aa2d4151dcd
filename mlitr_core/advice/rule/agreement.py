"""Whether results can have come from a cohort."""

from dataclasses import replace

import numpy as np

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.learners.eligibility import may_have, of_rows

_MOST_PATIENTS = 2000
"""Of a larger cohort this many, evenly spread, are put to the rule again."""
_TOLERANCE = 1e-6
"""How far a figure may move, as a share of the range of them all."""
_NUDGE, _NUDGES = 1e-8, 20


def same_patients(a: Cohort, b: Cohort) -> bool:
    """Whether two cohorts of one study have the same patients, with the same values."""
    alike = replace(b, study=a.study, centre=a.centre)  # the centre alone changes no result
    return a.digest == alike.digest and np.array_equal(a.share, b.share)


def came_from(cohort: Cohort, comparison: Comparison | None, rule: FittedRule | None) -> bool:
    """As far as results can show it, once the cohort that they came from has gone."""
    try:
        return (comparison is None or covers(comparison, cohort)) and (
            rule is None or reproduces(rule, cohort)
        )
    except InputError:  # the rule cannot take these covariates
        return False


def covers(comparison: Comparison, cohort: Cohort) -> bool:
    """Whether each repeat tested every patient once, with the arms that are open to them."""
    tested = np.concatenate([fold.rows for fold in comparison.folds])
    if len(tested) != comparison.repeats * len(cohort):
        return False
    in_order = np.sort(tested.reshape(comparison.repeats, len(cohort)))
    return (
        comparison.arms == cohort.arms
        and bool(np.all(in_order == np.arange(len(cohort))))
        and np.array_equal(comparison.eligible, may_have(cohort))
    )


def reproduces(rule: FittedRule, cohort: Cohort) -> bool:
    """Whether the cohort's patients get the arms and the figures that they got when it was fitted.

    Another machine rounds differently, which can move a patient who is on a boundary across it.
    So it is enough that some values within a hair of the patient's own give the saved arm, and some
    the saved figures.
    """
    if rule.merit.shape != (len(cohort), len(cohort.arms)):
        return False
    if not np.array_equal(rule.eligible, cohort.eligible):  # type: ignore[arg-type]
        return False
    rows = np.arange(len(cohort))[:: -(-len(cohort) // _MOST_PATIENTS)]
    x, rng = rule.encoder.transform(cohort.covariates.iloc[rows]), np.random.default_rng(0)
    matched = np.zeros((len(rows), 2), dtype=bool)
    for attempt in range(1 + _NUDGES):
        nudges = rng.normal(0, _NUDGE if attempt else 0, x.shape)
        matched |= _as_saved(rule, cohort, rows, x + nudges)
        left = ~matched.all(axis=1)
        rows, x, matched = rows[left], x[left], matched[left]
        if not len(rows):
            return True
    return False


def _as_saved(rule: FittedRule, cohort: Cohort, rows: Ints, x: Floats) -> Bools:
    """(m, 2) whether the arm and the figures at `x`, (m, p), are those saved for `rows`."""
    error = np.abs(cohort.sign * rule.expectation.means(x) - rule.merit[rows]).max(axis=1)
    close = error <= _TOLERANCE * (np.ptp(rule.merit) + _TOLERANCE * np.abs(rule.merit).max())
    chosen = rule.choose(x, of_rows(cohort.eligible, rows))
    return np.column_stack([chosen == rule.choices[rows], close])
