"""The report's section on other reasonable analyses, and its figure of other horizons."""

from collections.abc import Iterator
from dataclasses import replace

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.findings import Audience
from mlitr_core.reporting.commands import compare_command
from mlitr_core.reporting.documents.report_blocks import Block, code, figure, paragraph, table
from mlitr_core.reporting.figures import robustness as figures
from mlitr_core.reporting.tables.robustness import robustness_data, robustness_table
from mlitr_core.robustness.horizons import by_horizon
from mlitr_core.robustness.words import methods_text


def robustness_section(analysis: Analysis) -> dict[str, list[Block]]:
    """By its title; nothing unless the other analyses were run."""
    found, run = analysis.robustness, analysis.robustness_run
    if found is None or run is None:
        return {}
    command = compare_command(analysis.table.name, replace(run.settings, repeats=run.repeats))
    blocks = [
        paragraph(" ".join([found.headline, *found.details(Audience.DOCUMENT)])),
        figure(figures.robustness_forest(found), figures.forest_caption(found)),
        table(robustness_table(found), "The contrasts by each analysis.", robustness_data(found)),
        paragraph(f"{methods_text(found)} With the study file given below, this repeats it:"),
        code(f"{command} --robustness"),
    ]
    return {"Other reasonable analyses": blocks}


def horizon_blocks(cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    if lines := by_horizon(comparison):
        yield figure(figures.horizon_figure(cohort, lines), figures.horizon_caption(cohort, lines))
