"""The report's account of which treatment suits whom."""

from collections.abc import Iterator

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.subgroups import gain_by_recommendation
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.run_log import LoggedRun
from mlitr_core.reporting.documents.report_blocks import Block, figure, paragraph, table
from mlitr_core.reporting.figures.subgroups import forest_figure
from mlitr_core.reporting.tables import values as tables
from mlitr_core.reporting.tables.subgroups import NO_INTERVALS, forest, overall_text

_METHOD = (
    "Differences are means of the doubly robust scores within each level. The table tests each "
    "treatment's difference between levels (Welch); the figure joins the tests of every pair of "
    "treatments (Simes)."
)


def subgroup_section(
    cohort: Cohort, comparison: Comparison, log: tuple[LoggedRun, ...]
) -> dict[str, list[Block]]:
    blocks = list(_blocks(cohort, comparison, log))
    return {"Subgroups": blocks} if blocks else {}


def _blocks(cohort: Cohort, comparison: Comparison, log: tuple[LoggedRun, ...]) -> Iterator[Block]:
    if overall := overall_text(cohort, comparison):
        yield paragraph(overall)
    if found := forest(cohort, comparison, log):
        if found.groups:
            yield figure(forest_figure(found), found.meaning)
            yield table(found.table(), f"{found.meaning} {_METHOD}", found.data())
        if found.cautions:
            yield paragraph(found.cautions)
    elif cohort.study.subgroups:
        yield paragraph(NO_INTERVALS)
    if comparison.settings.protocol == "paper":
        return
    scale = tables.Scale.of(comparison, cohort.shown_outcome)
    groups = gain_by_recommendation(comparison)
    yield table(
        tables.subgroup_table(groups, scale, "The tested rules gave"),
        "The gain among the patients whom the tested rules gave each treatment (95% CI).",
        tables.subgroup_data(groups),
    )
