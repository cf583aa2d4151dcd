"""The command that drafts a study from a table."""

import io
import sys

import mlitr_core as mlitr
from mlitr_core.cli import flags
from mlitr_core.cli.console import note, warn


def guess(data: flags.Data) -> None:
    """Print a first guess at the study, as a study file."""
    from mlitr_core.guess.study_file import guess_file

    table = mlitr.read_table(data)
    guessed = guess_file(table)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # a study file is UTF-8, whatever the code page
    print(guessed.text, end="")
    note(*table.notes, *filter(None, [guessed.summary]))
    warn(guessed.doubts)
