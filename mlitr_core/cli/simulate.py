"""The command that marks methods against scenarios whose truth is known."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from mlitr_core.cli import flags
from mlitr_core.cli.console import print_json, progress_bar


def simulate(
    scenarios: Annotated[str, Option(metavar="A,B,...", help="Names, as --list gives them.")] = "1",
    methods: Annotated[
        str, Option(metavar="A,B,...", help="Methods to fit on every draw.")
    ] = "match-adaptive,match-gw1-cov,match-gw1-gps,q-learning",
    draws: Annotated[int, Option(min=1, help="Training cohorts for each scenario.")] = 20,
    seed: flags.Seed = 0,
    jobs: flags.Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Dask scheduler.")] = None,
    resume: Annotated[
        Path | None,
        Option(metavar="FILE", help="Keep each draw's results here, and skip those it holds."),
    ] = None,
    list_scenarios: Annotated[bool, Option("--list", help="List the scenarios.")] = False,
    as_json: flags.AsJson = False,
) -> None:
    """Test methods on simulated patients whose best arm is known."""
    if list_scenarios:
        return _print_scenarios(as_json)

    from mlitr_core.reporting.figures.simulation import summary_table
    from mlitr_core.reporting.summaries import as_lines
    from mlitr_core.simulation.experiment import run_study, summarise_study

    names = flags.items(scenarios), flags.items(methods)
    with progress_bar("Simulating") as progress:
        summary = summarise_study(run_study(*names, draws, seed, jobs, scheduler, resume, progress))
    if as_json:
        return print_json({"results": json.loads(summary.to_json(orient="records"))})
    for scenario, rows in summary.groupby("scenario", sort=False):
        table = summary_table(rows)
        table.insert(0, f"Scenario {scenario}", rows["method"].to_numpy())
        print(as_lines([table]))


def _print_scenarios(as_json: bool) -> None:
    from mlitr_core.simulation.catalogue import SCENARIOS

    if as_json:
        rows = [
            {"scenario": name, "label": s.label, "patients": s.patients, "arms": s.n_arms}
            | {"outcome": s.kind}
            for name, s in SCENARIOS.items()
        ]
        return print_json({"scenarios": rows})
    width = max(map(len, SCENARIOS))
    for name, scenario in SCENARIOS.items():
        print(f"{name:{width}}  {scenario.label}")
