"""Work on an analysis that outlives the browser tab, and the server, that started it.

A run saves what it has finished into its analysis as it goes. The analysis also records that the
run is pending, which is all that a new server needs to carry on from there.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from mlitr_core.analysis import Analysis
from mlitr_core.jobs.pool import Job, Pool
from mlitr_core.storage.workspace import Workspace

_SECONDS_BETWEEN_SAVES = 2
_WORK_PER_SAVE = 5
"""A run works at least so many times as long as it spends saving."""


@dataclass(frozen=True)
class Progress:
    done: int
    total: int
    error: str | None


class Run(ABC):
    """What one run has found, and what it has left. It touches neither workers nor files."""

    total: int

    @property
    @abstractmethod
    def done(self) -> int:
        """How many of its `total` steps have finished."""

    @abstractmethod
    def tasks(self) -> Iterable[Callable[[], Any]]:
        """The steps that are left, for worker processes."""

    @abstractmethod
    def keep(self, result: Any) -> None:
        """Take in what one step gave."""

    @abstractmethod
    def is_wanted(self, analysis: Analysis) -> bool:
        """Whether the analysis still waits for this run."""

    @abstractmethod
    def unsaved(self) -> Callable[[Analysis], Analysis] | None:
        """A change that saves what has finished since the last call, if anything has."""


class Runs(ABC):
    """The runs of one kind that are under way on one server, by the key of their analysis."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._runs: dict[str, tuple[Run, Job]] = {}
        self._lock = threading.RLock()

    def progress(self, key: str) -> Progress | None:
        if (found := self._runs.get(key)) is None:
            return None
        run, job = found
        return Progress(run.done, run.total, job.error)

    def cancel(self, workspace: Workspace, key: str) -> None:
        """End the run, keeping what it has finished."""
        with self._lock:
            run, job = self._runs.get(key, (None, None))
            self.stop(key)
            if key not in workspace:
                return
            if run and job and job.error is None:
                _save(workspace, key, run)
            workspace.update(key, self._ended)

    def stop(self, key: str) -> None:
        """Stop working on the run, and leave its analysis as it is."""
        if found := self._runs.pop(key, None):
            found[1].stop()

    @abstractmethod
    def _ended(self, analysis: Analysis) -> Analysis:
        """The analysis with no run of this kind pending."""

    def _launch(self, workspace: Workspace, key: str, run: Run) -> None:
        next_save = 0.0

        def end() -> None:
            if key in workspace:  # another server may have deleted it
                _save(workspace, key, run)
                workspace.update(key, lambda old: self._ended(old) if run.is_wanted(old) else old)
            job.stop()
            if self._runs.get(key) == (run, job):
                self._runs.pop(key, None)

        def receive(result: Any) -> None:
            nonlocal next_save
            run.keep(result)
            if run.done == run.total or not (
                key in workspace and run.is_wanted(workspace.get(key))
            ):
                end()
            elif (began := time.monotonic()) >= next_save and _save(workspace, key, run):
                now = time.monotonic()
                next_save = now + max(_SECONDS_BETWEEN_SAVES, _WORK_PER_SAVE * (now - began))

        job = Job(run.tasks(), receive)
        self._runs[key] = run, job
        self._pool.submit(job)
        if run.done == run.total:
            end()


def _save(workspace: Workspace, key: str, run: Run) -> bool:
    """Save what is new, and say whether anything was."""
    if (change := run.unsaved()) is None:
        return False
    workspace.update(
        key, lambda analysis: change(analysis) if run.is_wanted(analysis) else analysis
    )
    return True
