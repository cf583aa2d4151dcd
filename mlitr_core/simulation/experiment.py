"""A simulation study: many draws of many scenarios, in parallel and resumably."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mlitr_core.errors import InputError
from mlitr_core.learners.registry import find_method, suitable
from mlitr_core.parallel import run_tasks
from mlitr_core.simulation.catalogue import find_scenario
from mlitr_core.simulation.journal import append_journal, read_journal
from mlitr_core.simulation.published import PUBLISHED
from mlitr_core.simulation.trial import run_trial

_KEY = ("scenario", "method", "seed", "draw")
_MEASURES = ("value", "regret", "misclassification", "seconds")


def run_study(
    scenarios: Sequence[str],
    methods: Sequence[str],
    draws: int,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """A row per scenario, method and draw, judged on 20,000 test patients.

    Rows found in `store` are not run again, and new ones are added to it as they finish.
    """
    if draws < 1 or seed < 0 or not scenarios or not methods:
        raise InputError("Give a scenario, a method, one draw or more, and a seed of 0 or more.")
    survival = {name: find_scenario(name).is_timed for name in scenarios}
    for method in methods:
        find_method(method, any(survival.values()))
    usable = {name: suitable(tuple(dict.fromkeys(methods)), survival[name]) for name in survival}
    found = {tuple(row[key] for key in _KEY): row for row in read_journal(store, _KEY + _MEASURES)}
    append_journal(store, [])

    tasks = [
        (name, missing, seed, draw)
        for draw in range(draws)
        for name in usable
        if (missing := [m for m in usable[name] if (name, m, seed, draw) not in found])
    ]
    total = draws * len(usable)
    for done, rows in enumerate(run_tasks(run_trial, tasks, jobs, scheduler), start=1):
        append_journal(store, rows)
        found |= {tuple(row[key] for key in _KEY): row for row in rows}
        if progress:
            progress(total - len(tasks) + done, total)
    wanted = [(name, m, seed, d) for name in usable for m in usable[name] for d in range(draws)]
    return pd.DataFrame([found[key] for key in wanted])


def summarise_study(rows: pd.DataFrame) -> pd.DataFrame:
    """Means and SDs over draws, beside the published misclassification where there is one."""
    summary = rows.groupby(["scenario", "method"], sort=False).agg(
        draws=("draw", "size"),
        value=("value", "mean"),
        value_sd=("value", "std"),
        regret=("regret", "mean"),
        misclassification=("misclassification", "mean"),
        misclassification_sd=("misclassification", "std"),
    )
    summary["published"] = [PUBLISHED.get(key, np.nan) for key in summary.index]
    return summary.reset_index()
