"""What an older format did not keep, but a file's contents tell."""

from contextlib import suppress
from dataclasses import replace

from mlitr_core.advice.rule.agreement import same_patients
from mlitr_core.analysis import Analysis
from mlitr_core.checks.registry import check_design, examine
from mlitr_core.checks.sample import too_few
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.percentages import with_units
from mlitr_core.errors import InputError
from mlitr_core.evaluation.cautions import method_troubles, sparse_outcome
from mlitr_core.evaluation.guidelines import guideline_findings
from mlitr_core.evaluation.run_log import LoggedRun
from mlitr_core.findings import (
    Audience,
    Cell,
    Finding,
    by_harm,
    finding,
    texts,
)
from mlitr_core.reading.columns import Columns


def completed(analysis: Analysis, version: int) -> Analysis:
    if version < 2:
        analysis = _with_log_and_units(analysis)
    if version < 3 and (cohort := analysis.cohort) is not None:
        analysis = _with_typed_results(
            replace(analysis, checked=_rechecked(analysis, cohort)), cohort
        )
    return analysis


def _with_log_and_units(analysis: Analysis) -> Analysis:
    if analysis.results and (last := analysis.results.comparison):
        study = None if analysis.stale else analysis.study
        run = LoggedRun("", analysis.table.digest, study, last.settings, last.verdict.text)
        analysis = replace(analysis, log=(run,))
    cohort = analysis.cohort and with_units(analysis.cohort, Columns(analysis.table))
    return replace(analysis, cohort=cohort)


def _rechecked(analysis: Analysis, cohort: Cohort) -> tuple[Finding, ...]:
    """Saved warnings cannot be passed on, so the checks are run. If today's reader makes the same
    patients of the table, their findings say it all, and the saved words are for commands alone."""
    with suppress(InputError):
        again, found = examine(analysis.table, cohort.study)
        if same_patients(cohort, again):
            saved = texts(analysis.checked, Audience.COMMAND)
            return by_harm([*found, *(finding("saved-and-rechecked", text=Cell(t)) for t in saved)])
    found = tuple(too_few(cohort))
    with suppress(InputError):
        found += check_design(cohort, analysis.table)
    return by_harm([*found, *analysis.checked])


def _with_typed_results(analysis: Analysis, cohort: Cohort) -> Analysis:
    """A comparison's saved warning gives way to a finding of its folds that reads the same."""
    if analysis.results is None or (comparison := analysis.comparison) is None:
        return analysis
    found = [
        *method_troubles(comparison, comparison.settings.methods),
        *sparse_outcome(cohort),
        *guideline_findings(cohort, comparison, None),
    ]
    typed = {each.text(Audience.COMMAND): each for each in found}
    findings = tuple(typed.get(each.text(Audience.COMMAND), each) for each in comparison.findings)
    comparison = replace(comparison, findings=findings)
    return replace(analysis, results=replace(analysis.results, comparison=comparison))
