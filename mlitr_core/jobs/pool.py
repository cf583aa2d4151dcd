"""Worker processes that take tasks from every job in turn."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from joblib.externals.loky.process_executor import ShutdownExecutorError

from mlitr_core.errors import InputError
from mlitr_core.serving import WORKERS_VARIABLE

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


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
    """Tasks that run in worker processes. `receive` gets each result, one call at a time."""

    def __init__(self, tasks: Iterable[Callable[[], Any]], receive: Callable[[Any], None]) -> None:
        self.waiting = deque(tasks)
        self.error: str | None = None
        self._receive = receive
        self._stopped = False
        self._lock = threading.RLock()

    def stop(self, error: str | None = None) -> None:
        """Drop the tasks that are waiting. Once this returns, no more results are received."""
        with self._lock:
            if not self._stopped:
                self._stopped, self.error = True, error

    @property
    def has_work(self) -> bool:
        return bool(self.waiting) and not self._stopped

    def deliver(self, result: Any) -> None:
        with self._lock:
            if not self._stopped:
                self._receive(result)


class Pool:
    """A fair queue: a short job never waits for a long one to end."""

    def __init__(self, workers: int) -> None:
        self._jobs: deque[Job] = deque()
        self._changed = threading.Condition()
        self._closed = False
        # Nothing is sent down this pipe. It closes when this process dies, however it dies.
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(workers)]
        for thread in self._threads:
            thread.start()

    def submit(self, job: Job) -> None:
        with self._changed:
            self._jobs.appendleft(job)
            self._changed.notify_all()

    def close(self) -> None:
        """End the workers at once, dropping the tasks in hand."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._held_end.close()
        for thread in self._threads:
            thread.join()

    def _next(self) -> tuple[Job, Callable[[], Any]] | None:
        with self._changed:
            while not self._closed:
                if not self._jobs:
                    self._changed.wait()
                elif (job := self._jobs.popleft()).has_work:
                    self._jobs.append(job)
                    return job, job.waiting.popleft()
            return None

    def _serve(self) -> None:
        """Feed one process. Each thread has its own, so a crash costs only the job it was on."""
        worker = None
        while turn := self._next():
            job, task = turn
            try:
                if worker is None or not _answers(worker):
                    worker = self._new_worker()
                job.deliver(worker.submit(task).result())
            except InputError as error:
                job.stop(str(error))
            except (BrokenProcessPool, MemoryError):
                job.stop(
                    "A worker process stopped, most likely for lack of memory. Close other "
                    "programs or choose fewer methods, then run it again."
                )
            except ShutdownExecutorError:  # Python is exiting
                return
            except Exception as error:
                logging.getLogger("mlitr").exception("A background task failed")
                job.stop(
                    f"The run stopped on a fault in mlitr ({type(error).__name__}). "
                    "The server's log says where."
                )
        if worker:
            worker.shutdown()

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
