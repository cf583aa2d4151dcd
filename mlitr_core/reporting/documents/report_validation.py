"""How the rule did in held-out patients, other cohorts and other centres: in brief for the paper,
and in detail for the supplement."""

from collections.abc import Iterator, Sequence

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import SMALLEST_ARM
from mlitr_core.cohort.rare_categories import FEWEST_NAMED
from mlitr_core.evaluation.calibration.findings import findings, why_unchecked
from mlitr_core.evaluation.calibration.measures import Calibration
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.findings import Audience, texts
from mlitr_core.outcomes import kind_of, phrases_of
from mlitr_core.reporting.documents.report_blocks import (
    Block,
    bullets,
    cite,
    figure,
    paragraph,
    table,
    wide_table,
)
from mlitr_core.reporting.documents.report_subject import Subject, stated
from mlitr_core.reporting.figures.calibration import benefit_figure, calibration_figure
from mlitr_core.reporting.figures.centres import FOREST_CAPTION, rule_forest
from mlitr_core.reporting.tables import calibration as calibration_tables
from mlitr_core.reporting.tables import validation as tables
from mlitr_core.reporting.tables.centres import centre_data, centre_table
from mlitr_core.reporting.tables.outcomes import OutcomeTables
from mlitr_core.reporting.tables.strategies import ratio_note, strategy_table
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.validation.centres.plan import FEWEST_TESTED
from mlitr_core.validation.result import card_line, earlier_account, earlier_line, removed_line
from mlitr_core.validation.together import pooled_text, together
from mlitr_core.wording.grammar import in_sentence

