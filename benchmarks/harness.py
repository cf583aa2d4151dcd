"""What the long studies share: their flags, resumable draws, and Markdown tables."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mlitr_core.cli.console import progress_bar
from mlitr_core.parallel import run_tasks
from mlitr_core.simulation.journal import append_journal, read_journal

RUNS = Path(__file__).parent / "runs"
"""Finished draws are kept here, outside version control. Delete a file to start afresh."""


def arguments(description: str | None) -> argparse.ArgumentParser:
    """A parser with the flags that every study takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--draws", type=int, help="per design; by default as in the docs")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--scheduler")
    return parser


def run_draws(
    name: str,
    measure: Callable[[str, int, int], list[dict[str, Any]]],
    draws: dict[str, int],
    flags: argparse.Namespace,
) -> pd.DataFrame:
    """The rows of `measure(design, seed, draw)` for so many draws of each design."""
    store = RUNS / f"{name}.jsonl"
    counts = {design: flags.draws or count for design, count in draws.items()}
    wanted = [(design, flags.seed, d) for design, count in counts.items() for d in range(count)]
    found = {tuple(line["task"]): line["rows"] for line in read_journal(store, ("task", "rows"))}
    todo = sorted(set(wanted) - set(found), key=lambda task: (task[2] / counts[task[0]], task))
    with progress_bar(name) as progress:
        results = run_tasks(_tagged, [(measure, *t) for t in todo], flags.jobs, flags.scheduler)
        for done, (task, rows) in enumerate(results, start=1):
            append_journal(store, [{"task": task, "rows": rows}])
            found[task] = rows
            progress(done, len(todo))
    return pd.DataFrame(
        [{"design": task[0], "draw": task[2]} | row for task in wanted for row in found[task]]
    )


def print_table(title: str, frame: pd.DataFrame, digits: int = 3) -> None:
    """Print a frame, index included, as a Markdown table."""

    def line(cells: Sequence[Any]) -> str:
        texts = (
            "" if pd.isna(cell) else f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell)
            for cell in cells
        )
        return f"| {' | '.join(texts)} |"

    flat = frame.reset_index()
    print(f"\n{title}\n", line(list(flat.columns)), "|---" * flat.shape[1] + "|", sep="\n")
    print(*(line(row) for row in flat.itertuples(index=False)), sep="\n")


def _tagged(measure: Callable[..., Any], *task: Any) -> tuple[tuple[Any, ...], Any]:
    return task, measure(*task)
