"""Compare: whether choosing the treatment per patient beats the best single one."""

import streamlit as st

from mlitr_core.diagnostics.censoring import assess_follow_up
from mlitr_core.diagnostics.confounding import assess_robustness
from mlitr_core.diagnostics.overlap import assess_overlap
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.plan import expected_seconds
from mlitr_core.evaluation.wording import difference, rule_label
from mlitr_core.jobs.pool import worker_count
from mlitr_core.reporting.value_figures import values_figure
from pages.shared import layout, needs, results, running, settings, state, trust
from pages.shared.detail import detail
from pages.shared.display import show_chart
from pages.shared.text import input_errors, literal, show_warnings

layout.header("Compare", "Does choosing the treatment per patient beat the best single one?")
cohort, analysis = needs.need_cohort(), needs.need_analysis()
comparison, outcome = analysis.comparison, cohort.study.outcome
overlap = state.cached(assess_overlap, cohort, analysis.table)
follow_up = state.cached(assess_follow_up, cohort)
cautions = [*cohort.warnings, *overlap.warnings, *(follow_up.warnings if follow_up else ())]


def context(comparison: Comparison) -> str:
    """What the verdict rests on, and what could change it."""
    parts = [f"Primary method: {rule_label(comparison.primary)}, named before the run."]
    for value in comparison.values:
        if value.rule == comparison.primary and value.over_observed:
            parts.append(f"Against observed care: {difference(value.over_observed, outcome)}.")
    if comparison.repeats < (planned := comparison.settings.repeats or 1):
        stage = "Provisional" if analysis.pending else "Stopped early"
        parts.append(f"{stage}: {comparison.repeats} of {planned} repeats.")
    if cautions or comparison.warnings:
        parts.append("Read the cautions below.")
    return " ".join(parts)


def run_controls() -> None:
    row = st.container(horizontal=True, vertical_alignment="center")
    with st.expander("Settings"):
        fields = settings.comparison_fields(cohort, settings.last_settings(analysis))
    with input_errors():
        chosen = settings.read_settings(fields)
        seconds = expected_seconds(cohort, chosen, worker_count())
        wait = (
            f"{5 * round(seconds / 5) or 5} seconds"
            if seconds < 90
            else f"{seconds / 60:.0f} minutes"
        )
        pressed = row.button(
            "Run again" if comparison else "Run the comparison",
            type="secondary" if comparison else "primary",
            icon=":material/play_arrow:",
            disabled=analysis.pending is not None,
        )
        others = len(chosen.methods) - 1
        row.caption(
            f"About {wait}. The verdict will rest on **{rule_label(chosen.methods[0])}**"
            + (f", with {others} more for reference." if others else ".")
        )
        if pressed:
            running.start(chosen)


with st.container():
    if comparison is not None:
        good = comparison.verdict.finding == "individualise"
        layout.finding(comparison.verdict.text, context(comparison), "good" if good else "caution")
        show_chart(state.cached(values_figure, comparison, outcome), "Value of each rule")
        st.caption(
            "The paper's protocol gives no confidence intervals, so small gaps may be chance."
            if comparison.settings.protocol == "paper"
            else "Each dot is the mean outcome if every patient were treated by that rule; each "
            "line is its 95% confidence interval. A line on the right that crosses zero is no "
            "clear difference."
        )
    elif analysis.pending is not None:
        layout.finding("The comparison is running.", "The first results will appear here.")
    elif analysis.stale:
        stale = "The data or study changed, so the last comparison no longer holds."
        layout.finding(stale, "Run it again for the study as it is now.", "caution")
    else:
        layout.finding(
            f"Ready to compare ways of choosing among {len(cohort.arms)} treatments for "
            f"{len(cohort):,} patients.",
            "Rules are learned from some of the patients and tested on the others. Each is set "
            "against the care that was given, and against giving everyone the same treatment.",
        )

adjusted = comparison is not None and comparison.settings.protocol != "paper"
judged = adjusted and comparison is not None and comparison.verdict.gain is not None
with st.container():
    if comparison is not None:
        detail("Values and differences", results.show_values, cohort, comparison)
        detail("Who each method sends where", results.show_shares, comparison)
        if adjusted and follow_up:
            detail("Survival under each rule", results.show_curves, cohort, comparison)
        if judged:
            detail("Subgroups: who gains", results.show_subgroups, cohort, comparison)
        detail("The paper's box plot and table", results.show_repeats, cohort, comparison)
        detail("Reproduce this", results.show_reproduction, cohort, comparison, analysis.table.name)
run_controls()

st.subheader("How far can it be trusted?", anchor=False)
with st.container():
    show_warnings(dict.fromkeys([*(comparison.warnings if comparison else ()), *cautions]))
    if judged and comparison is not None and analysis.pending is None:
        if robustness := state.cached(assess_robustness, cohort, comparison):
            st.markdown(literal(robustness.text))
        detail("Hidden confounding", trust.show_confounding, cohort, comparison)
detail("Overlap: who could have had each arm", trust.show_overlap, overlap, comparison)
if follow_up:
    detail("Censoring: who was followed long enough", trust.show_follow_up, cohort, follow_up)
if comparison is not None:
    layout.next_step("Rule", "see who gets what")
