"""Against a real Dask scheduler and worker processes on loopback."""

import json
import re
import socket
import subprocess
import sys
import time

import psutil
import pytest

from mlitr_core import InputError, compare, parallel
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.simulation.catalogue import scenario_cohort
from mlitr_core.simulation.experiment import run_study
from tests.browser.server import ROOT, wait_until
from tests.validation.network import BY_SITE, network

IMPATIENT_MLITR = """
from mlitr_core import parallel
from mlitr_core.cli.main import main
parallel._WORKER_SECONDS = 1
main()
"""


def documented_web_address(role):
    manual = (ROOT / "docs/serving.md").read_text(encoding="utf-8")
    [address] = re.findall(rf"^dask {role} .*--dashboard-address (127\.0\.0\.1:\d+)", manual, re.M)
    return address


def connect(address):
    from distributed import Client

    return Client(address, set_as_default=False)


@pytest.fixture
def cluster(tmp_path):
    """Start a scheduler and some workers. Gives its address, its process and theirs."""

    def start(role, *arguments):
        command = [sys.executable, "-m", "dask", role, *arguments, "--host", "127.0.0.1"]
        command += ["--dashboard-address", documented_web_address(role)]
        command += ["--scheduler-file", str(contact)]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    def with_workers(count):
        start("scheduler", "--port", "0")
        for _ in range(count):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path))
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with connect(address) as client:
            client.wait_for_workers(count, timeout=120)
        return address, processes[0], processes[1:]

    contact, processes = tmp_path / "scheduler.json", []
    yield with_workers
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.long
def test_a_cluster_gives_the_local_numbers_though_a_worker_is_killed(cluster):
    address, _, workers = cluster(2)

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


@pytest.mark.long
def test_the_documented_web_ports_are_on_loopback(cluster):
    _, scheduler, [worker] = cluster(1)
    for process in (scheduler, worker):
        sockets = psutil.Process(process.pid).net_connections()
        assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"] * 2


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "victim", "end", "cause"),
    [
        ("compare", "worker", "kill", "no workers"),
        ("simulate", "worker", "kill", "no workers"),
        ("fit", "scheduler", "kill", "stopped answering"),
        ("compare", "scheduler", "terminate", "stopped answering"),
    ],
)
def test_a_command_whose_cluster_dies_ends_with_one_error(
    command, victim, end, cause, cluster, tmp_path
):
    address, scheduler, [worker] = cluster(1)
    network().to_csv(tmp_path / "sites.csv", index=False)
    (tmp_path / "study.toml").write_text(BY_SITE.to_toml())
    study = [tmp_path / "sites.csv", "--study", tmp_path / "study.toml", "--repeats", "50"]
    arguments = {
        "compare": study,
        "fit": [*study, "--output", tmp_path / "rule.mlitr"],
        "simulate": ["--draws", "500"],
    }[command]
    mlitr = ["-c", IMPATIENT_MLITR] if victim == "worker" else ["-m", "mlitr_core"]
    whole = [sys.executable, *mlitr, command, *arguments, "--scheduler", address]
    with subprocess.Popen(whole, cwd=ROOT, stderr=subprocess.PIPE, text=True) as running:
        try:
            with connect(address) as client:
                wait_until(lambda: running.poll() is not None or any(client.processing().values()))
            getattr(worker if victim == "worker" else scheduler, end)()
            _, errors = running.communicate(timeout=120)
        finally:
            running.kill()
    assert running.returncode == 2, errors
    assert re.fullmatch(f"Error: .*{address}.*{cause}.*\n", errors), errors


@pytest.mark.long
def test_a_scheduler_that_falls_silent_is_given_up(cluster, monkeypatch):
    address, scheduler, _ = cluster(1)
    results = parallel.run_tasks(time.sleep, [(0.2,)] * 1000, scheduler=address)
    next(results)
    monkeypatch.setattr(parallel, "_ANSWER_SECONDS", 1)
    psutil.Process(scheduler.pid).suspend()
    with pytest.raises(InputError, match="stopped answering"):
        list(results)


@pytest.mark.long
def test_a_tasks_own_error_is_not_blamed_on_the_cluster(cluster, tmp_path):
    address, _, _ = cluster(1)
    with pytest.raises(FileNotFoundError):
        list(parallel.run_tasks(open, [(str(tmp_path / "absent"),)], scheduler=address))


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answered at {address}"):
            list(parallel.run_tasks(abs, [(1,)], scheduler=address))
