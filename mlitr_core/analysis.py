"""An analysis, and the calls that the commands and screens are made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mlitr_core.advice.agreement import came_from, same_patients
from mlitr_core.advice.batch import recommend_table
from mlitr_core.advice.rule import FittedRule, fit_rule
from mlitr_core.advice.scarce_queue import with_cap
from mlitr_core.advice.simplicity import own_verdict
from mlitr_core.diagnostics import check as checking
from mlitr_core.diagnostics.concerns import NO_CONCERNS, Concerns, find_concerns
from mlitr_core.diagnostics.overlap import Overlap, assess_overlap
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import Comparison, compare_cohort, shortfall
from mlitr_core.evaluation.run_log import LoggedRun, changed_after_results, with_run
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.learners.options import Options
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.reading.table import Table, table_from_frame
from mlitr_core.study.cohort import Cohort
from mlitr_core.study.definition import Study
from mlitr_core.study.fingerprint import FORMAT_1, fingerprint, format_1_fingerprint
from mlitr_core.study.population import study_cohort
from mlitr_core.validation.cautions import UNFIT_RULE
from mlitr_core.validation.centres.result import (
    ByCentre,
    CentreRun,
    compare_by_centre,
    summarise_centres,
)
from mlitr_core.validation.frozen import freeze
from mlitr_core.validation.mapping import Mapping, as_mapping
from mlitr_core.validation.result import Validation, card_line, earlier_line, rule_basis
from mlitr_core.validation.run import run_validation
from mlitr_core.validation.translation import Translation

Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Results:
    """What was computed, and the `Analysis.basis` that it was computed from."""

    basis: str
    comparison: Comparison | None = None
    rule: FittedRule | None = None


@dataclass(frozen=True, eq=False)
class Analysis:
    """A table of patients and whatever has been made of it so far.

    Attributes
    ----------
    upload : the file that the table was read from, kept so that it can be read another way.
    cohort : the study's patients; None while there is no study that fits the table.
    results : read these through `comparison` and `rule`, which never return stale ones.
    pending : the settings of a comparison that was started and has not ended.
    by_centre : read it through `centres` and `centre_run`, which never return a stale one.
    all_validations : read these through `validations`, `earlier_validations` and
        `removed_validations`.
    log : every run that gave results, the latest last.
    """

    name: str
    table: Table
    upload: bytes | None = None
    study: Study | None = None
    cohort: Cohort | None = None
    results: Results | None = None
    pending: Settings | None = None
    by_centre: CentreRun | None = None
    all_validations: tuple[Validation, ...] = ()
    log: tuple[LoggedRun, ...] = ()

    @cached_property
    def basis(self) -> str:
        """A digest of the data and the study: results hold only while it stays the same."""
        return fingerprint(self.table, self.study, self.cohort.patient if self.cohort else None)

    @cached_property
    def stale(self) -> bool:
        """Whether there are results from before the data or the study last changed."""
        if self.results is None:
            return False
        if self.results.basis.startswith(FORMAT_1):
            return self.results.basis != format_1_fingerprint(self.table, self.study)
        return self.results.basis != self.basis

    @property
    def comparison(self) -> Comparison | None:
        return self._current.comparison

    @property
    def rule(self) -> FittedRule | None:
        return self._current.rule

    @property
    def rule_is_primary(self) -> bool:
        """Whether the rule in use is the one that the comparison's details are about."""
        comparison, rule = self.comparison, self.rule
        return comparison is not None and rule is not None and rule.method == comparison.primary

    @cached_property
    def verdict(self) -> Verdict | None:
        """The evidence for the rule: the verdict on its own method, if that was compared."""
        cohort, comparison, rule = self.cohort, self.comparison, self.rule
        if cohort is None or comparison is None or rule is None:
            return None
        return own_verdict(cohort, comparison, rule.method)

    @property
    def centre_run(self) -> CentreRun | None:
        """The test centre by centre, finished or not, if it is of this study and this method."""
        run = self.by_centre
        return run if run and run.is_about(self.basis, self.cohort, self.rule) else None

    @property
    def centres_pending(self) -> bool:
        return self.centre_run is not None and self.centre_run.pending

    @cached_property
    def centres(self) -> ByCentre | None:
        """What that test found, once it has finished."""
        cohort, run = self.cohort, self.centre_run
        return None if cohort is None or run is None else summarise_centres(cohort, run)

    @cached_property
    def earlier_centres(self) -> ByCentre | None:
        """What a test of these centres found before the method or its settings changed."""
        cohort, run = self.cohort, self.by_centre
        if cohort is None or run is None or run is self.centre_run:
            return None
        is_here = (run.basis, run.column) == (self.basis, cohort.study.centre)
        return summarise_centres(cohort, run) if is_here else None

    @cached_property
    def rule_basis(self) -> str:
        """The `basis` of the tests that are of the current rule; "" if there is no rule."""
        return "" if self.rule is None else rule_basis(self.basis, self.rule)

    @cached_property
    def validations(self) -> tuple[Validation, ...]:
        """The tests of the current rule on other cohorts, the latest last."""
        kept = (each for each in self.all_validations if not each.is_removed)
        return tuple(each for each in kept if each.basis == self.rule_basis)

    @property
    def earlier_validations(self) -> tuple[Validation, ...]:
        """The fair tests of rules since replaced. Changing a rule does not undo what was seen."""
        fair = (e for e in self.all_validations if not e.is_removed and e.covers != "nothing")
        return tuple(each for each in fair if each.basis != self.rule_basis)

    @property
    def removed_validations(self) -> tuple[Validation, ...]:
        """The tests that were set aside, of this rule or an earlier one."""
        return tuple(each for each in self.all_validations if each.is_removed)

    @property
    def unfinished(self) -> str:
        """That the results lack some of the repeats that were asked for; "" if they lack none."""
        return shortfall(self.comparison, self.pending is not None) if self.comparison else ""

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What `check` says of the cohort, then what the comparison had to report.

        The first kind can quote a patient's cells, so it is never stored in the comparison, whose
        warnings go into the report as they are.
        """
        if self.cohort is None:
            return ()
        return _all_warnings(self.cohort, self.table, self.comparison, self.is_format_1)

    @cached_property
    def overlap(self) -> Overlap:
        """Who could have had each arm. There must be a cohort."""
        assert self.cohort is not None
        return assess_overlap(self.cohort, self.table)

    @cached_property
    def concerns(self) -> Concerns:
        """The warnings that need no matching, the gravest first."""
        if self.cohort is None:
            return NO_CONCERNS
        found = find_concerns(self.overlap, self.table, self.comparison)
        notes, earlier = (
            [self.unfinished, changed_after_results(self.log)],
            self.earlier_validations,
        )
        if any(each.is_bad_news for each in earlier) and not found.is_grave:
            found = found.led_by(earlier_line(earlier))
        else:
            notes.append(earlier_line(earlier))
        return replace(found, changed=" ".join(filter(None, notes)))

    @property
    def is_format_1(self) -> bool:
        """Whether the current results were saved in file format 1, by models since replaced."""
        return self._current.basis.startswith(FORMAT_1)

    @property
    def stage(self) -> Literal["table", "study", "running", "rule"]:
        if self.pending is not None:
            return "running"
        if self.rule is not None:
            return "rule"
        return "table" if self.cohort is None else "study"

    def with_study(self, study: Study) -> "Analysis":
        """Apply a study. One that does not fit the table raises `InputError`."""
        return self._changed(study=study, cohort=study_cohort(self.table, study))

    def with_table(self, table: Table) -> "Analysis":
        """Replace the table. A study that no longer fits is kept, without a cohort."""
        try:
            cohort = study_cohort(table, self.study) if self.study else None
        except InputError:
            cohort = None
        return self._changed(table=table, cohort=cohort)

    def with_results(self, comparison: Comparison, rule: FittedRule | None) -> "Analysis":
        """Keep what a run on the present table and study gave, and log it."""
        day, settings = date.today().isoformat(), comparison.settings
        said = f"{comparison.verdict.text} {shortfall(comparison, is_running=True)}".strip()
        log = with_run(self.log, LoggedRun(day, self.table.digest, self.study, settings, said))
        return replace(self, results=Results(self.basis, comparison, rule), log=log)

    def with_rule(self, rule: FittedRule) -> "Analysis":
        return replace(self, results=replace(self._current, rule=rule))

    def with_limit(self, arm: str, share: float) -> "Analysis":
        """With the rule held to giving the `arm` to that `share` of the cohort."""
        return self.with_rule(with_cap(*_rule_and_cohort(self), arm, share))

    def with_validation(self, validation: Validation) -> "Analysis":
        """Keep a validation, in place of any of the same rule on the same table."""
        others = (each for each in self.all_validations if each.key != validation.key)
        return replace(self, all_validations=(*others, validation))

    def without_validation(self, validation: Validation) -> "Analysis":
        """Set a validation aside. A fair test is still told of, since its result was seen."""
        key = validation.key
        kept = (
            replace(each, is_removed=True, data_warnings=()) if each.key == key else each
            for each in self.all_validations
            if each.key != key or each.covers != "nothing"
        )
        return replace(self, all_validations=tuple(kept))

    def for_sharing(self) -> "Analysis":
        """Without the uploaded file, stale results or a run to resume. The fair tests of earlier
        rules stay, less the warnings that may quote their tables."""
        run = self.by_centre if self.earlier_centres else self.centre_run
        run = run and replace(run, pending=False)
        current = replace(self, upload=None, pending=None, results=self._current, by_centre=run)
        tests = (
            each if each.basis == self.rule_basis else replace(each, data_warnings=())
            for each in self.all_validations
            if each.basis == self.rule_basis or each.covers != "nothing"
        )
        return replace(current, all_validations=tuple(tests))

    @property
    def _current(self) -> Results:
        """The results, unless they are stale or a run with other settings is replacing them."""
        if self.results is None or self.stale:
            return Results(self.basis)
        comparison = self.results.comparison
        if self.pending and comparison and comparison.settings != self.pending:
            return Results(self.basis)
        return self.results

    def _changed(self, **changes: Any) -> "Analysis":
        new = replace(self, **changes)
        if (new.results or new.pending) and not self._reads_as_before(new):
            retired = new.results and replace(new.results, basis="")
            return replace(new, pending=None, results=retired, by_centre=None)
        return new if new.basis == self.basis else replace(new, pending=None)

    def _reads_as_before(self, new: "Analysis") -> bool:
        """A saved cohort may come from an earlier reader. If today's makes other patients of the
        same table and study, the results can never be current again."""
        if self.stale and not new.stale and new.results and new.cohort:
            return came_from(new.cohort, new.results.comparison, new.results.rule)
        if self.cohort is None or self.stale or not (self.results or new.basis == self.basis):
            return True
        try:
            again = (
                new.cohort
                if new.basis == self.basis
                else study_cohort(self.table, self.cohort.study)
            )
        except InputError:
            return False
        return again is not None and same_patients(self.cohort, again)


def check(table: Table | pd.DataFrame, study: Study) -> checking.Check:
    """Count the study's patients, measure their balance, and say what could mislead."""
    return checking.check(_as_table(table), study)


