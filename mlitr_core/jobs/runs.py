"""Work on an analysis that outlives the browser tab, and the server, that started it.

A run saves what it has finished into its analysis as it goes. The analysis also records that the
run is pending, which is all that a new server needs to carry on from there.

Servers may share a folder. A run changes its analysis only while that waits for just what the run
was asked for. Two that were asked for the same find the same, so either may save what it adds.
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
    is_queued: bool


@dataclass(frozen=True)
class Pending:
    """What an analysis is waiting for, or None, and how many parts of it have been saved."""

    request: object
    saved: int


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


@dataclass(frozen=True, eq=False)
class _Launched:
    """A run on this server, with the `Pending.request` that it answers."""

    run: Run
    job: Job
    request: object


class Runs(ABC):
    """The runs of one kind that are under way on one server, by the key of their analysis."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._runs: dict[str, _Launched] = {}
        self._lock = threading.RLock()

    def progress(self, key: str) -> Progress | None:
        if (own := self._runs.get(key)) is None:
            return None
        return Progress(own.run.done, own.run.total, own.job.error, own.job.is_queued)

    def catch_up(self, workspace: Workspace, key: str) -> None:
        """Work on what the analysis is waiting for now, and on nothing else."""
        if key not in self._runs and self._pending(workspace.get(key)).request is None:
            return  # without the lock, which another user's start may hold for seconds
        with self._lock:
            analysis = workspace.get(key)
            if (own := self._runs.get(key)) and self._is_wanted(own, analysis):
                return
            self.stop(key)
        self.resume(workspace, key)
        with self._lock:  # planning takes a while, in which the run may have been replaced
            if self._pending(workspace.get(key)).request != self._pending(analysis).request:
                self.stop(key)

    @abstractmethod
    def resume(self, workspace: Workspace, key: str) -> None:
        """Carry on with the analysis's pending run, unless this server already has one."""

    def cancel(self, workspace: Workspace, key: str) -> None:
        """End the run, keeping what it has finished. One that has replaced it goes on."""
        with self._lock:
            own = self._runs.get(key)
            self.stop(key)
            if own:
                self._end(workspace, key, own)
            elif key in workspace:
                workspace.update(key, self._ended)

    def stop(self, key: str) -> None:
        """Stop working on the run, and leave its analysis as it is."""
        if own := self._runs.pop(key, None):
            own.job.stop()

    @abstractmethod
    def _pending(self, analysis: Analysis) -> Pending:
        """What the analysis records of a run of this kind."""

    @abstractmethod
    def _ended(self, analysis: Analysis) -> Analysis:
        """The analysis with no run of this kind pending."""

    def _launch(self, workspace: Workspace, key: str, run: Run) -> None:
        next_save = 0.0

        def end() -> None:
            self._end(workspace, key, own)
            own.job.stop()
            if self._runs.get(key) is own:
                self._runs.pop(key, None)

        def receive(result: Any) -> None:
            nonlocal next_save
            run.keep(result)
            if run.done == run.total or not (
                key in workspace and self._is_wanted(own, workspace.get(key))
            ):
                end()
            elif (began := time.monotonic()) >= next_save and self._save(workspace, key, own):
                now = time.monotonic()
                next_save = now + max(_SECONDS_BETWEEN_SAVES, _WORK_PER_SAVE * (now - began))

        request = self._pending(workspace.get(key)).request
        own = self._runs[key] = _Launched(run, Job(run.tasks(), receive), request)
        self._pool.submit(own.job)
        if run.done == run.total:
            end()

    def _is_wanted(self, own: _Launched, analysis: Analysis) -> bool:
        return own.run.is_wanted(analysis) and self._pending(analysis).request == own.request

    def _end(self, workspace: Workspace, key: str, own: _Launched) -> None:
        if key in workspace:  # another server may have deleted it
            if own.job.error is None:
                self._save(workspace, key, own)
            workspace.update(
                key, lambda old: self._ended(old) if self._is_wanted(own, old) else old
            )

    def _save(self, workspace: Workspace, key: str, own: _Launched) -> bool:
        """Save what is new, and say whether anything was."""
        if (change := own.run.unsaved()) is None:
            return False

        def unless_overtaken(old: Analysis) -> Analysis:
            if not self._is_wanted(own, old):
                return old
            new = change(old)
            return new if self._pending(new).saved >= self._pending(old).saved else old

        workspace.update(key, unless_overtaken)
        return True
