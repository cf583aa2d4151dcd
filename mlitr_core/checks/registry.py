"""Every check of a study. A line in one of the two lists puts a check's findings, with their
remedies, on the screens, in the commands, in the report and in tests on other cohorts."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from mlitr_core.checks import (
    blanks,
    cells,
    centres,
    codes_and_units,
    contradictions,
    counts,
    eligibility,
    exclusions,
    formulas,
    later_covariates,
    overlap,
    repeated_rows,
    sample,
    spellings,
    subgroups,
)
from mlitr_core.checks.clock import follow_up, immortal_time, landmark, swapped_dates, time_at_risk
from mlitr_core.checks.obstacles import judged
from mlitr_core.checks.outcome import (
    competing_events,
    further_outcomes,
    outcome_columns,
    outcome_meaning,
)
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.named_patients import Naming
from mlitr_core.cohort.population import restricted, study_selection
from mlitr_core.diagnostics.overlap import Overlap, assess_overlap
from mlitr_core.errors import InputError
from mlitr_core.findings import (
    Finding,
    by_harm,
)
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study
from mlitr_core.study.remedies import remedy

DATA_CHECKS: list[Callable[[Selection], Iterable[Finding]]] = [
    exclusions.exclusions,
    repeated_rows.several_rows,
    counts.unstated_count,
    outcome_meaning.reversed_outcome,
    outcome_meaning.crossed_endpoints,
    outcome_columns.doubtful_events,
    outcome_columns.uneven_follow_up,
    codes_and_units.codes_in_outcome,
    codes_and_units.codes_in_covariates,
    later_covariates.later_covariates,
    later_covariates.sampling_weights,
    time_at_risk.late_entry,
    time_at_risk.unequal_follow_up,
    immortal_time.immortal_time,
    landmark.doubtful_waits,
    competing_events.censored_events,
    further_outcomes.rare_causes,
    further_outcomes.often_blank,
    further_outcomes.doubtful_further,
    contradictions.contradictions,
    eligibility.eligibility,
    spellings.untreated_left_out,
    spellings.split_answers,
    swapped_dates.swapped_dates,
    formulas.doubtful_formulas,
    formulas.outcome_shares_inputs,
    cells.assumed_readings,
    centres.treated_by_centre,
    sample.doubtful_arms,
    sample.doubtful_outcome,
    sample.skewed_outcome,
    sample.doubtful_covariates,
    blanks.blank_covariates,
    sample.sample_size,
    subgroups.doubtful_subgroups,
]
"""They set the patients against the table, before any restriction to those who overlap. One that
finds the study meaningless raises `InputError`."""

DESIGN_CHECKS: list[Callable[[Overlap, Table], Iterable[Finding]]] = [
    overlap.poor_overlap,
    overlap.deciding_columns,
    follow_up.short_follow_up,
]
"""They ask what the final cohort can show, and need a model of who got which arm."""


class Examined(NamedTuple):
    cohort: Cohort
    findings: tuple[Finding, ...]


def examine(table: Table, study: Study) -> Examined:
    """A study's cohort, and all that the checks find."""
    cohort, findings = examine_data(table, study)
    return Examined(cohort, by_harm([*findings, *check_design(cohort, table)]))


def examine_data(table: Table, study: Study) -> Examined:
    """With the quicker checks alone."""
    selection = study_selection(table, study)
    findings = check_data(selection)
    return Examined(restricted(selection.cohort), findings)


def check_data(selection: Selection) -> tuple[Finding, ...]:
    found = (each for check in DATA_CHECKS for each in check(selection))
    return _finished(found, selection.columns.file, selection.cohort.study)


def check_design(cohort: Cohort, table: Table) -> tuple[Finding, ...]:
    assessed = assess_overlap(cohort)
    found = (each for check in DESIGN_CHECKS for each in check(assessed, table))
    return _finished(found, table, cohort.study)


def _finished(findings: Iterable[Finding], table: Table, study: Study) -> tuple[Finding, ...]:
    """In order, under the study's labels, without the patients whom it names, and with no remedy
    whose study would be refused."""
    findings = Naming(table, study).withhold_in(findings)

    def sound(found: Finding) -> Finding:
        remedies = (remedy(each.label, each.study.stated_keys()) for each in found.remedies)
        accepted = (r for r in chain.from_iterable(remedies) if _is_accepted(table, study, r.study))
        return replace(found, remedies=tuple(accepted))

    return by_harm(sound(judged(each, study).labelled(study.label)) for each in findings)


def _is_accepted(table: Table, old: Study, new: Study) -> bool:
    """Whether the table gives a cohort that no check refuses. Fewer covariates always do."""
    lists = {key: getattr(new, key) for key in ("covariates", "categorical", "log")}
    if {*new.covariates} < {*old.covariates} and old.model_copy(update=lists) == new:
        return True
    try:
        selection = study_selection(table, new)
        for check in (sample.doubtful_outcome, sample.doubtful_covariates, sample.sample_size):
            list(check(selection))
        restricted(selection.cohort)
    except InputError:
        return False
    return True
