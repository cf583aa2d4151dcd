"""Worker processes, whose time is shared evenly among the jobs."""

import gc
import logging
import math
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

import psutil
from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from joblib.externals.loky.process_executor import ShutdownExecutorError

from mlitr_core.errors import InputError
from mlitr_core.serving import WORKERS_VARIABLE

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_LONG_TASK = 10.0  # seconds
_SECONDS_BETWEEN_LOOKS = 1.0
_MOST_MEMORY_USED = 75  # per cent, for a spare process to be started


def worker_count() -> int:
    """How many worker processes the dashboard uses: `MLITR_JOBS`, or one for each core."""
    setting = os.environ.get(WORKERS_VARIABLE, "")
    return int(setting) if setting.isdecimal() and int(setting) else cpu_count()


def load(module: str) -> None:
    """Import a module in a worker. Its libraries are not searched for garbage, then or later."""
    gc.disable()
    try:
        import_module(module)
        gc.freeze()
    finally:
        gc.enable()


class Job:
    """Tasks that run in worker processes. `receive` gets each result, one call at a time.

    `is_queued` says that it has tasks waiting, and that other jobs have every worker.
    """

    def __init__(self, tasks: Iterable[Callable[[], Any]], receive: Callable[[Any], None]) -> None:
        self.waiting = deque(tasks)
        self.error: str | None = None
        self.is_queued = False
        self.is_stopped = False
        self._receive = receive
        self._lock = threading.RLock()

    def stop(self, error: str | None = None) -> None:
        """Drop the tasks that are waiting. Once this returns, no more results are received."""
        with self._lock:
            if not self.is_stopped:
                self.is_stopped, self.error = True, error

    @property
    def has_work(self) -> bool:
        return bool(self.waiting) and not self.is_stopped

    def deliver(self, result: Any) -> None:
        with self._lock:
            if not self.is_stopped:
                self._receive(result)


@dataclass(frozen=True, eq=False)
class _Turn:
    """A task in hand."""

    job: Job
    task: Callable[[], Any]
    began: float


class Pool:
    """A free worker goes to the job that holds fewest, then to the one that has had least time.

    A task cannot be paused, and may last minutes. So while long ones keep a job from its share of
    the workers, it is lent spare processes, and the system divides the cores among them all.
    There are never more spares than workers.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._seconds: dict[Job, float] = {}
        self._turns: set[_Turn] = set()
        self._idle: list[ProcessPoolExecutor] = []
        self._changed = threading.Condition()
        self._closed = False
        # Nothing is sent down this pipe. It closes when this process dies, however it dies.
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        threading.Thread(target=self._dispatch, daemon=True).start()

    def submit(self, job: Job) -> None:
        """A new job starts level with the one that has had least time, and goes before it."""
        with self._changed:
            self._seconds = {job: min(self._seconds.values(), default=0.0), **self._seconds}
            self._changed.notify_all()

    def withdraw(self, job: Job) -> None:
        """Start no more of the job's tasks, but let those in hand finish."""
        with self._changed:
            self._seconds.pop(job, None)

    def close(self) -> None:
        """End the workers at once, dropping the tasks in hand."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            self._held_end.close()
            self._changed.wait_for(lambda: not self._turns)
            while self._idle:
                self._idle.pop().shutdown()

    def _dispatch(self) -> None:
        with self._changed:
            while not self._closed:
                while job := self._next():
                    self._turns.add(turn := _Turn(job, job.waiting.popleft(), time.monotonic()))
                    worker = self._idle.pop() if self._idle else None
                    threading.Thread(target=self._serve, args=(turn, worker), daemon=True).start()
                self._tidy()
                self._changed.wait(_SECONDS_BETWEEN_LOOKS if self._seconds else None)

    def _next(self) -> Job | None:
        """The job that may start a task now, if any may."""
        ready = [job for job in self._seconds if job.has_work]
        job = min(ready, key=lambda job: (self._held_by(job), self._seconds[job]), default=None)
        if job is None or len(self._turns) < self._workers:
            return job
        short = sum(time.monotonic() - turn.began < _LONG_TASK for turn in self._turns)
        jobs = {*ready, *(turn.job for turn in self._turns)}
        may_borrow = (
            short < self._workers
            and self._held_by(job) < math.ceil(self._workers / len(jobs))
            and len(self._turns) < 2 * self._workers
            and (bool(self._idle) or psutil.virtual_memory().percent < _MOST_MEMORY_USED)
        )
        return job if may_borrow else None

    def _held_by(self, job: Job) -> int:
        return sum(turn.job is job for turn in self._turns)

    def _tidy(self) -> None:
        """Mark the jobs that are kept waiting, and forget those that are over. With one job left
        or none, let the spare processes go."""
        for job in list(self._seconds):
            job.is_queued = job.has_work and not self._held_by(job)
            if not job.has_work:
                del self._seconds[job]
        while (
            len(self._seconds) < 2
            and self._idle
            and len(self._idle) + len(self._turns) > self._workers
        ):
            self._idle.pop(0).shutdown(wait=False)

    def _serve(self, turn: _Turn, worker: ProcessPoolExecutor | None) -> None:
        """Run one task. It has a process to itself, so a crash costs only the job it was on."""
        job = turn.job
        try:
            if worker is None or not _answers(worker):
                worker = self._new_worker()
            future = worker.submit(turn.task)
            while not wait([future], _LONG_TASK).done:
                if job.is_stopped:  # a new process costs less than the rest of this task may
                    worker.shutdown(kill_workers=True)
                    worker = None
                    return
            job.deliver(future.result())
        except InputError as error:
            job.stop(str(error))
        except (BrokenProcessPool, MemoryError):
            job.stop(
                "A worker process stopped, most likely for lack of memory. Close other "
                "programs or choose fewer methods, then run it again."
            )
        except ShutdownExecutorError:  # Python is exiting
            self._closed = True
        except Exception as error:
            logging.getLogger("mlitr").exception("A background task failed")
            job.stop(
                f"The run stopped on a fault in mlitr ({type(error).__name__}). "
                "The server's log says where."
            )
        finally:
            self._release(turn, worker)

    def _release(self, turn: _Turn, worker: ProcessPoolExecutor | None) -> None:
        with self._changed:
            self._turns.remove(turn)
            if worker:
                self._idle.append(worker)
            if turn.job in self._seconds:
                self._seconds[turn.job] += time.monotonic() - turn.began
            self._changed.notify_all()

    def _new_worker(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(
            1, initializer=_follow_parent, initargs=(self._lifeline,), env=_ONE_THREAD
        )


def _answers(worker: ProcessPoolExecutor) -> bool:
    """Whether the worker is alive. Asked before each task, so that none is blamed for a death
    that came before it."""
    try:
        worker.submit(int).result()
    except BrokenProcessPool:
        return False
    return True


def _follow_parent(lifeline: Connection) -> None:
    """Give way to the screens, leave Ctrl-C to the server, and exit as soon as it is gone."""
    if hasattr(os, "nice"):
        os.nice(15)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
