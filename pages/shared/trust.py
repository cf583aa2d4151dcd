"""Overlap, follow-up and hidden confounding, with the changes to the study that they suggest."""

import streamlit as st

from mlitr_core.data.cohort import Cohort
from mlitr_core.data.study import Study
from mlitr_core.diagnostics.censoring import FollowUp
from mlitr_core.diagnostics.confounding import Robustness
from mlitr_core.diagnostics.overlap import Overlap
from mlitr_core.reporting.balance_figures import overlap_figure
from mlitr_core.reporting.diagnostic_tables import benchmark_table, follow_up_table, overlap_table
from pages.shared import state
from pages.shared.display import show_chart, show_table
from pages.shared.text import literal


def show_overlap(overlap: Overlap) -> None:
    st.markdown(literal(overlap.text))
    show_chart(state.cached(overlap_figure, overlap), "Each patient's chance of each arm")
    st.caption(
        "Coloured bars are the patients who had the arm, grey bars everyone else. Left of the "
        "dashed line, few patients show what the arm would do."
    )
    show_table(overlap_table(overlap), "overlap")
    st.caption(
        "Patients who had an unlikely treatment stand in for others like them, and so weigh more. "
        "The cross-fitted comparison limits those weights by raising the smallest chances "
        "(clipping); the paper's protocol does not. Neither drops anybody."
    )
    _offer_restriction(overlap)


def show_follow_up(cohort: Cohort, follow_up: FollowUp) -> None:
    st.markdown(literal(follow_up.text))
    show_table(follow_up_table(cohort, follow_up), "follow-up")
    if horizon := follow_up.suggested_horizon:
        outcome = cohort.study.outcome.model_copy(update={"horizon": horizon})
        shorter = cohort.study.model_copy(update={"outcome": outcome})
        _offer(f"Use a horizon of {horizon:,g} {outcome.unit}", shorter)


def show_confounding(robustness: Robustness) -> None:
    if robustness.interval_value:
        st.write(
            f"A factor worth {robustness.interval_value:.1%} would be enough for the 95% "
            "confidence interval to reach zero."
        )
    else:
        st.write("Chance alone could explain the difference, even with no hidden factor.")
    show_table(benchmark_table(robustness), "confounding-benchmarks")
    st.caption(
        "How much of the remaining variation each measured covariate would explain if it had been "
        "left out. The bound is the omitted-variable robustness value of Chernozhukov, Cinelli, "
        "Newey, Sharma and Syrgkanis, and takes the hidden factor to act in the worst direction."
    )


def _offer_restriction(overlap: Overlap) -> None:
    study = overlap.cohort.study
    if study.min_propensity is not None:
        st.write(
            f"This study keeps only patients who had at least a {100 * study.min_propensity:g}% "
            "chance of every arm. The chances above were estimated afresh among them."
        )
        _offer("Study all patients again", study.model_copy(update={"min_propensity": None}))
    elif overlap.restrictable:
        _offer(
            f"Restrict the study to the {overlap.every_arm:,} who could have had every arm",
            study.model_copy(update={"min_propensity": overlap.threshold}),
        )


def _offer(label: str, study: Study) -> None:
    if st.button(literal(label), help="This changes the study, so a comparison must be run again."):
        state.update(lambda analysis: analysis.with_study(study))
        st.rerun()
