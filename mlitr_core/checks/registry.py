"""The checks that set a cohort against its table, and whose warnings can bring remedies."""

from collections.abc import Callable, Iterable

from mlitr_core.checks.censored_deaths import censored_deaths
from mlitr_core.checks.codes_and_units import codes_in_covariates, codes_in_outcome
from mlitr_core.checks.contradictions import contradictions
from mlitr_core.checks.immortal_time import immortal_time
from mlitr_core.checks.later_covariates import later_covariates
from mlitr_core.checks.outcome_meaning import crossed_endpoints, reversed_outcome
from mlitr_core.checks.repeated_rows import several_rows
from mlitr_core.checks.spellings import split_answers, untreated_left_out
from mlitr_core.checks.swapped_dates import swapped_dates
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.cohort.eligibility import unadjusted_steering
from mlitr_core.study.remedies import Findings

Check = Callable[[StudyColumns, Cohort], Findings]

GRAVE_CHECKS: tuple[Check, ...] = (
    several_rows,
    reversed_outcome,
    crossed_endpoints,
    codes_in_outcome,
    later_covariates,
    immortal_time,
    censored_deaths,
    unadjusted_steering,
)
"""Those that put every result in doubt, the gravest first. Their warnings reach the card."""
OTHER_CHECKS: tuple[Check, ...] = (
    untreated_left_out,
    split_answers,
    contradictions,
    codes_in_covariates,
    swapped_dates,
)
"""A line in either list puts a check's warnings among the cohort's, and its remedies under them on
the Study screen."""


def run_checks(checks: Iterable[Check], columns: StudyColumns, cohort: Cohort) -> Findings:
    findings: Findings = {}
    for check in checks:
        findings |= check(columns, cohort)
    return findings
