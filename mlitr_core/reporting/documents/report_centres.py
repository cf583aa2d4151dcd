"""The report's section on testing centre by centre."""

from collections.abc import Iterator

from mlitr_core.cohort.cohort import SMALLEST_ARM
from mlitr_core.cohort.rare_categories import FEWEST_NAMED
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.findings import Audience, texts
from mlitr_core.reporting.commands import compare_command
from mlitr_core.reporting.documents.report_blocks import (
    Block,
    bullets,
    code,
    figure,
    paragraph,
    table,
)
from mlitr_core.reporting.figures.centres import FOREST_CAPTION, leader_forest, rule_forest
from mlitr_core.reporting.tables.centres import centre_data, centre_table
from mlitr_core.validation.centres.plan import FEWEST_TESTED
from mlitr_core.validation.centres.result import ByCentre


def centre_blocks(found: ByCentre, table_name: str) -> Iterator[Block]:
    yield from map(paragraph, found.sentences)
    if found.tests:
        yield figure(rule_forest(found), f"The rule's gain in each centre. {FOREST_CAPTION}")
    yield from map(paragraph, found.details)
    if drawn := leader_forest(found):
        yield figure(drawn, "The leading single treatment against the next, in each centre.")
    if warnings := texts(found.findings, Audience.DOCUMENT):
        yield bullets(list(warnings))
    named = [centre for centre in found.centres if centre.patients >= FEWEST_NAMED]
    caption = "Treatments given, and the rule's gain, by centre."
    if len(named) < len(found.centres):
        caption += f" Centres of under {FEWEST_NAMED} patients are not listed."
    if named:
        yield table(centre_table(found, named), caption, centre_data(found, named))
    yield paragraph(
        f'Each centre ("{found.cohort.label(found.column)}") was left out in turn. The rule '
        f"({rule_label(found.method)}), the best single treatment and the outcome model were "
        f"learned from the others, among the treatments that {FEWEST_TESTED} or more patients had "
        f"in that centre and {SMALLEST_ARM} or more elsewhere. Gains were estimated from doubly "
        "robust scores, with weights and any censoring model fitted within the centre. They were "
        "combined in a random-effects model (Paule-Mandel) with a Hartung-Knapp interval, in which "
        "no centre counted as more precise than the median one would be at its size. With the "
        "study file given below, this command repeats it:"
    )
    settings = Settings((found.method,), seed=found.recipe.seed, options=found.recipe.options)
    yield code(f"{compare_command(table_name, settings)} --by-centre")
