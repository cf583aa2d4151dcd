"""The public calls, of which the commands and screens are made."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mlitr_core.advice.patient.batch import recommend_table
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.analysis import Analysis
from mlitr_core.checks import result as checking
from mlitr_core.checks.obstacles import withheld
from mlitr_core.checks.registry import examine
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import Comparison, compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import by_harm, finding
from mlitr_core.learners.options import Options
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.reading.table import Table, table_from_frame
from mlitr_core.robustness.result import ComparisonWithRobustness, RobustnessRun, with_robustness
from mlitr_core.robustness.variants import plan_variants
from mlitr_core.study.definition import Study
from mlitr_core.validation.centres.result import (
    compare_by_centre,
)
from mlitr_core.validation.frozen import freeze
from mlitr_core.validation.mapping import Mapping, as_mapping
from mlitr_core.validation.result import Validation, card_line
from mlitr_core.validation.run import run_validation
from mlitr_core.validation.translation import Translation

Progress = Callable[[int, int], None]


def check(table: Table | pd.DataFrame, study: Study) -> checking.Check:
    """Count the study's patients, measure their balance, and say what could mislead."""
    return checking.check(_as_table(table), study)


def compare(
    table: Table | pd.DataFrame,
    study: Study,
    *,
    by_centre: bool = False,
    robustness: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """Estimate the value of each method's rule, of observed care and of each treat-all rule.

    `settings` are named like the flags of `mlitr compare`: `methods`, `folds`, `repeats`, `seed`,
    `protocol` and the learners' options. The findings include those of `check`. With `by_centre`,
    the result's `centres` tests the first method with each of the study's centres left out. With
    `robustness`, its `robustness` has the headline under other reasonable analyses.
    """
    table, chosen = _as_table(table), _settings(settings)
    cohort, checked = examine(table, study)
    comparison = _compared(table, cohort, chosen, jobs, scheduler, progress, by_centre, robustness)
    found = checking.check_cohort(cohort, checked, comparison).findings
    return replace(comparison, verdict=withheld(comparison.verdict, cohort, found), findings=found)


def fit(
    table: Table | pd.DataFrame,
    study: Study,
    method: str = DEFAULT_METHOD,
    *,
    robustness: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Analysis:
    """Learn one method's rule from all patients, with the cross-fitted evidence for it.

    The analysis's `warnings` are those that `mlitr fit` prints. With `robustness`, its
    `robustness` has the headline under other reasonable analyses.
    """
    if fixed := {"methods", "protocol"} & set(settings):
        raise InputError(f"fit cross-fits one method, so it takes no {min(fixed)}. Use compare.")
    table, chosen = _as_table(table), _settings({**settings, "methods": [method]})
    cohort, checked = examine(table, study)
    comparison = _compared(table, cohort, chosen, jobs, scheduler, progress, False, robustness)
    rule = fit_rule(cohort, method, chosen.seed, chosen.options)
    analysis = Analysis(table.name, table, study=study, cohort=cohort, checked=checked)
    if isinstance(comparison, ComparisonWithRobustness):
        trials = comparison.robustness.trials
        run = RobustnessRun.about(analysis.basis, cohort, comparison)
        run = replace(run, variants=tuple(each.variant for each in trials), results=trials)
        analysis, comparison = replace(analysis, other_analyses=run), comparison.alone
    return analysis.with_results(comparison, rule)


def recommend(
    analysis: Analysis,
    patients: Table | pd.DataFrame,
    *,
    rule_out: str | Sequence[str] = (),
    scarce: tuple[str, float] | None = None,
) -> pd.DataFrame:
    """One row per patient: their own columns, `recommended`, then what supports it.

    `rule_out` names arms that none of them can have. `scarce` is an arm and the share of the
    cohort that can have it.
    """
    if scarce is not None:
        analysis = analysis.with_limit(*scarce)
    rule, cohort = analysis.rule_and_cohort()
    ruled_out = (rule_out,) if isinstance(rule_out, str) else tuple(rule_out)
    elsewhere = card_line(analysis.validations)
    table, verdict = _as_table(patients), analysis.verdict
    return recommend_table(rule, cohort, table, verdict, ruled_out, elsewhere, analysis.concerns)


def validate(
    analysis: Analysis,
    table: Table | pd.DataFrame,
    study: Study | None = None,
    *,
    mapping: Mapping | dict[str, Any] | str | Path | None = None,
    jobs: int | None = None,
) -> Validation:
    """Test the analysis's rule, frozen as it is, on other treated patients.

    The table is read by the analysis's study, unless it has a `study` of its own. `mapping` has the
    keys of a mapping file, or is the path of one. `Analysis.with_validation` keeps the result.
    """
    rule, cohort = analysis.rule_and_cohort()
    translation = Translation(
        analysis.first_columns, cohort, _as_table(table), study, as_mapping(mapping)
    )
    comparison, scores = analysis.comparison, None
    if comparison is not None and comparison.settings.protocol != "paper":
        scores = comparison.stacked("scores").mean(axis=0)
    frozen = freeze(rule, cohort, scores)
    found = run_validation(frozen, translation, analysis.rule_basis, jobs)
    if analysis.concerns.comparable:
        return found
    return replace(found, findings=by_harm([finding("unfit-rule"), *found.findings]))


def _compared(
    table: Table,
    cohort: Cohort,
    settings: Settings,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
    by_centre: bool,
    robustness: bool,
) -> Comparison:
    """`progress` counts folds, centres and variants alike."""
    variants, steps = plan_variants(table, cohort, settings) if robustness else (), 0

    def report(done: int, total: int) -> None:
        nonlocal steps
        steps = total
        if progress:
            progress(done, total + len(variants))

    run = compare_by_centre if by_centre else compare_cohort
    comparison = run(cohort, settings, jobs, scheduler, report)
    if not robustness:
        return comparison
    return with_robustness(
        table, cohort, comparison, variants, jobs, scheduler, lambda n: report(steps + n, steps)
    )


def _as_table(table: Table | pd.DataFrame) -> Table:
    if isinstance(table, Table):  # afresh, since its owner may edit it between calls
        return replace(table, frame=table.frame.copy(deep=False))
    if not isinstance(table, pd.DataFrame):
        raise InputError("Give the patients as a data frame, or as the result of read_table.")
    return table_from_frame(table)


def _settings(keys: dict[str, Any]) -> Settings:
    """Settings from flat keywords, in which None stands for the default."""
    options = [field.name for field in fields(Options)]
    known = [field.name for field in fields(Settings) if field.name != "options"] + options
    if unknown := sorted(set(keys) - set(known)):
        raise InputError(f"There is no setting {unknown[0]}. Choose from: {', '.join(known)}.")
    given = {key: value for key, value in keys.items() if value is not None}
    for key in {"methods", "penalties"} & set(given):
        given[key] = (given[key],) if isinstance(given[key], str | float) else tuple(given[key])
    chosen = Options(**{key: given.pop(key) for key in options if key in given})
    return Settings(**given, options=chosen)
