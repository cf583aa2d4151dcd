"""The checks that set a cohort against its table, and whose warnings can bring remedies."""

from collections.abc import Callable, Iterable

from mlitr_core.study.censored_deaths import censored_deaths
from mlitr_core.study.cohort import Cohort
from mlitr_core.study.contradictions import contradictions
from mlitr_core.study.derived import StudyColumns
from mlitr_core.study.eligibility import unadjusted_steering
from mlitr_core.study.immortal_time import immortal_time
from mlitr_core.study.later_covariates import later_covariates
from mlitr_core.study.miscoded import codes_in_covariates, codes_in_outcome
from mlitr_core.study.misstated import crossed_endpoints, reversed_outcome
from mlitr_core.study.remedies import Findings
from mlitr_core.study.repeated_rows import several_rows
from mlitr_core.study.spellings import split_answers, untreated_left_out
from mlitr_core.study.swapped_dates import swapped_dates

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
