"""Check that the parts of an opened analysis agree with each other.

The schema has checked each array's type, shape and finiteness by now.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mlitr_core.advice.patient.decision import decide
from mlitr_core.advice.rule.agreement import covers, reproduces
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.errors import InputError
from mlitr_core.learners.eligibility import may_have
from mlitr_core.sharing.exported import ExportedRule
from mlitr_core.storage.archive import DamageError
from mlitr_core.storage.format_1_checks import rule_fits_cohort


def verify(analysis: Analysis, version: int) -> None:
    """Raise `DamageError` unless the analysis, from a file of that version, can be trusted."""
    with np.errstate(all="ignore"):
        try:
            fault = next((fault for holds, fault in _claims(analysis, version) if not holds), None)
        except InputError:
            fault = "its study does not fit its table"
    if fault:
        raise DamageError(fault)


def _claims(analysis: Analysis, version: int) -> Iterator[tuple[Any, str]]:
    if isinstance(analysis, ExportedRule):
        yield _can_advise(analysis), "its rule does not fit its study"
        return
    cohort, results = analysis.cohort, analysis.results
    if cohort is not None:
        yield (
            _cohort_is_whole(cohort, len(patient_rows(analysis.table, cohort.study))),
            "its patients do not fit its table",
        )
    # Stale results come from another cohort, which the file does not hold.
    if cohort is None or results is None or analysis.stale:
        return
    if (comparison := results.comparison) is not None:
        yield covers(comparison, cohort), "its comparison does not fit its patients"
    if (rule := results.rule) is not None:
        yield reproduces(rule, cohort), "its rule does not give the advice that was saved with it"
        if version == 1:
            yield rule_fits_cohort(rule, cohort), "its rule does not fit its patients"


def _can_advise(exported: ExportedRule) -> bool:
    rule, cohort = exported.rule_and_cohort()
    sources = tuple(coding.source for coding in rule.encoder.codings)
    if not (_fits_its_study(cohort) and sources == cohort.study.covariates):
        return False
    found = decide(rule, cohort, cohort.covariates[:1], may_have(cohort)[:1])
    return bool(np.isfinite(found.expected.mean).all())


def _cohort_is_whole(cohort: Cohort, rows: int) -> bool:
    return bool(
        _fits_its_study(cohort)
        and getattr(cohort.outcome, "causes", 0) == len(cohort.study.outcome.cause_names)
        and np.all(np.diff([-1, *cohort.rows, rows]) > 0)
    )


def _fits_its_study(cohort: Cohort) -> bool:
    study = cohort.study
    needed = study.lineage.raw([*study.covariates, *study.steering])
    return bool(
        tuple(cohort.covariates.columns) == study.covariates
        and (cohort.eligible is not None) == bool(study.eligible)
        and cohort.guidelines.keys() == study.guidelines.keys()
        and list(cohort.also) == list(study.also)
        and all(cohort.spelling(name) in cohort.inputs for name in needed)
        and cohort.arm_sizes.all()
    )
