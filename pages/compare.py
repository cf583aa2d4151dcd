"""Compare: whether choosing the treatment per patient beats the best single one."""

from math import ceil

import streamlit as st

from mlitr_core.diagnostics.confounding import assess_robustness
from mlitr_core.diagnostics.follow_up import assess_follow_up
from mlitr_core.diagnostics.overlap import assess_overlap
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.plan import expected_seconds
from mlitr_core.evaluation.value_words import difference, rule_label
from mlitr_core.jobs.pool import worker_count
from mlitr_core.reporting.figures.values import values_figure
from pages.frame import layout, needs, running, settings, state
from pages.frame.detail import detail
from pages.frame.display import show_chart
from pages.frame.markdown import input_errors, literal, show_warnings
from pages.frame.older_results import offer_new_run
from pages.frame.overlap_section import offer_overlap_remedies, show_overlap
from pages.parts.compare import value_sections
from pages.parts.compare.assumption_sections import show_confounding, show_follow_up
from pages.parts.compare.sample_size import show_sample_size

layout.header("Compare", "Does choosing the treatment per patient beat the best single one?")
cohort, analysis = needs.need_cohort(), needs.need_analysis()
outcome = cohort.shown_outcome
overlap = state.cached(assess_overlap, cohort, analysis.table)
overlap = state.cached(overlap.as_compared, analysis.comparison)
follow_up = state.cached(assess_follow_up, cohort)
cautions = [*cohort.warnings, *overlap.warnings, *(follow_up.warnings if follow_up else ())]


def show_verdict(comparison: Comparison) -> None:
    gains = comparison.verdict.finding == "individualise"
    notes = [f"Primary method: {rule_label(comparison.primary)}, named before the run."]
    if analysis.rule and not analysis.rule_is_primary:
        notes.append("Another rule is in use: the Rule screen has its own verdict.")
    if gains and (over_observed := comparison.values[0].over_observed):
        notes.append(f"Against observed care: {difference(over_observed, outcome)}.")
    if comparison.repeats < (planned := comparison.settings.repeats or 1):
        stage = "Provisional" if analysis.pending else "Stopped early"
        notes.append(f"{stage}: {comparison.repeats} of {planned} repeats.")
    if cautions or comparison.warnings:
        notes.append("Read the cautions below.")
    is_good = gains and not comparison.verdict.outdone_by
    layout.finding(comparison.verdict.text, " ".join(notes), "good" if is_good else "caution")
    for contrast in comparison.guidelines:
        st.markdown(f":material/rule: {literal(contrast.text)}")
    show_chart(state.cached(values_figure, comparison, outcome), "Value of each rule")
    st.caption(
        "The paper's protocol gives no confidence intervals, so small gaps may be chance."
        if comparison.settings.protocol == "paper"
        else "Each dot is the mean outcome if every patient were treated by that rule, and each "
        "line its 95% confidence interval. On the right, a line that crosses zero means no clear "
        "difference."
    )
    if not comparison.eligible.all():
        st.caption(
            "No rule gives a treatment to a patient who is not eligible for it. Where a single "
            "treatment or a guideline would, the patient gets the open treatment that did best in "
            "patients with the same ones open."
        )


def show_status() -> None:
    if analysis.pending is not None:
        primary = rule_label(analysis.pending.methods[0])
        layout.finding("The comparison is running.", f"The verdict will rest on {primary}.")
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


def show_trust(comparison: Comparison | None) -> None:
    st.subheader("How far can it be trusted?", anchor=False)
    with st.container():
        show_warnings(dict.fromkeys([*(comparison.warnings if comparison else ()), *cautions]))
        offer_overlap_remedies(overlap)
        if not cautions:
            st.markdown(literal(overlap.text))
        finished = None if analysis.pending else comparison
        if finished and (robustness := state.cached(assess_robustness, cohort, finished)):
            st.markdown(literal(robustness.text))
            detail("Hidden confounding", show_confounding, robustness)
    detail("Overlap: who could have had each arm", show_overlap, overlap)
    if follow_up:
        detail("Censoring: who was followed long enough", show_follow_up, cohort, follow_up)


def show_details(comparison: Comparison) -> None:
    st.subheader("In detail", anchor=False)
    detail("Values and differences", value_sections.show_values, cohort, comparison)
    if comparison.guidelines:
        title = "Where the rule and the guideline differ"
        detail(title, value_sections.show_disagreements, cohort, comparison)
    detail("Who each method sends where", value_sections.show_shares, comparison)
    if follow_up:
        detail("Survival under each rule", value_sections.show_curves, cohort, comparison)
    if comparison.settings.protocol != "paper" and comparison.verdict.gain is not None:
        detail("Subgroups: who gains", value_sections.show_subgroups, cohort, comparison)
    detail("The paper's box plot and table", value_sections.show_repeats, cohort, comparison)
    detail("Reproduce this", value_sections.show_reproduction, cohort, comparison, analysis.table)


def show_controls(previous: Comparison | None) -> None:
    row = st.container(horizontal=True, vertical_alignment="center")
    with st.expander("Settings"):
        fields = settings.comparison_fields(cohort, settings.last_settings(analysis))
    with input_errors():
        chosen = settings.read_settings(fields)
        pressed = row.button(
            "Run again" if previous else "Run the comparison",
            type="secondary" if previous else "primary",
            icon=":material/play_arrow:",
            disabled=analysis.pending is not None,
        )
        seconds = expected_seconds(cohort, chosen, worker_count())
        wait = f"{seconds / 60:.0f} minutes" if seconds > 90 else f"{5 * ceil(seconds / 5)} seconds"
        others = f", with {len(chosen.methods) - 1} more for reference" * (len(chosen.methods) > 1)
        note = (
            f"About {wait}. The verdict will rest on **{rule_label(chosen.methods[0])}**{others}."
        )
        if previous and previous.primary != chosen.methods[0]:
            note += " Picking it after seeing results makes the verdict too hopeful."
        row.caption("Running: progress is at the top of the screen." if analysis.pending else note)
        if pressed:
            running.start(chosen)


if (result := analysis.comparison) is None:
    show_status()
    show_controls(None)
    show_trust(None)
else:
    offer_new_run(analysis)
    show_verdict(result)
    show_trust(result)
    if result.verdict.finding == "no-clear-gain" and result.pilot and not analysis.pending:
        show_sample_size(result.pilot, outcome)
    show_details(result)
    show_controls(result)
    layout.next_step("Rule", "see who gets what")
