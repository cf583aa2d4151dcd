"""Tests of an analysis's results that are saved step by step. No finished step is run again."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeAlias, TypeVar

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.jobs.runs import Pending, Run, Runs
from mlitr_core.robustness.result import RobustnessRun
from mlitr_core.storage.workspace import Workspace
from mlitr_core.validation.centres.result import CentreRun

Saved = TypeVar("Saved", CentreRun, RobustnessRun)
Steps: TypeAlias = Mapping[Any, Callable[[], Any]]
"""Each step's work, under the `code` that its result has."""


class StepwiseRuns(Runs, Generic[Saved]):
    """The tests of one kind that are under way on one server. `field` of an analysis keeps one."""

    field: str

    @abstractmethod
    def current(self, analysis: Analysis) -> Saved | None:
        """The analysis's test, finished or not, unless it is stale."""

    @abstractmethod
    def plan(self, analysis: Analysis) -> tuple[Saved, Steps]:
        """The test to begin, and all its steps. Raises `InputError` if it cannot run."""

    def is_pending(self, analysis: Analysis) -> bool:
        return self._pending(analysis).request is not None

    def start(self, workspace: Workspace, key: str) -> None:
        """Run the steps that the analysis's test has not finished."""
        with self._lock:
            analysis = workspace.get(key)
            fresh, steps = self.plan(analysis)
            begun = self.current(analysis) or fresh
            self.stop(key)
            workspace.update(
                key, lambda old: self.kept(old, replace(self.current(old) or begun, pending=True))
            )
            self._launch(workspace, key, _Run(self, replace(begun, pending=True), steps))

    def resume(self, workspace: Workspace, key: str) -> None:
        """Carry on with the analysis's pending run, unless this server already has it."""
        with self._lock:
            if key not in self._runs and self.is_pending(workspace.get(key)):
                try:
                    self.start(workspace, key)
                except InputError:
                    self.cancel(workspace, key)
                    raise

    def kept(self, analysis: Analysis, run: Saved | None) -> Analysis:
        changes: dict[str, Any] = {self.field: run}
        return replace(analysis, **changes)

    def _pending(self, analysis: Analysis) -> Pending:
        run = self.current(analysis)
        return Pending(run.subject, len(run.results)) if run and run.pending else Pending(None, 0)

    def _ended(self, analysis: Analysis) -> Analysis:
        run = getattr(analysis, self.field)
        return self.kept(analysis, run and replace(run, pending=False))


class _Run(Run):
    def __init__(self, runs: StepwiseRuns[Any], begun: Any, steps: Steps) -> None:
        self._runs, self._saved, self._steps = runs, begun, steps
        self._results = {result.code: result for result in begun.results}
        self.total = len(steps)

    @property
    def done(self) -> int:
        return len(self._results)

    def tasks(self) -> Iterator[Callable[[], Any]]:
        return iter([task for code, task in self._steps.items() if code not in self._results])

    def keep(self, result: Any) -> None:
        self._results[result.code] = result

    def is_wanted(self, analysis: Analysis) -> bool:
        run = self._runs.current(analysis)
        return run is not None and run.pending and run.subject == self._saved.subject

    def unsaved(self) -> Callable[[Analysis], Analysis] | None:
        if self.done == len(self._saved.results):
            return None
        results = tuple(self._results[code] for code in sorted(self._results))
        self._saved = replace(self._saved, results=results)
        return partial(self._runs.kept, run=self._saved)
