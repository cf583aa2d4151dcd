"""Comparisons in the background. Finished repeats are saved, and a new server runs the rest."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from mlitr_core.advice.rule.carried_limit import Limit
from mlitr_core.advice.rule.fitted import FittedRule, fit_rule
from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import summarise
from mlitr_core.evaluation.folds import Fold, run_fold
from mlitr_core.evaluation.plan import Plan, prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import Cell, Term, by_harm, finding
from mlitr_core.jobs.runs import Pending, Run, Runs
from mlitr_core.storage.workspace import Workspace


class Comparisons(Runs):
    """The comparisons under way on one server."""

    def start(self, workspace: Workspace, key: str, settings: Settings) -> None:
        """Start a run in place of any other. Settings that cannot run raise `InputError`."""
        plan = _plan(workspace.get(key), settings)
        with self._lock:
            self.stop(key)
            workspace.update(key, lambda analysis: replace(analysis, pending=plan.settings))
            self._launch(workspace, key, _Run(workspace.get(key), plan))

    def resume(self, workspace: Workspace, key: str) -> None:
        """Carry on with the analysis's pending run, unless this server already has it.

        A run from file format 1 ends where it stopped: today's folds cannot join its own, and its
        rule is replaced only when the user asks for a new run.
        """
        analysis = workspace.get(key)
        if analysis.pending is None or key in self._runs:
            return
        if not analysis.edition.is_reproducible:
            self.cancel(workspace, key)
            return
        try:
            plan = _plan(analysis, analysis.pending)
        except InputError:
            self.cancel(workspace, key)
            raise
        with self._lock:
            if key not in self._runs and workspace.get(key).pending is not None:
                self._launch(workspace, key, _Run(workspace.get(key), plan))

    def _pending(self, analysis: Analysis) -> Pending:
        kept = analysis.reproducible_comparison
        return Pending(analysis.pending, kept.repeats if kept else 0)

    def _ended(self, analysis: Analysis) -> Analysis:
        return replace(analysis, pending=None)


class _Run(Run):
    """The folds of one comparison, and the primary method's rule fitted to all patients."""

    def __init__(self, analysis: Analysis, plan: Plan) -> None:
        self._plan, self._basis = plan, analysis.basis
        kept = analysis.reproducible_comparison
        self._folds = {(fold.repeat, fold.fold): fold for fold in (kept.folds if kept else ())}
        self._rule: FittedRule | str | None = analysis.rule if kept else None
        self._saved_repeats = kept.repeats if kept and self._rule else 0
        self.total = len(plan.tasks) + 1

    @property
    def done(self) -> int:
        return len(self._folds) + (self._rule is not None)

    def tasks(self) -> Iterator[Callable[[], Fold | FittedRule | str]]:
        if self._rule is None:
            yield partial(_rule_or_reason, self._plan)
        left = [task for task in self._plan.tasks if task not in self._folds]
        yield from (partial(run_fold, self._plan, *task) for task in left)

    def keep(self, result: Fold | FittedRule | str) -> None:
        if isinstance(result, Fold):
            self._folds[result.repeat, result.fold] = result
        else:
            self._rule = result

    def is_wanted(self, analysis: Analysis) -> bool:
        return analysis.pending is not None and analysis.basis == self._basis

    def unsaved(self) -> Callable[[Analysis], Analysis] | None:
        unfinished = {
            repeat for repeat, fold in self._plan.tasks if (repeat, fold) not in self._folds
        }
        folds = [fold for task, fold in sorted(self._folds.items()) if task[0] not in unfinished]
        repeats = len({fold.repeat for fold in folds})
        if self._rule is None or repeats == self._saved_repeats:
            return None
        comparison, rule = summarise(self._plan, folds), self._rule

        def with_results(analysis: Analysis) -> Analysis:
            # A rule that the user has adjusted since the first results is left alone.
            own = analysis.rule if analysis.reproducible_comparison else None
            limit = last_limit(analysis)
            if isinstance(rule, str):
                found = [*comparison.findings, finding("no-rule", cause=Cell(rule))]
                if limit and not own:
                    found.append(
                        finding("limit-lost", account=Term(limit.lost("there is no rule")))
                    )
                warned = replace(comparison, findings=by_harm(found))
                return analysis.with_results(warned, own)
            fitted = own or (limit.put_on(rule, self._plan.cohort) if limit else rule)
            return analysis.with_results(comparison, fitted)

        self._saved_repeats = repeats
        return with_results


def last_limit(analysis: Analysis) -> Limit | None:
    """The limit on the last run's rule, even a stale one. The next run's rule takes it over."""
    results = analysis.results
    if results is None or results.rule is None or (cap := results.rule.cap) is None:
        return None
    if (source := results.comparison or (None if analysis.stale else analysis.cohort)) is None:
        return None
    return Limit(source.arms[cap.arm], cap.share, analysis.log[-1].study if analysis.log else None)


def _plan(analysis: Analysis, settings: Settings) -> Plan:
    if analysis.cohort is None:
        raise InputError("Define the study before running a comparison.")
    return prepare(analysis.cohort, settings)


def _rule_or_reason(plan: Plan) -> FittedRule | str:
    """The primary method's rule, or why there is none: the other methods' results still count."""
    settings = plan.settings
    try:
        return fit_rule(plan.cohort, settings.methods[0], settings.seed, settings.options)
    except InputError as error:
        return str(error)
