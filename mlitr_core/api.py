"""The public calls, of which the commands and screens are made."""

import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.analysis import Analysis
from mlitr_core.arguments import checks_arguments
from mlitr_core.checks import result as checking
from mlitr_core.checks.obstacles import withheld
from mlitr_core.checks.registry import examine
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.units.counts import row_labels
from mlitr_core.display import Progress, showing_progress
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import Comparison, compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import by_harm, finding
from mlitr_core.guess.amended import amended_guess
from mlitr_core.learners.options import Options
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.reading.table import Table, as_table
from mlitr_core.reading.text import tidy
from mlitr_core.robustness.result import ComparisonWithRobustness, RobustnessRun, with_robustness
from mlitr_core.robustness.variants import plan_variants
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.study.definition import Study, StudyLike, as_study
from mlitr_core.svm.kernels import KernelName
from mlitr_core.validation.centres.result import (
    compare_by_centre,
)
from mlitr_core.validation.mapping import Mapping, as_mapping
from mlitr_core.validation.result import Validation
from mlitr_core.validation.run import run_validation
from mlitr_core.validation.translation import Translation


@checks_arguments
def load_example(name: str = "hcc") -> pd.DataFrame:
    """One of the dashboard's examples: "hcc", which is synthetic, or the "gbsg2" trial."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. Choose from: {', '.join(EXAMPLES)}.")
    return EXAMPLES[name].frame()


@checks_arguments
def guess_study(
    table: Table | pd.DataFrame, *, treatment: str | Sequence[str] = (), **keys: Any
) -> Study:
    """A first guess at the study, as `mlitr guess` makes it. Read it before you use it.

    Any keys of a study take the place of guessed ones. An `outcome` without `kind`, such as
    `{"horizon": 60}`, amends the guessed outcome. A doubt comes as a warning, or as an
    `InputError` if there is no study until it is settled.
    """
    known = [treatment] if isinstance(treatment, str) else treatment
    frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame()
    factors = [tidy(str(name)) for name in frame.select_dtypes("category")]
    study, doubts = amended_guess(as_table(table), known, factors, keys)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return study


@checks_arguments
def check(table: Table | pd.DataFrame, study: StudyLike) -> checking.Check:
    """Count the study's patients, measure their balance, and say what could mislead.

    The `study`, here and everywhere, is a `Study`, a dict of its keys, or the path of its file.
    """
    return checking.check(as_table(table), as_study(study))


@checks_arguments
def compare(
    table: Table | pd.DataFrame,
    study: StudyLike,
    *,
    methods: str | Sequence[str] = (),
    folds: int = 5,
    repeats: int | None = None,
    seed: int = 0,
    protocol: Literal["cross-fitted", "paper"] = "cross-fitted",
    by_centre: bool = False,
    robustness: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool = True,
    kernel: KernelName = "gaussian",
    width: float | None = None,
    degree: int = 2,
    gamma: float = 0.5,
    penalties: float | Sequence[float] | None = None,
    neighbours: int | None = None,
    radius: float | None = None,
    caliper: float | None = None,
    imputation: Literal["censored", "all"] = "censored",
) -> Comparison:
    """Estimate the value of each method's rule, of observed care and of each treat-all rule.

    A rule's value is the mean outcome if everyone were treated by it. Each patient is scored by
    rules and models that were learned without them. The findings include those of `check`.

    Parameters
    ----------
    table : a row for each treated patient.
    study : a `Study`, a dict of its keys, or the path of its file.
    methods : such as "match-adaptive", "tree" or "q-learning"; by default the usual ones. The
        verdict is about the first.
    folds, repeats : the folds of a random split, and how many splits: by default 1 to 5, fewer for
        more patients.
    seed : the same seed gives the same numbers, with any `jobs` or `scheduler`.
    protocol : only "cross-fitted" gives intervals.
    by_centre : also test the first method with each of the study's centres left out. The result
        then has `centres`.
    robustness : also try the headline under other reasonable analyses. The result then has
        `robustness`.
    jobs : worker processes; by default one for each core.
    scheduler : the address of a Dask scheduler, whose workers then get the patients' data.
    progress : a function of (done, total), or whether to draw a bar in a notebook.
    kernel, width, degree, gamma : as in `RAMSVM`.
    penalties : those of RAMSVM to tune over.
    neighbours : how many patients of each other arm a matched set holds.
    radius : instead, match everyone within this distance.
    caliper : the most by which matched patients' propensities may differ.
    imputation : replace only "censored" times, or "all" times, by their modelled mean.
    """
    chosen = _settings(locals())
    table, study = as_table(table), as_study(study)
    cohort, checked = examine(table, study)
    comparison = _compared(table, cohort, chosen, jobs, scheduler, progress, by_centre, robustness)
    found = checking.check_cohort(cohort, checked, comparison).findings
    verdict, labels = withheld(comparison.verdict, cohort, found), row_labels(table, cohort)
    return replace(comparison, verdict=verdict, findings=found, cohort=cohort, row_labels=labels)


@checks_arguments
def fit(
    table: Table | pd.DataFrame,
    study: StudyLike,
    method: str = DEFAULT_METHOD,
    *,
    folds: int = 5,
    repeats: int | None = None,
    seed: int = 0,
    robustness: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool = True,
    kernel: KernelName = "gaussian",
    width: float | None = None,
    degree: int = 2,
    gamma: float = 0.5,
    penalties: float | Sequence[float] | None = None,
    neighbours: int | None = None,
    radius: float | None = None,
    caliper: float | None = None,
    imputation: Literal["censored", "all"] = "censored",
) -> Analysis:
    """Learn one method's rule from all patients, with the cross-fitted evidence for it.

    The other arguments are those of `compare`. The analysis holds the table, and its `warnings`
    are those that `mlitr fit` prints. With `robustness`, its `robustness` has the headline under
    other reasonable analyses.
    """
    chosen = _settings(locals() | {"methods": method})
    table, study = as_table(table), as_study(study)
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


@checks_arguments
def recommend(
    analysis: Analysis,
    patients: Table | pd.DataFrame,
    *,
    rule_out: str | Sequence[str] = (),
    scarce: tuple[str, float] | None = None,
) -> pd.DataFrame:
    """One row per patient: their own columns, `recommended`, then what supports it.

    Their columns come back as text, and the rows are numbered afresh. `Analysis.recommend` keeps a
    data frame as it is, and describes the other arguments.
    """
    return analysis.recommend(as_table(patients), rule_out=rule_out, scarce=scarce)


@checks_arguments
@showing_progress("Validating")
def validate(
    analysis: Analysis,
    table: Table | pd.DataFrame | str | Path,
    study: StudyLike | None = None,
    *,
    mapping: Mapping | dict[str, Any] | str | Path | None = None,
    jobs: int | None = None,
) -> Validation:
    """Test the analysis's rule, frozen as it is, on other treated patients.

    The table is read by the analysis's study, unless it has a `study` of its own. `mapping` has the
    keys of a mapping file, or is the path of one. `Analysis.with_validation` keeps the result.

    In place of a table it takes the path of a `.mlitr` result that another hospital sent back.
    """
    if isinstance(table, str | Path):
        from mlitr_core.storage.returned import is_result_name, load_result

        if not is_result_name(table):
            raise InputError(f"{table} is no .mlitr result. Read a table with read_table first.")
        if study is not None or mapping is not None:
            raise InputError("A result that was sent back takes no study or mapping. Leave it out.")
        return load_result(table, analysis)
    study = None if study is None else as_study(study)
    _, cohort = analysis.rule_and_cohort()
    translation = Translation(
        analysis.first_columns, cohort, as_table(table), study, as_mapping(mapping)
    )
    found = run_validation(analysis.frozen, translation, analysis.rule_basis, jobs)
    if analysis.concerns.comparable:
        return found
    return replace(found, findings=by_harm([finding("unfit-rule"), *found.findings]))


def _compared(
    table: Table,
    cohort: Cohort,
    settings: Settings,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | bool,
    by_centre: bool,
    robustness: bool,
) -> Comparison:
    """`progress` counts folds, centres and variants alike."""
    variants, steps = plan_variants(table, cohort, settings) if robustness else (), 0

    def report(done: int, total: int) -> None:
        nonlocal steps
        steps = total
        show(done, total + len(variants))

    run = compare_by_centre if by_centre else compare_cohort
    with showing_progress("Cross-fitting", progress) as show:
        comparison = run(cohort, settings, jobs, scheduler, report)
        if not robustness:
            return comparison
        return with_robustness(
            table, cohort, comparison, variants, jobs, scheduler, lambda n: report(steps + n, steps)
        )


def _settings(arguments: dict[str, Any]) -> Settings:
    """Those among a call's arguments. One method needs no list."""
    given = {each.name: arguments[each.name] for each in fields(Settings) if each.name in arguments}
    if isinstance(given["methods"], str):
        given["methods"] = (given["methods"],)
    return Settings(**given, options=Options.of(arguments))
