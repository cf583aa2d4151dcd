"""Tests centre by centre in the background. Finished centres are saved, and not run again."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.jobs.runs import Pending, Run, Runs
from mlitr_core.storage.workspace import Workspace
from mlitr_core.validation.centres.left_out import CentreFailure, CentreTest, leave_out
from mlitr_core.validation.centres.plan import CentrePlan, Recipe, plan_centres
from mlitr_core.validation.centres.result import CentreRun


class CentreRuns(Runs):
    """The tests centre by centre that are under way on one server."""

    def start(self, workspace: Workspace, key: str) -> None:
        """Test the method behind the analysis's rule, in the centres that it has not finished."""
        with self._lock:
            analysis = workspace.get(key)
            if analysis.cohort is None or analysis.rule is None:
                raise InputError("There is no rule to test yet. Run a comparison first.")
            plan = plan_centres(analysis.cohort, Recipe.behind(analysis.rule))
            begun = analysis.centre_run or CentreRun(analysis.basis, plan.column, plan.recipe)
            self.stop(key)
            workspace.update(
                key,
                lambda old: replace(old, by_centre=replace(old.centre_run or begun, pending=True)),
            )
            self._launch(workspace, key, _Run(plan, begun))

    def resume(self, workspace: Workspace, key: str) -> None:
        """Carry on with the analysis's pending run, unless this server already has it."""
        with self._lock:
            if key not in self._runs and workspace.get(key).centres_pending:
                try:
                    self.start(workspace, key)
                except InputError:
                    self.cancel(workspace, key)
                    raise

    def _pending(self, analysis: Analysis) -> Pending:
        run = analysis.centre_run
        return Pending(run.subject, len(run.results)) if run and run.pending else Pending(None, 0)

    def _ended(self, analysis: Analysis) -> Analysis:
        run = analysis.by_centre
        return replace(analysis, by_centre=run and replace(run, pending=False))


class _Run(Run):
    def __init__(self, plan: CentrePlan, begun: CentreRun) -> None:
        self._plan, self._saved = plan, replace(begun, pending=True)
        self._results = {result.code: result for result in begun.results}
        self.total = len(plan.testable)

    @property
    def done(self) -> int:
        return len(self._results)

    def tasks(self) -> Iterator[Callable[[], CentreTest | CentreFailure]]:
        left = [centre for centre in self._plan.testable if centre.code not in self._results]
        return (partial(leave_out, self._plan.cohort, self._plan.recipe, each) for each in left)

    def keep(self, result: CentreTest | CentreFailure) -> None:
        self._results[result.code] = result

    def is_wanted(self, analysis: Analysis) -> bool:
        run = analysis.centre_run
        return run is not None and run.pending and run.subject == self._saved.subject

    def unsaved(self) -> Callable[[Analysis], Analysis] | None:
        if self.done == len(self._saved.results):
            return None
        results = tuple(self._results[code] for code in sorted(self._results))
        self._saved = replace(self._saved, results=results)
        return partial(replace, by_centre=self._saved)