def compare(
    table: Table | pd.DataFrame,
    study: Study,
    *,
    by_centre: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """Estimate the value of each method's rule, of observed care and of each treat-all rule.

    `settings` are named like the flags of `mlitr compare`: `methods`, `folds`, `repeats`, `seed`,
    `protocol` and the learners' options. The warnings include those of `check`. With `by_centre`,
    the result's `centres` tests the first method with each of the study's centres left out.
    """
    table, chosen = _as_table(table), _settings(settings)
    cohort = study_cohort(table, study)
    run = compare_by_centre if by_centre else compare_cohort
    comparison = run(cohort, chosen, jobs, scheduler, progress)
    return replace(comparison, warnings=_all_warnings(cohort, table, comparison))


def fit(
    table: Table | pd.DataFrame,
    study: Study,
    method: str = DEFAULT_METHOD,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Analysis:
    """Learn one method's rule from all patients, with the cross-fitted evidence for it.

    The analysis's `warnings` are those that `mlitr fit` prints.
    """
    if fixed := {"methods", "protocol"} & set(settings):
        raise InputError(f"fit cross-fits one method, so it takes no {min(fixed)}. Use compare.")
    table, chosen = _as_table(table), _settings({**settings, "methods": [method]})
    cohort = study_cohort(table, study)
    comparison = compare_cohort(cohort, chosen, jobs, scheduler, progress)
    rule = fit_rule(cohort, method, chosen.seed, chosen.options)
    return Analysis(table.name, table, study=study, cohort=cohort).with_results(comparison, rule)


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
    rule, cohort = _rule_and_cohort(analysis)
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
    rule, cohort = _rule_and_cohort(analysis)
    translation = Translation(analysis.table, cohort, _as_table(table), study, as_mapping(mapping))
    comparison, scores = analysis.comparison, None
    if comparison is not None and comparison.settings.protocol != "paper":
        scores = comparison.stacked("scores").mean(axis=0)
    frozen = freeze(rule, cohort, scores)
    found = run_validation(frozen, translation, analysis.rule_basis, jobs)
    if analysis.concerns.comparable:
        return found
    return replace(found, cautions=(UNFIT_RULE, *found.cautions))


def _rule_and_cohort(analysis: Analysis) -> tuple[FittedRule, Cohort]:
    if analysis.rule is None or analysis.cohort is None:
        raise InputError(
            "This analysis has no current rule. Run a comparison in the dashboard and download "
            "it again, or make one with mlitr fit."
        )
    return analysis.rule, analysis.cohort


def _all_warnings(
    cohort: Cohort, table: Table, comparison: Comparison | None, is_format_1: bool = False
) -> tuple[str, ...]:
    checked = checking.check_cohort(cohort, table, comparison, is_format_1)
    return tuple(dict.fromkeys((*checked.warnings, *(comparison.warnings if comparison else ()))))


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
