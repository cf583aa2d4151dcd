import os
import subprocess
import sys
import time
from functools import partial
from types import SimpleNamespace

import psutil
import pytest

from mlitr_core.jobs import pool as module
from mlitr_core.jobs.pool import Job, Pool
from mlitr_core.outcomes import Survival
from tests.browser.server import ROOT, has_exited, wait_until

ENDLESS = partial(time.sleep, 600)


@pytest.fixture(scope="module")
def pool():
    pool = Pool(1)
    yield pool
    pool.close()


@pytest.fixture
def clock(monkeypatch):
    """The pool's time, which passes only when a test says so."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(module, "_SECONDS_BETWEEN_LOOKS", 0.01)
    monkeypatch.setattr(module, "_MOST_MEMORY_USED", 101)
    return clock


@pytest.fixture
def held(clock):
    """A pool whose only worker is on a task that will not end, and that task's job."""
    pool, job = Pool(1), Job([int, ENDLESS, ENDLESS], print)
    pool.submit(job)
    wait_until(lambda: len(job.waiting) == 1)
    yield pool, job
    pool.close()


def test_jobs_get_equal_time_however_long_their_tasks_are(pool, clock):
    taken = []

    def take(seconds):
        clock.now += seconds
        taken.append(seconds)

    def submit_all(_):
        for seconds in (4, 2, 1):
            pool.submit(Job([partial(int, seconds)] * (12 // seconds), take))

    pool.submit(Job([int], submit_all))
    wait_until(lambda: len(taken) == 21)
    assert [sorted(taken[start : start + 7]) for start in (0, 7, 14)] == [[1, 1, 1, 1, 2, 2, 4]] * 3


def test_a_short_job_says_that_it_waits_then_passes_a_long_task_on_a_spare_process(held, clock):
    (pool, long), pids = held, []
    pool.submit(short := Job([os.getpid] * 5, pids.append))
    wait_until(lambda: short.is_queued)
    assert (pids, long.is_queued) == ([], False)
    clock.now += 60
    wait_until(lambda: len(pids) == 5)
    assert (len(set(pids)), short.is_queued, len(long.waiting)) == (1, False, 1)
    assert wait_until(lambda: not psutil.pid_exists(pids[0]))


@pytest.mark.parametrize("lacking", ["memory", "spares"])
def test_a_job_waits_when_there_is_no_room_for_a_spare_process(held, clock, monkeypatch, lacking):
    pool, _ = held
    if lacking == "memory":
        monkeypatch.setattr(module, "_MOST_MEMORY_USED", 0)
    else:
        clock.now += 60
        pool.submit(second := Job([ENDLESS], print))
        wait_until(lambda: not second.waiting)
    clock.now += 60
    pool.submit(short := Job([int], print))
    assert wait_until(lambda: short.is_queued)


def test_stopping_a_job_ends_its_long_task_and_frees_the_worker(pool, monkeypatch):
    monkeypatch.setattr(module, "_LONG_TASK", 0.05)
    pids = []
    pool.submit(job := Job([os.getpid, ENDLESS], pids.append))
    wait_until(lambda: not job.waiting)
    worker = psutil.Process(pids[0])
    job.stop()
    assert wait_until(lambda: has_exited(worker))
    pool.submit(Job([os.getpid], pids.append))
    wait_until(lambda: len(pids) == 2)
    assert job.error is None


def test_a_stopped_job_receives_nothing_more_and_the_next_one_runs(pool):
    received, later = [], []

    def receive(result):
        received.append(result)
        job.stop()
        pool.submit(Job([os.getpid] * 3, later.append))

    job = Job([int] * 50, receive)
    pool.submit(job)
    wait_until(lambda: len(later) == 3)
    assert received == [0]
    assert os.getpid() not in later


@pytest.mark.parametrize(
    ("task", "message"),
    [
        (partial(os._exit, 1), "worker process stopped"),
        (partial(bytearray, 2**60), "lack of memory"),
        (partial(Survival, [-1], [1], 5), "survival times are negative"),
        (partial(int, "a patient's name"), "fault in mlitr (ValueError)"),
    ],
    ids=["crash", "no memory", "bad input", "bug"],
)
def test_a_failure_ends_its_own_job_only(pool, task, message):
    results = []
    failing = Job([task, int], results.append)
    pool.submit(Job([partial(str, "fine")] * 3, results.append))
    pool.submit(failing)
    wait_until(lambda: failing.error and len(results) == 3)
    assert results == ["fine"] * 3
    assert message in failing.error
    assert "patient's name" not in failing.error


def test_a_busy_worker_exits_when_its_server_is_killed():
    script = (
        "import functools, os, time; from mlitr_core.jobs.pool import Job, Pool\n"
        "tasks = [os.getpid, functools.partial(time.sleep, 600)]\n"
        "Pool(1).submit(Job(tasks, functools.partial(print, flush=True))); time.sleep(600)"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        worker = psutil.Process(int(server.stdout.readline()))
        server.kill()

    assert wait_until(lambda: has_exited(worker), seconds=30)


def test_closing_does_not_wait_for_the_task_in_hand():
    pool, results = Pool(1), []
    job = Job([os.getpid, ENDLESS, int], results.append)
    pool.submit(job)
    wait_until(lambda: len(job.waiting) == 1)
    worker = psutil.Process(results[0])
    pool.close()
    assert len(results) == 1
    assert wait_until(lambda: has_exited(worker), seconds=30)


def test_a_worker_killed_while_idle_does_not_fail_the_next_job(pool):
    results = []
    pool.submit(Job([os.getpid], results.append))
    wait_until(lambda: results)
    psutil.Process(results[0]).kill()
    job = Job([os.getpid], results.append)
    pool.submit(job)
    wait_until(lambda: job.error or len(results) == 2)
    assert job.error is None
    assert results[1] != results[0]
