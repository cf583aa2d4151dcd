"""Run independent tasks on this machine's cores or on a Dask cluster, with the same results."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config
from joblib.externals.loky import BrokenProcessPool
from threadpoolctl import ThreadpoolController

from mlitr_core.errors import InputError

R = TypeVar("R")
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_ANSWER_SECONDS = 60
_POLL_SECONDS = 0.1


def one_thread() -> Any:
    """A context in which numerical libraries use one thread.

    Threads change the order of sums, and so the last digits; processes give the speed instead.
    Apple's Accelerate cannot be limited once loaded: our commands and workers start with its limit.
    """
    return _thread_pools().limit(limits=1)


def worker_count(jobs: int | None) -> int:
    """The number of local processes that `jobs` asks for: by default, or at -1, one per core."""
    if jobs is None or jobs == -1:
        return int(cpu_count())
    if jobs < 1:
        raise InputError(f"The number of jobs is {jobs}. Give 1 or more, or leave it out.")
    return jobs


def run_tasks(
    function: Callable[..., R],
    tasks: Sequence[tuple[Any, ...]],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[R]:
    """Yield `function(*task)` for every task, in the order in which they finish."""
    workers = min(worker_count(jobs), len(tasks))
    if not tasks:
        return
    if scheduler is not None:
        yield from _on_cluster(function, tasks, scheduler)
    elif workers == 1:
        yield from (function(*task) for task in tasks)
    else:
        with parallel_config("loky", inner_max_num_threads=1):
            # No memory maps: they would write patient data to a temporary folder.
            pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            yield from pool(delayed(function)(*task) for task in tasks)
        except (BrokenProcessPool, MemoryError) as error:
            raise InputError(
                "A worker process stopped, most likely for lack of memory. Close other programs, "
                "or use fewer processes with --jobs (jobs= in Python), then run it again."
            ) from error


@cache
def _thread_pools() -> ThreadpoolController:
    import sklearn.linear_model  # noqa: F401  (a controller sees only libraries already loaded)

    return ThreadpoolController()


def _on_cluster(
    function: Callable[..., R], tasks: Sequence[tuple[Any, ...]], scheduler: str
) -> Iterator[R]:
    try:
        from dask import delayed as lazily
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise InputError(
            'A scheduler needs Dask. In the mlitr folder run: pip install ".[cluster]"'
        ) from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answered at {scheduler} ({error}). Check the address, such as "
            "tcp://127.0.0.1:8786, that the scheduler is running, and any TLS settings."
        ) from error
    with _quiet_client(), client:
        _wait_on_cluster(client, scheduler, lambda: bool(_workers(client, scheduler)))
        # As a node of the graph, the function and its data are sent once and outlive any worker.
        shared = lazily(function, traverse=False, pure=False)
        futures = client.compute([lazily(_call, pure=False)(shared, *task) for task in tasks])
        # Results are fetched in the background: here, one lost with its worker would block.
        finished = as_completed(futures, loop=client.loop, with_results=True)
        for _ in tasks:
            _wait_on_cluster(client, scheduler, finished.has_ready)
            try:
                future, result = next(finished)
            except KilledWorker as error:
                raise InputError(
                    "One task killed several Dask workers in turn. Give the workers more memory."
                ) from error
            if future.cancelled() or isinstance(result, CancelledError):
                raise _lost(scheduler)
            yield result


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs tracebacks from its own thread when a connection breaks. We raise one error."""
    logs = [logging.getLogger(name) for name in ("distributed.client", "tornado.application")]

    def drop(_: logging.LogRecord) -> bool:
        return False

    for log in logs:
        log.addFilter(drop)
    try:
        yield
    finally:
        for log in logs:
            log.removeFilter(drop)


def _wait_on_cluster(client: Any, scheduler: str, is_ready: Callable[[], bool]) -> None:
    """Wait for as long as there are workers, and for a while longer, in which one may restart."""
    last_seen = time.monotonic()
    while not is_ready():
        if _workers(client, scheduler):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > _WORKER_SECONDS:
            raise InputError(
                f"The Dask scheduler at {scheduler} has had no workers for {_WORKER_SECONDS} "
                "seconds. If they stopped, their logs say why: often it is lack of memory. "
                "Start one, then run this again: "
                f"dask worker {scheduler} --dashboard-address 127.0.0.1:0"
            )
        time.sleep(_POLL_SECONDS)


def _workers(client: Any, scheduler: str) -> int:
    if client.status != "running":
        raise _lost(scheduler)
    try:
        return len(client.nthreads(callback_timeout=_ANSWER_SECONDS))
    except (OSError, RuntimeError, CancelledError) as error:
        raise _lost(scheduler) from error


def _lost(scheduler: str) -> InputError:
    return InputError(
        f"The Dask scheduler at {scheduler} stopped answering before the work was done. Check "
        "that it is running and can be reached, then run this again, or leave out --scheduler."
    )


def _call(function: Callable[..., R], *arguments: Any) -> R:
    return function(*arguments)
