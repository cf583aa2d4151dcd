"""Speed and peak memory. Run it on an otherwise idle machine.

Each job runs in a new process, whose memory is summed with its children's, the browser's apart.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

import mlitr_core as mlitr
from benchmarks.harness import print_table
from mlitr_core.simulation.catalogue import SCENARIOS

THIRTEEN_PENALTIES = tuple(np.geomspace(1e-6, 200, 13))


def timed(action: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    started = clock()
    action()
    return clock() - started


def comparer(data: Path, name: str) -> Callable[..., object]:
    table, study = mlitr.read_table(data / f"{name}.csv"), mlitr.load_study(data / f"{name}.toml")
    return lambda **settings: mlitr.compare(table, study, **settings)


def paper(data: Path) -> dict[str, float]:
    compare = comparer(data, "hcc-simplified")

    def run(repeats: int, jobs: int, **clock: Any) -> float:
        settings = {"protocol": "paper", "penalties": THIRTEEN_PENALTIES}
        return timed(lambda: compare(repeats=repeats, jobs=jobs, **settings), **clock)

    run(1, 1)
    cpu = (run(5, 1, clock=time.process_time) - run(1, 1, clock=time.process_time)) / 4
    run(2, 2)
    return {"repeat": cpu, "speed-up": run(10, 1) / run(10, 2)}


def fit(patients: int) -> dict[str, float]:
    small, draw = (SCENARIOS["dense-censored"].draw(0, n) for n in (300, patients))
    learner = mlitr.make_learner().fit(small.x, small.arm, small.outcome)
    return {"seconds": timed(lambda: learner.fit(draw.x, draw.arm, draw.outcome))}


def help_page() -> dict[str, float]:
    command = [str(Path(sys.executable).with_name("mlitr")), "--help"]
    runs = [
        timed(lambda: subprocess.run(command, capture_output=True, check=True)) for _ in range(5)
    ]
    return {"seconds": float(np.median(runs))}


def in_browser(name: str, *arguments: Path) -> dict[str, float]:
    from benchmarks import screens

    return getattr(screens, name)(*arguments)


JOBS: dict[str, Callable[[Path], dict[str, float]]] = {
    "paper": paper,
    "dashboard": lambda data: in_browser("default_comparison", data),
    "clicks": lambda _: in_browser("clicks"),
    "upload": lambda _: in_browser("study_after_upload"),
    "example": lambda _: in_browser("example_card"),
    "help": lambda _: help_page(),
    "start": lambda _: in_browser("first_screen"),
    "fit-5000": lambda _: fit(5000),
    "fit-50000": lambda _: fit(50_000),
    "ist": lambda data: {"seconds": timed(comparer(data, "ist"))},
}


def run_job(name: str, data: Path) -> dict[str, float]:
    """The job's figures, and its peak memory in GB."""
    command = [sys.executable, "-m", "benchmarks.speed", str(data), "--job", name]
    peak = 0
    with psutil.Popen(command, stdout=subprocess.PIPE) as job:
        while job.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [job, *job.children(recursive=True)]
                ours = [p for p in family if not p.name().startswith(("chrom", "node"))]
                peak = max(peak, sum(process.memory_info().rss for process in ours))
            time.sleep(0.2)
        figures = json.loads(job.stdout.read()) | {"GB": peak / 1e9}
    print(name, {key: round(value, 2) for key, value in figures.items()}, file=sys.stderr)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with hcc-simplified and ist .csv and .toml")
    parser.add_argument("--job", choices=JOBS, help="run one job in this process")
    flags = parser.parse_args()
    if flags.job:
        print(json.dumps(JOBS[flags.job](flags.data)))
        return

    got = {name: run_job(name, flags.data) for name in JOBS}
    clicks = got["clicks"]
    for visit in ("first", "again"):
        others = (v for key, v in clicks.items() if key.startswith(visit) and "Study" not in key)
        clicks[visit] = max(others)
    rows = [
        ("One more repeat of the paper's comparison, CPU s", "paper", "repeat"),
        ("The same, two cores against one", "paper", "speed-up"),
        ("Dashboard's default comparison: first results, s", "dashboard", "first results"),
        ("The same, finished, s", "dashboard", "finished"),
        ("The liver example, from its button to a card, s", "example", "first card"),
        ("5,000 patients, just uploaded: first visit to Study, s", "upload", "Study"),
        ("5,000 patients, a saved analysis: first visit to Study, s", "clicks", "first Study"),
        ("The same, slowest other screen, s", "clicks", "first"),
        ("5,000 patients: next visit to Study, s", "clicks", "again Study"),
        ("The same, slowest other screen again, s", "clicks", "again"),
        ("5,000 patients: one card, s", "clicks", "card"),
        ("`mlitr --help`, s", "help", "seconds"),
        ("First screen of a started server, s", "start", "first screen"),
        ("Default method on 5,000 patients, s", "fit-5000", "seconds"),
        ("Default method on 50,000 patients, s", "fit-50000", "seconds"),
        ("Default comparison on `ist.csv`, s", "ist", "seconds"),
    ]
    table = {
        work: {"measured": got[job][key], "peak GB": None if job == "help" else got[job]["GB"]}
        for work, job, key in rows
    }
    print_table("Speed", pd.DataFrame.from_dict(table, orient="index").rename_axis("work"), 2)

    from benchmarks.solver import solver_table

    print_table("The solver beside OSQP", solver_table(), 1)


if __name__ == "__main__":
    main()
