"""The report's account of each test on another cohort."""

from collections.abc import Iterator

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import Audience, texts
from mlitr_core.reporting.documents.report_blocks import (
    Block,
    bullets,
    figure,
    heading,
    paragraph,
    table,
)
from mlitr_core.reporting.documents.report_calibration import calibration_blocks
from mlitr_core.reporting.documents.report_outcomes import outcome_blocks
from mlitr_core.reporting.figures.values import values_figure
from mlitr_core.reporting.tables import validation as tables
from mlitr_core.reporting.tables.outcomes import OutcomeTables
from mlitr_core.reporting.tables.values import (
    main_rules,
    pair_caption,
    pair_data,
    pair_table,
    value_data,
    value_table,
)
from mlitr_core.validation.result import card_line, earlier_account, earlier_line, removed_line

_METHOD = (
    "The rule, its figures and the best single treatment were fixed before these patients were "
    "read. Only the weights and models behind the doubly robust scores were fitted to them, in "
    "five folds. A gain is claimed only if the 95% intervals exclude zero against both that "
    "single treatment and the one that did best in this cohort."
)
_TESTED_HERE = (
    "The rule was tested on held-out patients of this cohort only, not in another cohort or "
    "period, nor prospectively."
)
_TESTED_ELSEWHERE = "The rule was tested on past patients only, not prospectively."


def where_tested(analysis: Analysis) -> str:
    """The limit of the evidence. A test still counts once its rule is replaced or it is removed."""
    if card_line(analysis.validations):
        return _TESTED_ELSEWHERE
    before = earlier_line(analysis.earlier_validations) or removed_line(
        analysis.removed_validations, analysis.rule_basis
    )
    return f"{_TESTED_ELSEWHERE} {before}" if before else _TESTED_HERE


def other_cohorts(analysis: Analysis, cohort: Cohort) -> Iterator[Block]:
    earlier, removed = analysis.earlier_validations, analysis.removed_validations
    if all(each.basis != analysis.rule_basis for each in analysis.all_validations):
        which = "The rule in use has not itself" if earlier or removed else "This rule has not"
        yield paragraph(f"{which} been tested on another cohort.")
    for each in earlier:
        yield paragraph(earlier_account(each, analysis.all_validations))
    if centres := analysis.earlier_centres:
        yield paragraph(centres.as_earlier)
    if removed:
        yield paragraph(removed_line(removed, analysis.rule_basis))
    for validation in analysis.validations:
        outcome = validation.outcome
        yield heading(f"Another cohort: {validation.name}")
        yield paragraph(
            f"{validation.verdict.in_full} {tables.population_text(validation, cohort)}"
        )
        if warnings := texts(validation.findings, Audience.DOCUMENT):
            yield bullets(list(warnings))
        yield paragraph(" ".join([_METHOD, *validation.read_as]))
        yield table(tables.flow_table(validation), "Patients of this cohort.")
        yield table(tables.shift_table(validation, cohort), tables.SHIFT_CAPTION)
        if validation.covers == "rule":
            yield figure(
                values_figure(validation, outcome, main_rules(validation)),
                "The value of each rule there.",
            )
            yield table(
                value_table(validation, outcome),
                "Values there.",
                value_data(validation),
            )
            caption = pair_caption(validation, outcome, bool(validation.restricted))
            yield table(pair_table(validation, outcome), caption, pair_data(validation))
            if validation.parts:
                yield from outcome_blocks(OutcomeTables.there(validation))
        if calibration := validation.fair_calibration:
            yield from calibration_blocks(calibration, outcome, cohort.arms)
