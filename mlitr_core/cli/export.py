"""The command that parts a rule from its patients."""

from typing import Annotated

from typer import Option

import mlitr_core as mlitr
from mlitr_core.arguments import check_output
from mlitr_core.cli import flags
from mlitr_core.cli.console import note
from mlitr_core.errors import InputError


def export(
    saved: flags.Saved,
    output: flags.Output,
    scarce: Annotated[str | None, Option(metavar="ARM", help="An arm in short supply.")] = None,
    share: Annotated[
        float | None, Option(min=0, max=1, help="The share of the cohort that can have it.")
    ] = None,
) -> None:
    """Write the rule and its evidence to a .mlitr file that holds no patient."""
    from mlitr_core.sharing.words import about_export

    check_output(output, (".mlitr",), saved)
    if (scarce is None) != (share is None):
        raise InputError("--scarce and --share go together, as in --scarce Transplant --share 0.2.")
    analysis = mlitr.load(saved)
    if scarce is not None and share is not None:
        analysis = analysis.with_limit(scarce, share)
    note(*about_export(mlitr.export(analysis, output)), f"Wrote {output}.")
