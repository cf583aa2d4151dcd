"""Pay for imports and compilation before anyone is waiting for them."""

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.comparability import assess_balance
from mlitr_core.evaluation.folds import run_fold
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.reading.table import table_from_frame
from mlitr_core.simulation.hcc import draw_hcc, hcc_study

_MOST_TRIED = 20


def warm_up() -> None:
    """For a worker: one fold of the default methods."""
    run_fold(prepare(_small_cohort(), Settings(folds=2)), 0, 0)


def warm_up_screens() -> None:
    """For the server: a matching and its figure."""
    from mlitr_core.reporting.figures.balance import love_figure  # workers need no Plotly

    love_figure([assess_balance(_small_cohort(), "adaptive")]).to_json()


def warm_up_card(analysis: Analysis) -> None:
    """For a bedside page: cards for its stand-ins, which nobody sees, until one has figures."""
    from mlitr_core.reporting.documents.patient_card import patient_card

    inputs = analysis.rule_and_cohort()[1].inputs[:_MOST_TRIED].astype(object)
    for _, row in inputs.where(inputs.notna(), None).iterrows():
        card = patient_card(analysis, {str(name): value for name, value in row.items()})
        if card.fragment and card.advice.options:
            return


def _small_cohort() -> Cohort:
    return build_cohort(table_from_frame(draw_hcc(150)), hcc_study())
