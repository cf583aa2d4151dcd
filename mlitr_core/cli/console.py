"""What the commands print: results to stdout, progress and warnings to stderr."""

import codecs
import io
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_PLAIN_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "±": "+/-", "×": "x", "…": "..."}
    | {"‘": "'", "’": "'", "“": '"', "”": '"', "µ": "u", "μ": "u"}
)


def suit_code_page() -> None:
    """Spell out what the output's encoding lacks, as on Windows when output is redirected.

    A question mark in its place would hide a minus sign, and make two arms' names the same.
    """
    codecs.register_error("mlitr-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="mlitr-spell-out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end].translate(_PLAIN_SIGNS)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def note(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    note(*(f"Warning: {message}" for message in messages))


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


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
