"""The report's account of causes and further outcomes: their tables, and their methods."""

from collections.abc import Iterator

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.by_outcome import further_outcomes
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import net_meaning
from mlitr_core.learners.registry import DEFAULT_METHOD, TREE
from mlitr_core.outcomes import phrases_of
from mlitr_core.reporting.documents.report_blocks import Block, figure, heading, paragraph, table
from mlitr_core.reporting.figures.values import incidence_figure
from mlitr_core.reporting.tables import outcomes as tables
from mlitr_core.wording.grammar import counted, listed

_LETTERS_ACROSS = 88
"""What a printed page has room for, beside the first column."""
_BY_MODEL = (DEFAULT_METHOD, TREE, "outcome-model")


def outcome_section(cohort: Cohort, comparison: Comparison) -> Iterator[Block]:
    """Nothing for a study with one outcome."""
    if not cohort.study.full_worth:
        return
    yield heading("Every outcome, by strategy")
    if not comparison.parts:
        yield paragraph(tables.NOT_BY_PAPER)
        return
    yield from outcome_blocks(tables.OutcomeTables.of(comparison, cohort))
    if cohort.study.outcome.causes:
        caption = f"Adjusted cumulative incidence. {tables.INCIDENCE_CAPTION}"
        yield figure(incidence_figure(comparison, cohort.shown_outcome), caption)


def outcome_blocks(outcomes: tables.OutcomeTables) -> Iterator[Block]:
    for shown, caption, data in (
        (outcomes.table(), outcomes.caption, outcomes.data()),
        (outcomes.differences(), outcomes.differences_caption, outcomes.difference_data()),
    ):
        whole = tables.unbroken(shown)
        widest = max(len(word) for cell in whole.to_numpy()[:, 1:].flat for word in cell.split(" "))
        for place, part in enumerate(tables.in_slices(whole, max(_LETTERS_ACROSS // widest, 1))):
            yield table(part, "The same, continued." if place else caption, data)


def outcome_methods(cohort: Cohort, comparison: Comparison) -> list[str]:
    """The sentences of a methods paragraph; none for a study with one outcome."""
    study, is_valued, said = cohort.study, bool(comparison.parts), []
    if causes := study.outcome.cause_names:
        said.append(
            f"Events were split into competing causes ({listed(causes, len(causes))}), of which "
            "the first to happen counted. The outcome model had a hazard for each, and the causes "
            "shared strength where the covariates and treatments acted alike on them."
        )
    if causes and is_valued:
        said.append(
            "Each cause's cumulative incidence, and the mean time lost to it, were estimated by "
            "doubly robust scores with a censoring-unbiased transform; no cause was treated as "
            "censoring another."
        )
    for name, own in further_outcomes(cohort).items():
        lacks = (
            f"not known for {counted(own.lacking, 'patient')}" if own.lacking else "known for all"
        )
        what = phrases_of(own.outcome).names.estimand
        said.append(f"“{name}” was a further outcome, with a model of its own: {what} ({lacks}).")
    if any(not own.known.all() for own in cohort.also.values()):
        said.append(
            "Patients who lacked a further outcome stayed in the analysis. Its model stood in for "
            "them"
            + (
                ", corrected by the patients of their arm who had it, weighted to match them in "
                "the covariates and the main outcome."
                if is_valued
                else "."
            )
        )
    if study.full_worth and is_valued:
        said.append("Every outcome was valued with the same folds and the same choices.")
    if study.is_weighed:
        said.append(f"Rules were learned for, and judged by, a weighted sum. {net_meaning(cohort)}")
    elif study.full_worth:
        said.append("Rules were learned for, and judged by, the main outcome alone.")
    if set(comparison.settings.methods) - set(_BY_MODEL) and (study.is_weighed or causes):
        source = "the time to any event"
        if study.is_weighed:
            source = "that sum, with its censored or missing parts imputed"
        said.append(f"The paper's methods and their baselines learned from {source}.")
    return said
