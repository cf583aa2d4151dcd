"""Against a real Dask scheduler and two worker processes on loopback."""

import json
import socket
import subprocess
import sys
import time

import pytest

from mlitr_core import InputError, compare, parallel
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.simulation.catalogue import scenario_cohort
from mlitr_core.simulation.experiment import run_study
from mlitr_core.study.building import build_cohort
from tests.validation.network import BY_SITE, network


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(contact)]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    contact, processes = tmp_path / "scheduler.json", []
    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path))
        deadline = time.monotonic() + 120
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        yield json.loads(contact.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_numbers_though_a_worker_is_killed(cluster):
    from distributed import Client

    address, workers = cluster
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    def kill_a_worker(done, total):
        if done == 3:
            workers[0].kill()

    cohort = build_cohort(*scenario_cohort("censored", patients=150))
    settings = Settings(("match-adaptive", "match-gw1-cov", "cox"), folds=4, repeats=3)
    remote = compare_cohort(cohort, settings, scheduler=address, progress=kill_a_worker)
    assert workers[0].wait(10) != 0
    assert remote.to_json() == compare_cohort(cohort, settings, jobs=1).to_json()

    quick = {"by_centre": True, "methods": "outcome-model", "folds": 2, "repeats": 1, "jobs": 1}
    here, there = (
        compare(network(), BY_SITE, scheduler=where, **quick) for where in (None, address)
    )
    assert here.centres.to_json() == there.centres.to_json()

    here, there = (
        run_study(["ring"], ["match-gw1-cov"], 2, jobs=1, scheduler=where).drop(columns="seconds")
        for where in (None, address)
    )
    assert here.equals(there)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answered at {address}"):
            list(parallel.run_tasks(abs, [(1,)], scheduler=address))
