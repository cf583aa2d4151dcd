"""An analysis: a table, and all that has been made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from mlitr_core.advice.edition import Edition
from mlitr_core.advice.format_1.adapter import edition_of_results
from mlitr_core.advice.overall.simplicity import own_verdict
from mlitr_core.advice.patient.batch import recommend_table
from mlitr_core.advice.rule.agreement import came_from, same_patients
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.scarcity import with_cap
from mlitr_core.arguments import checks_arguments
from mlitr_core.checks.concerns import NO_CONCERNS, Concerns, as_compared
from mlitr_core.checks.obstacles import obstacles, withheld
from mlitr_core.checks.registry import examine
from mlitr_core.checks.result import check_cohort
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.population import study_cohort
from mlitr_core.diagnostics.overlap import Overlap, assess_overlap
from mlitr_core.display import Result
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import Comparison, shortfall
from mlitr_core.evaluation.run_log import LoggedRun, changed_after_results, with_run
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import Audience, Finding, texts
from mlitr_core.reading.table import Table, as_table
from mlitr_core.robustness.result import Robustness, RobustnessRun, summarise_trials
from mlitr_core.study.definition import Study, make_study
from mlitr_core.study.fingerprint import FORMAT_1, fingerprint, format_1_fingerprint
from mlitr_core.validation.centres.result import (
    ByCentre,
    CentreRun,
    summarise_centres,
)
from mlitr_core.validation.first_columns import FirstColumn, first_columns
from mlitr_core.validation.frozen import Frozen, freeze
from mlitr_core.validation.result import Validation, card_line, earlier_line, rule_basis


@dataclass(frozen=True, eq=False)
class Results:
    """What was computed, and the `Analysis.basis` that it was computed from."""

    basis: str
    comparison: Comparison | None = None
    rule: FittedRule | None = None


@dataclass(frozen=True, eq=False)
class Analysis(Result):
    """A table of patients and whatever has been made of it so far.

    Attributes
    ----------
    upload : the file that the table was read from, kept so that it can be read another way.
    cohort : the study's patients; None while there is no study that fits the table.
    checked : what the checks found in the cohort. Read it through `findings` and `concerns`.
    results : read these through `comparison` and `rule`, which never return stale ones.
    pending : the settings of a comparison that was started and has not ended.
    by_centre : read it through `centres` and `centre_run`, which never return a stale one.
    other_analyses : read it through `robustness` and `robustness_run`, likewise.
    all_validations : read these through `validations`, `earlier_validations` and
        `removed_validations`.
    log : every run that gave results, the latest last.
    """

    name: str
    table: Table
    upload: bytes | None = None
    study: Study | None = None
    cohort: Cohort | None = None
    checked: tuple[Finding, ...] = ()
    results: Results | None = None
    pending: Settings | None = None
    by_centre: CentreRun | None = None
    other_analyses: RobustnessRun | None = None
    all_validations: tuple[Validation, ...] = ()
    log: tuple[LoggedRun, ...] = ()

    @cached_property
    def basis(self) -> str:
        """A digest of the data and the study: results hold only while it stays the same."""
        units = (self.cohort.patient, self.cohort.cluster) if self.cohort else ()
        return fingerprint(self.table, self.study, *units)

    @cached_property
    def stale(self) -> bool:
        """Whether there are results from before the data or the study last changed."""
        if self.results is None:
            return False
        if self.results.basis.startswith(FORMAT_1):
            return self.results.basis != format_1_fingerprint(self.table, self.study)
        return self.results.basis != self.basis

    @property
    def stale_by_centre(self) -> bool:
        """Whether the results are stale only because centres have become the units."""
        if self.results is None or self.cohort is None or not self.cohort.is_clustered:
            return False
        return self.results.basis == fingerprint(self.table, self.study, self.cohort.patient)

    @cached_property
    def comparison(self) -> Comparison | None:
        """With its winner withheld while a grave finding stands."""
        found = self._current.comparison
        if found is None or not (found.verdict.withheld or obstacles(self.checked)):
            return found
        return replace(found, verdict=self._as_told(found.verdict))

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
        if cohort is None or run is None:
            return None
        return summarise_centres(cohort, run, bool(obstacles(self.checked)))

    @cached_property
    def earlier_centres(self) -> ByCentre | None:
        """What a test of these centres found before the method or its settings changed."""
        cohort, run = self.cohort, self.by_centre
        if cohort is None or run is None or run is self.centre_run:
            return None
        is_here = (run.basis, run.column) == (self.basis, cohort.study.centre)
        return summarise_centres(cohort, run, bool(obstacles(self.checked))) if is_here else None

    @property
    def robustness_run(self) -> RobustnessRun | None:
        """The other reasonable analyses, finished or not, if they are of this comparison."""
        cohort, comparison, run = self.cohort, self.comparison, self.other_analyses
        if cohort is None or comparison is None or run is None:
            return None
        is_current = run.subject == RobustnessRun.about(self.basis, cohort, comparison).subject
        return run if is_current else None

    @property
    def robustness_pending(self) -> bool:
        return self.robustness_run is not None and self.robustness_run.pending

    @cached_property
    def robustness(self) -> Robustness | None:
        """What they found, once all have finished."""
        cohort, comparison, run = self.cohort, self.comparison, self.robustness_run
        if cohort is None or comparison is None or run is None:
            return None
        return summarise_trials(cohort, comparison, run.variants, run.results)

    @property
    def turns_on(self) -> str:
        """Their sentence, to be read with the verdict, if some change the conclusion; else ""."""
        return self.robustness.headline if self.robustness and self.robustness.changing else ""

    @cached_property
    def rule_basis(self) -> str:
        """The `basis` of the tests that are of the current rule; "" if there is no rule."""
        return "" if self.rule is None else rule_basis(self.basis, self.rule)

    @cached_property
    def first_columns(self) -> dict[str, FirstColumn]:
        """What another table is matched against. There must be a cohort."""
        assert self.cohort is not None
        return first_columns(self.table, self.cohort)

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
    def findings(self) -> tuple[Finding, ...]:
        """All that `check` finds in the cohort, and all that the comparison had to report."""
        if self.cohort is None:
            return ()
        return check_cohort(
            self.cohort, self.checked, self.comparison, self.edition.adaptive_matching
        ).findings

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings, Audience.COMMAND)

    @cached_property
    def overlap(self) -> Overlap:
        """Who could have had each arm. There must be a cohort."""
        assert self.cohort is not None
        return assess_overlap(self.cohort)

    @cached_property
    def concerns(self) -> Concerns:
        """The findings that need no matching, and what else must be read with the verdict."""
        if self.cohort is None:
            return NO_CONCERNS
        changed = f"{self.unfinished} {changed_after_results(self.log)}".strip()
        found = Concerns(as_compared(self.checked, self.cohort, self.comparison), changed)
        earlier = self.earlier_validations
        is_bad_news = any(each.is_bad_news for each in earlier)
        return found.with_tests(earlier_line(earlier), "earlier-rule-failed", is_bad_news)

    @property
    def edition(self) -> Edition:
        """How the current results were made."""
        return edition_of_results(self._current.basis)

    @property
    def reproducible_comparison(self) -> Comparison | None:
        """The comparison, unless today's folds could not join its own."""
        return self.comparison if self.edition.is_reproducible else None

    @property
    def stage(self) -> Literal["table", "study", "running", "rule"]:
        if self.pending is not None:
            return "running"
        if self.rule is not None:
            return "rule"
        return "table" if self.cohort is None else "study"

    @property
    def has_patients(self) -> bool:
        """False for an exported rule."""
        return True

    @cached_property
    def frozen(self) -> Frozen:
        """The rule, ready to be tested on other patients."""
        comparison, scores = self.comparison, None
        if comparison is not None and comparison.settings.protocol != "paper":
            scores = comparison.stacked("scores").mean(axis=0)
        return freeze(*self.rule_and_cohort(), scores)

    def require_patients(self, task: str) -> None:
        """`task` begins a sentence, as "A report" does."""
        if not self.has_patients:
            raise InputError(
                f"{task} needs the patients, and this is an exported rule, which holds none. Use "
                "the full analysis that it came from."
            )

    def rule_and_cohort(self) -> tuple[FittedRule, Cohort]:
        if self.rule is None or self.cohort is None:
            raise InputError(
                "This analysis has no current rule. Run a comparison in the dashboard and download "
                "it again, or make one with mlitr fit."
            )
        return self.rule, self.cohort

    @checks_arguments
    def recommend(
        self,
        patients: Table | pd.DataFrame,
        *,
        rule_out: str | Sequence[str] = (),
        scarce: tuple[str, float] | None = None,
    ) -> pd.DataFrame:
        """The `patients`, with their index and types, then `recommended` and what supports it.

        `rule_out` names arms that none of them can have. `scarce` is an arm and the share of the
        cohort that can have it.
        """
        analysis = self if scarce is None else self.with_limit(*scarce)
        rule, cohort = analysis.rule_and_cohort()
        ruled_out = (rule_out,) if isinstance(rule_out, str) else tuple(rule_out)
        table, verdict, concerns = as_table(patients), analysis.verdict, analysis.concerns
        elsewhere = card_line(analysis.validations)
        own = patients if isinstance(patients, pd.DataFrame) else None
        return recommend_table(rule, cohort, table, verdict, ruled_out, elsewhere, concerns, own)

    def with_study(self, study: Study) -> "Analysis":
        """Apply a study. One that does not fit the table raises `InputError`."""
        cohort, checked = examine(self.table, study)
        new = self._changed(study=study, cohort=cohort, checked=checked)
        if new.results is None or (comparison := new._current.comparison) is None:
            return new
        results = replace(new.results, comparison=comparison.with_subgroups(cohort))
        return replace(new, results=results)

    def with_subgroups(self, subgroups: Sequence[str]) -> "Analysis":
        """Change the study's subgroups, and keep the results."""
        assert self.study is not None
        new = self.with_study(make_study(self.study.stated_keys() | {"subgroups": subgroups}))
        if self.comparison is not None and new.comparison is None:
            raise InputError(
                "These results come from an earlier mlitr, which read the table differently. Run "
                "the comparison again before changing its subgroups."
            )
        return new

    def with_table(self, table: Table) -> "Analysis":
        """Replace the table. A study that no longer fits is kept, without a cohort."""
        try:
            cohort, checked = examine(table, self.study) if self.study else (None, ())
        except InputError:
            cohort, checked = None, ()
        return self._changed(table=table, cohort=cohort, checked=checked)

    def with_results(self, comparison: Comparison, rule: FittedRule | None) -> "Analysis":
        """Keep what a run on the present table and study gave, and log it."""
        if self.cohort is not None:
            comparison = comparison.with_subgroups(self.cohort)  # they may change during a run
        day, settings = date.today().isoformat(), comparison.settings
        verdict = self._as_told(comparison.verdict)
        said = f"{verdict.text} {shortfall(comparison, is_running=True)}".strip()
        study = self.study
        if study and not (self.cohort and self.cohort.is_clustered):
            study = study.model_copy(update={"centre": None})
        log = with_run(self.log, LoggedRun(day, self.table.digest, study, settings, said))
        return replace(self, results=Results(self.basis, comparison, rule), log=log)

    def with_rule(self, rule: FittedRule) -> "Analysis":
        return replace(self, results=replace(self._current, rule=rule))

    def with_limit(self, arm: str, share: float) -> "Analysis":
        """With the rule held to giving the `arm` to that `share` of the cohort."""
        return self.with_rule(with_cap(*self.rule_and_cohort(), arm, share))

    @checks_arguments
    def with_validation(self, validation: Validation) -> "Analysis":
        """Keep a validation, in place of any of the same rule on the same table."""
        others = (each for each in self.all_validations if not each.repeats(validation))
        return replace(self, all_validations=(*others, validation))

    def without_validation(self, validation: Validation) -> "Analysis":
        """Set a validation aside. A fair test is still told of, since its result was seen."""
        key = validation.key
        kept = (
            replace(each, is_removed=True, findings=()) if each.key == key else each
            for each in self.all_validations
            if each.key != key or each.covers != "nothing"
        )
        return replace(self, all_validations=tuple(kept))

    def for_sharing(self) -> "Analysis":
        """Without the uploaded file, stale results or a run to resume. The fair tests of earlier
        rules stay, less the findings that may quote their tables."""
        run = self.by_centre if self.earlier_centres else self.centre_run
        run = run and replace(run, pending=False)
        current = replace(self, upload=None, pending=None, results=self._current, by_centre=run)
        tests = (
            each if each.basis == self.rule_basis else replace(each, findings=())
            for each in self.all_validations
            if each.basis == self.rule_basis or each.covers != "nothing"
        )
        others = self.robustness_run and replace(self.robustness_run, pending=False)
        return replace(current, all_validations=tuple(tests), other_analyses=others)

    @property
    def _current(self) -> Results:
        """The results, unless they are stale or a run with other settings is replacing them."""
        if self.results is None or self.stale:
            return Results(self.basis)
        comparison = self.results.comparison
        if self.pending and comparison and comparison.settings != self.pending:
            return Results(self.basis)
        return self.results

    def _as_told(self, verdict: Verdict) -> Verdict:
        return verdict if self.cohort is None else withheld(verdict, self.cohort, self.checked)

    def _changed(self, **changes: Any) -> "Analysis":
        new = replace(self, **changes)
        if (new.results or new.pending) and not self._reads_as_before(new):
            retired = new.results and replace(new.results, basis="")
            return replace(new, pending=None, results=retired, by_centre=None, other_analyses=None)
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