_HELD_OUT = (
    "Every prediction was made by the primary method's model, fitted without that patient. Groups "
    "and slopes compare patients only within a fold. Slopes are from weighted regressions of the "
    "outcome on the prediction{scale}, with standard errors by patient. Observed gains are means "
    "of doubly robust scores. The plain model had the same training patients, and a term for each "
    "covariate and treatment."
)
_FROZEN = (
    "The rule, its figures and the best single treatment were fixed before these patients were "
    "read. Only the weights and models behind the doubly robust scores were fitted to them, in "
    "five folds. A gain is claimed only if the 95% intervals exclude zero against both that "
    "single treatment and the one that did best in this cohort."
)
_POOLED = (
    "The cohorts' gains were combined in a random-effects model (Paule-Mandel) with a "
    "Hartung-Knapp interval."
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


def summary(subject: Subject) -> Iterator[Block]:
    """A paragraph for each test."""
    analysis, cohort, comparison = subject.analysis, subject.cohort, subject.comparison
    said = f"The predictions have not been checked. {why_unchecked(comparison)}"
    if comparison.calibration:
        said = _calibration_text(comparison.calibration, cohort.shown_outcome, "calibration")
    yield paragraph(said, lead="In held-out patients")
    for place, each in enumerate(analysis.validations):
        calibration, key = each.fair_calibration, f"cohort {place}"
        yield paragraph(
            f"{tables.population_text(each, cohort)[:-1]}{cite(f'shift {place}', key)}.",
            each.verdict.in_full,
            *stated(f for f in each.findings if f.bears_on_all and not each.verdict.withheld),
            _calibration_text(calibration, each.outcome, f"calibration {place}")
            if calibration
            else "",
            lead="In another cohort",
        )
    if pooled := pooled_text(analysis.validations):
        yield paragraph(pooled, lead="Together")
    if centres := analysis.centres:
        said = f"Each centre was left out in turn{cite('centres')}."
        yield paragraph(said, *centres.sentences, lead="Centre by centre")
    earlier, removed = analysis.earlier_validations, analysis.removed_validations
    which = "The rule in use has not itself" if earlier or removed else "This rule has not"
    is_untested = all(each.basis != analysis.rule_basis for each in analysis.all_validations)
    yield paragraph(f"{which} been tested on another cohort." * bool(is_untested and analysis.rule))
    yield from (paragraph(earlier_account(each, analysis.all_validations)) for each in earlier)
    yield paragraph(analysis.earlier_centres.as_earlier if analysis.earlier_centres else "")
    yield paragraph(removed_line(removed, analysis.rule_basis))


def strategies(
    outcomes: OutcomeTables, title: str, note: str = "", key: str = "outcomes", lost: bool = False
) -> Iterator[Block]:
    """The table of outcomes, with the judged one first; or else of the time `lost` to causes."""
    found, outcome, judged = outcomes.found, outcomes.outcome, outcomes.judged
    rows = [row for row in outcomes.rows if (row.kind == "lost") == lost]
    shown = strategy_table(outcomes, sorted(rows, key=lambda row: row is not judged))
    has_intervals, is_open = found.values[0].low is not None, outcomes.is_open
    notes = [
        outcomes.caption if has_intervals else "The paper's protocol gives no intervals.",
        "Percentages differ in points." * any(row.scale.unit == "%" for row in rows),
        "Among so many intervals, one can exclude zero by chance." * (len(rows) > 1),
        "" if lost else f"The verdict rests on “{judged.label}”; {outcome.better} is better.",
        "Patients who may not have a treatment get the best open one instead." * (not is_open),
        "" if lost else ratio_note(outcomes),
        note,
    ]
    return wide_table(shown, 6, title, " ".join(filter(None, notes)), outcomes.data(), key)


def held_out(subject: Subject) -> Iterator[Block]:
    calibration, outcome = subject.comparison.calibration, subject.cohort.shown_outcome
    if calibration is None:
        return
    scale = " (logistic, on its log odds)" * kind_of(outcome).has_events
    yield paragraph(_HELD_OUT.format(scale=scale))
    yield from _calibration(calibration, outcome, subject.cohort.arms, "calibration")
    if benefit := calibration.benefit:
        drawn, note = benefit_figure(benefit, outcome), calibration_tables.BENEFIT_CAPTION
        numbers = calibration_tables.benefit_table(benefit, outcome)
        yield figure(drawn, "Predicted and observed gains", note, numbers, width=560)


def other_cohorts(subject: Subject) -> Iterator[Block]:
    cohort, validations = subject.cohort, subject.analysis.validations
    yield paragraph(_FROZEN * bool(validations), _POOLED if together(validations) else "")
    for place, each in enumerate(validations):
        steps = table(tables.flow_table(each), "").rows
        flow = "; ".join(f"{in_sentence(step)}, {count}" for step, count in steps)
        what = "Patients, to the nearest ten" if each.is_returned else "Patients"
        yield paragraph(f"{what}: {flow}.", *each.read_as, lead=each.name)
        yield bullets(texts(each.findings, Audience.DOCUMENT))
        shift, title = tables.shift_table(each, cohort), f"Patients of {each.name}"
        yield table(shift, title, tables.SHIFT_CAPTION, key=f"shift {place}")
        if each.covers == "rule":
            title = f"Outcomes by strategy in {each.name}"
            yield from strategies(OutcomeTables.there(each), title, key=f"cohort {place}")
        if calibration := each.fair_calibration:
            key = f"calibration {place}"
            yield from _calibration(calibration, each.outcome, cohort.arms, key, f" in {each.name}")


def by_centre(subject: Subject) -> Iterator[Block]:
    if (found := subject.analysis.centres) is None:
        return
    yield paragraph(
        f'Each centre ("{found.cohort.label(found.column)}") was left out in turn. The rule '
        f"({rule_label(found.method)}), the best single treatment and the outcome model were "
        f"learned from the others, among the treatments that {FEWEST_TESTED} or more patients had "
        f"in that centre and {SMALLEST_ARM} or more elsewhere. Gains were estimated from doubly "
        "robust scores, with weights and any censoring model fitted within the centre. They were "
        "combined in a random-effects model (Paule-Mandel) with a Hartung-Knapp interval, in which "
        "no centre counted as more precise than the median one would be at its size.",
        *found.details,
    )
    yield bullets(texts(found.findings, Audience.DOCUMENT))
    named = [centre for centre in found.centres if centre.patients >= FEWEST_NAMED]
    note = f" Centres of under {FEWEST_NAMED} patients are not listed."
    note *= len(named) < len(found.centres)
    title, shown = "The rule's gain in each centre", centre_table(found, named) if named else None
    if found.tests:
        data = centre_data(found, named)
        yield figure(rule_forest(found), title, FOREST_CAPTION + note, shown, data, "centres")
    elif shown is not None:
        yield table(shown, title, note, key="centres")


def _calibration_text(calibration: Calibration, outcome: StudyOutcome, key: str) -> str:
    found, where = findings(calibration, outcome), cite(f"{key} figure", key)
    return " ".join(filter(None, [f"{found.text[:-1]}{where}.", found.advice, *found.notes]))


def _calibration(
    calibration: Calibration, outcome: StudyOutcome, arms: Sequence[str], key: str, where: str = ""
) -> Iterator[Block]:
    """`arms` are all of the rule's."""
    if any(each.groups for each in calibration.arms):
        yield figure(
            calibration_figure(calibration, outcome, arms).update_layout(height=380),
            f"Predicted and observed {phrases_of(outcome).names.figure}{where}",
            calibration_tables.groups_caption(outcome),
            calibration_tables.groups_table(calibration, outcome),
            key=f"{key} figure",
            width=560,
        )
    note = (
        f"{calibration_tables.SLOPE_CAPTION} Observed figures are of those who may have each "
        "treatment, and are not estimated quite as the strategies' values are. "
        f"{calibration_tables.accuracy_text(calibration, outcome)}"
    )
    yield table(
        calibration_tables.whole_table(calibration, outcome), f"Calibration{where}", note, key=key
    )
