"""The commands, and the one place where bad input becomes a message and exit status 2.

Each command imports the library inside its body, so that `--help` loads none of it.
"""

import os
import sys
from typing import Annotated

import typer

from mlitr_core import __version__
from mlitr_core.cli.analyse import check, compare, fit
from mlitr_core.cli.console import suit_code_page
from mlitr_core.cli.dashboard import app
from mlitr_core.cli.guess import guess
from mlitr_core.cli.simulate import simulate
from mlitr_core.cli.use import card, export, recommend, report, validate
from mlitr_core.errors import InputError

commands = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_COMMANDS = app, guess, check, compare, fit, validate, recommend, card, report, export, simulate
for command in _COMMANDS:
    commands.command()(command)


@commands.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Learn who should get which treatment. With no command, open the dashboard.

    The flags of `mlitr app` also work alone, as in `mlitr --port 8600`.
    """
    if version:
        print(f"mlitr {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        app()


def main(arguments: list[str] | None = None) -> None:
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # Accelerate reads it once, as numpy loads
    suit_code_page()
    given = sys.argv[1:] if arguments is None else arguments
    if given and given[0].startswith("--") and given[0] not in ("--help", "--version"):
        arguments = ["app", *given]
    try:
        commands(arguments, prog_name="mlitr")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
