"""How the commands' CPU time grows with a table's rows, and with columns that no study uses.

python -m benchmarks.scaling [--only check|guess|unused]

Windows does not report the time of child processes, so run it elsewhere.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import print_table

COVARIATES = [f"x{j}" for j in range(1, 21)]
STUDY = f"""treatment = "treatment"
covariates = {COVARIATES}

[outcome]
kind = "survival"
time = "months"
event = "death"
event_values = [1]
horizon = 24
"""
NARROW, WIDE = 24, 1900


def patients(rows: int, columns: int = NARROW) -> pd.DataFrame:
    """Three confounded arms and censored survival, then measurements, flags, grades and dates."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, len(COVARIATES)))
    x[:, 15:] = x[:, 15:] > 0.5
    arm = (0.5 * x[:, :3] + rng.gumbel(size=(rows, 3))).argmax(axis=1)
    death = rng.exponential(24 * np.exp(0.3 * x[:, 0] + 0.4 * x[:, 3] * (arm - 1)))
    lost = rng.uniform(6, 72, rows)
    table = {
        "id": np.arange(rows),
        "treatment": np.array(["A", "B", "C"])[arm],
        "months": np.minimum(death, lost).round(2) + 0.01,
        "death": (death < lost).astype(int),
        **dict(zip(COVARIATES, x.round(2).T, strict=True)),
    }
    days = pd.date_range("2015", "2020").strftime("%Y-%m-%d")
    kinds = (
        lambda: rng.normal(50, 10, rows).round(2),
        lambda: rng.lognormal(size=rows).round(3),
        lambda: rng.integers(2, size=rows),
        lambda: rng.choice(["low", "middle", "high", "unknown"], rows),
        lambda: np.where(rng.random(rows) < 0.1, "NA", rng.integers(200, size=rows).astype(str)),
        lambda: rng.choice(days, rows),
    )
    table |= {f"v{j}": kinds[j % len(kinds)]() for j in range(columns - NARROW)}
    return pd.DataFrame(table)


def cpu_seconds(*arguments: str | Path, runs: int = 1) -> float:
    """What a command costs from start to exit, with any processes that it starts, at best."""

    def spent() -> float:
        return sum(os.times()[2:4])

    costs = []
    for _ in range(runs):
        before = spent()
        command = [sys.executable, "-m", "mlitr_core", *arguments]
        subprocess.run(command, check=True, capture_output=True)
        costs.append(spent() - before)
    return min(costs)


def saved(folder: Path, rows: int, columns: int = NARROW) -> Path:
    patients(rows, columns).to_csv(file := folder / f"{rows}-{columns}.csv", index=False)
    return file


def check(folder: Path) -> dict[str, float]:
    def cost(rows: int, runs: int) -> float:
        return cpu_seconds(
            "check", saved(folder, rows), "--study", folder / "study.toml", runs=runs
        )

    small, large = cost(20_000, runs=2), cost(200_000, runs=1)  # the first run may compile
    return {
        "`check`, 20,000 rows": small,
        "`check`, 200,000 rows": large,
        "The second over the first": large / small,
    }


def guess(folder: Path) -> dict[str, float]:
    seconds = cpu_seconds("guess", saved(folder, 1000, WIDE), runs=2)
    return {f"`guess`, 1,000 rows of {WIDE:,} columns": seconds}


def unused(folder: Path) -> dict[str, float]:
    """Advice for one patient, and the report, from a rule that was fitted on 1,000."""
    patients(1)[COVARIATES].to_csv(patient := folder / "patient.csv", index=False)
    rule, figures = folder / "rule.mlitr", {}
    commands: dict[str, list[str | Path]] = {
        "recommend": [patient, "--output", folder / "advice.csv"],
        "report": ["--output", folder / "report.html"],
    }
    for columns in (NARROW, WIDE):
        settings = "--study", folder / "study.toml", "--repeats", "1", "--jobs", "1"
        cpu_seconds("fit", saved(folder, 1000, columns), *settings, "--output", rule)
        for command, rest in commands.items():
            figures[f"`{command}`, {columns:,} columns"] = cpu_seconds(command, rule, *rest, runs=3)
    return figures


JOBS: dict[str, Callable[[Path], dict[str, float]]] = {
    job.__name__: job for job in (check, guess, unused)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=JOBS)
    only = parser.parse_args().only
    figures: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY)
        for name in [only] if only else JOBS:
            figures |= JOBS[name](Path(folder))
    print_table("Scaling", pd.Series(figures, name="CPU s").rename_axis("work").to_frame(), 1)


if __name__ == "__main__":
    main()
