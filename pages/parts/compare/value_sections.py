"""The detail of a comparison, one section for each of Compare's tabs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.disagreement import disagreements
from mlitr_core.diagnostics.subgroups import gain_by_covariate, gain_by_recommendation
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.run_log import account
from mlitr_core.evaluation.value_words import cited_label
from mlitr_core.reporting.commands import compare_command
from mlitr_core.reporting.figures import values as figures
from mlitr_core.reporting.figures.style import arm_colours
from mlitr_core.reporting.script import SCRIPT, python_script, table_file
from mlitr_core.reporting.tables import values as tables
from mlitr_core.reporting.tables.exports import to_csv
from mlitr_core.reporting.tables.outcomes import INCIDENCE_CAPTION, incidence_data
from mlitr_core.reporting.tables.runs import RUNS_CAPTION, runs_table
from pages.frame import state
from pages.frame.display import show_chart, show_table
from pages.frame.downloads import download_button
from pages.frame.markdown import literal
from pages.frame.sections.value_charts import show_pairs
from pages.parts.compare.robustness import show_by_horizon


def show_singles(cohort: Cohort, comparison: Comparison) -> None:
    show_pairs(comparison, cohort.shown_outcome, "single-treatments", cohort.eligible is not None)


def show_methods(cohort: Cohort, comparison: Comparison) -> None:
    shown = tables.value_table(comparison, cohort.shown_outcome)
    show_table(tables.value_data(comparison), "values", shown)
    st.caption(
        "A rule's value is the mean outcome if every patient were treated as it says. "
        + tables.best_single_note(comparison, cohort.shown_outcome)
    )
    st.markdown("**The paper's box plot and table**")
    _show_repeats(cohort, comparison)


def show_choices(cohort: Cohort, comparison: Comparison) -> None:
    for place, contrast in enumerate(comparison.guidelines, 1):
        st.markdown(f"**Where the tested rules and {literal(contrast.name)} differ**")
        if found := state.cached(disagreements, comparison, contrast.name):
            shown = tables.disagreement_table(found, comparison, cohort.shown_outcome)
            show_table(tables.disagreement_data(found), f"against-guideline-{place}", shown)
            st.caption(tables.DISAGREEMENT_CAUTION)
        else:
            st.write("The two give every patient the same treatment.")
    st.markdown("**Whom each method's tested rules sent where**")
    figure = state.cached(figures.shares_figure, comparison)
    show_chart(figure, "Share of patients sent to each arm")
    show_table(tables.share_table(comparison), "shares")


def show_curves(cohort: Cohort, comparison: Comparison) -> None:
    outcome = cohort.shown_outcome
    show_chart(state.cached(figures.curves_figure, comparison, outcome), "Adjusted survival curves")
    st.caption(
        "What would have happened to the whole cohort under each rule, allowing for who was given "
        "which arm and for early ends to follow-up. "
        + (
            "Bands are 95% intervals at each time."
            if comparison.bands()
            else "These curves show no uncertainty: judge the gaps by the values above."
        )
    )
    show_table(tables.curve_table(comparison, outcome), "adjusted-survival")
    show_by_horizon(cohort, comparison)


def show_causes(cohort: Cohort, comparison: Comparison) -> None:
    outcome = cohort.shown_outcome
    figure = state.cached(figures.incidence_figure, comparison, outcome)
    show_chart(figure, "Adjusted cumulative incidence of each cause")
    st.caption(f"{INCIDENCE_CAPTION} The table above has the intervals at the horizon.")
    download_button(
        "Download CSV",
        lambda: to_csv(incidence_data(comparison, outcome)),
        "adjusted-incidence.csv",
        "text/csv",
        type="tertiary",
    )


def show_gain_by_group(cohort: Cohort, comparison: Comparison) -> None:
    outcome = cohort.shown_outcome
    scale = tables.Scale.of(comparison, outcome)
    st.markdown("**By the treatment that the tested rules gave**")
    groups = state.cached(gain_by_recommendation, comparison)
    figure = figures.subgroups_figure(groups, comparison, outcome, arm_colours(cohort.arms))
    show_chart(figure, "The rule's gain in each recommended group")
    shown = tables.subgroup_table(groups, scale, "The tested rules gave")
    show_table(tables.subgroup_data(groups), "gain-by-recommendation", shown)

    key = state.widget_key("subgroup")
    name = st.selectbox(
        "**By a covariate**",
        cohort.study.covariates,
        format_func=cohort.label,
        key=key,
        persist_state="session",
    )
    groups = state.cached(gain_by_covariate, cohort, comparison, name)
    figure = state.cached(figures.subgroups_figure, groups, comparison, outcome)
    show_chart(figure, "The rule's gain by the chosen covariate")
    shown = tables.subgroup_table(groups, scale, cohort.label(name))
    show_table(tables.subgroup_data(groups), "gain-by-covariate", shown)
    st.caption(
        "Lines and brackets are 95% confidence intervals. Among many groups some stand out by "
        "chance: take these as leads for another study, not as findings."
    )


def _show_repeats(cohort: Cohort, comparison: Comparison) -> None:
    outcome = cohort.shown_outcome
    figure = state.cached(figures.repeats_figure, comparison, outcome)
    show_chart(figure, "Box plot of values over repeats")
    st.caption(
        "Each repeat splits the same patients in another way. The spread is the noise of "
        "splitting, not a confidence interval. With one repeat there is none to show."
    )
    show_table(tables.repeat_data(comparison), "repeats", tables.repeat_table(comparison, outcome))


def show_runs(analysis: Analysis, cohort: Cohort, comparison: Comparison) -> None:
    primary = f"The primary method is {cited_label(comparison.primary)}."
    st.markdown(literal(f"{primary} {account(analysis.log)}"))
    show_table(runs_table(analysis.log), "runs")
    st.caption(RUNS_CAPTION)
    st.markdown("**Reproduce this run**")
    _show_reproduction(analysis, cohort, comparison)


def _show_reproduction(analysis: Analysis, cohort: Cohort, comparison: Comparison) -> None:
    """An example or a simulated cohort came from no file, so it is offered as one."""
    table, name, study = analysis.table, table_file(analysis.table), cohort.study.to_toml()
    st.write("Save the study file beside the table, then run:")
    finished = replace(comparison.settings, repeats=comparison.repeats)
    st.code(compare_command(name, finished), language=None, wrap_lines=True)
    files: dict[str, Callable[[], bytes]] = {"study.toml": study.encode}
    if table.format == "data frame":
        files[name] = partial(to_csv, table.frame)
    with st.container(horizontal=True):
        for file, content in files.items():
            download_button(f"Download {file}", content, file)
        download_button("Download as a Python script", partial(python_script, analysis), SCRIPT)
    st.code(study, language=None)
