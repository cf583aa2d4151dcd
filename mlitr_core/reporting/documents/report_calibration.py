"""The report's account of whether the figures came true."""

from collections.abc import Iterator, Sequence

from mlitr_core.evaluation.calibration.findings import findings, why_unchecked
from mlitr_core.evaluation.calibration.measures import Calibration
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.outcomes import kind_of, phrases_of
from mlitr_core.reporting.documents.report_blocks import Block, figure, paragraph, table
from mlitr_core.reporting.figures.calibration import benefit_figure, calibration_figure
from mlitr_core.reporting.tables import calibration as tables
from mlitr_core.study.outcome_keys import StudyOutcome

_METHOD = (
    "Every prediction was made by the primary method's model, fitted without that patient. Groups "
    "and slopes compare patients only within a fold. Slopes are from weighted regressions of the "
    "outcome on the prediction{scale}, with standard errors by patient. Observed gains are means "
    "of doubly robust scores. The plain model had the same training patients, and a term for each "
    "covariate and treatment."
)


def held_out_blocks(comparison: Comparison, outcome: StudyOutcome) -> Iterator[Block]:
    """The section on a comparison's own held-out patients."""
    if comparison.calibration is None:
        yield paragraph(f"The numbers have not been checked. {why_unchecked(comparison)}")
        return
    yield from calibration_blocks(comparison.calibration, outcome, comparison.arms)
    scale = " (logistic, on its log odds)" * kind_of(outcome).has_events
    yield paragraph(_METHOD.format(scale=scale))


def calibration_blocks(
    calibration: Calibration, outcome: StudyOutcome, arms: Sequence[str]
) -> Iterator[Block]:
    """The finding, figures and tables of any calibration. `arms` are all of the rule's."""
    found = findings(calibration, outcome)
    yield paragraph(" ".join(filter(None, [found.text, found.advice, *found.notes])))
    if any(each.groups for each in calibration.arms):
        caption = f"The {phrases_of(outcome).names.figure}. {tables.groups_caption(outcome)}"
        yield figure(calibration_figure(calibration, outcome, arms), caption)
    yield table(tables.arms_table(calibration, outcome), f"Calibration. {tables.SLOPE_CAPTION}")
    if calibration.causes:
        yield table(tables.causes_table(calibration, outcome), f"{tables.causes_title(outcome)}.")
    yield table(tables.accuracy_table(calibration, outcome), tables.accuracy_caption(outcome))
    if benefit := calibration.benefit:
        yield figure(benefit_figure(benefit, outcome), tables.BENEFIT_CAPTION)
        yield table(tables.benefit_table(benefit, outcome), "Predicted and observed gains.")
