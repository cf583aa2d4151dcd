"""What the commands print: results to stdout, progress and warnings to stderr."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


def note(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    note(*(f"Warning: {message}" for message in messages))


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Aligned columns: the first to the left and the rest, which hold figures, to the right."""
    lines = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print()
    for first, *rest in lines:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callable of (done, total). It draws a bar on a terminal, and elsewhere a line a tenth."""
    if not sys.stderr.isatty():
        tenths = 0

        def log(done: int, total: int) -> None:
            nonlocal tenths
            if done and 10 * done // total > tenths:
                tenths = 10 * done // total
                note(f"{label}: {done} of {total}")

        yield log
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
