"""Compare: whether choosing the treatment per patient beats the best single one."""

from math import ceil

import streamlit as st

from mlitr_core.advice.overall.scarcity import limit_phrase
from mlitr_core.diagnostics.confounding import assess_confounding
from mlitr_core.diagnostics.confounding_words import reading
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.plan import expected_seconds
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.value_words import difference, rule_label
from mlitr_core.findings import Audience
from mlitr_core.jobs.comparisons import last_limit
from mlitr_core.jobs.pool import worker_count
from mlitr_core.learners.registry import suitable
from mlitr_core.reporting.tables.outcomes import NOT_BY_PAPER, OutcomeTables
from mlitr_core.wording.grammar import set_off
from pages.frame import layout, needs, running, state
from pages.frame.detail import detail
from pages.frame.fields import settings
from pages.frame.markdown import input_errors, literal, show_warnings
from pages.frame.sections.older_results import offer_new_run
from pages.frame.sections.remedies import show_findings
from pages.frame.sections.value_charts import show_outcomes, show_value_charts
from pages.parts.compare.assumption_sections import show_assumptions
from pages.parts.compare.details import show_details
from pages.parts.compare.harmless import offer_judgement
from pages.parts.compare.robustness import show_robustness
from pages.parts.compare.sample_size import show_sample_size

layout.header("Compare", "Does choosing the treatment per patient beat the best single one?")
cohort, analysis = needs.need_cohort(), needs.need_analysis()
outcome, concerns = cohort.shown_outcome, analysis.concerns


def show_verdict(comparison: Comparison) -> None:
    verdict = comparison.verdict
    headline, *lines = verdict.in_brief
    notes = [concerns.changed, analysis.turns_on]
    if analysis.rule and not analysis.rule_is_primary:
        notes.append("Another rule is in use: the Rule screen has its own verdict.")
    if (rule := analysis.rule) and rule.cap and rule.is_limited:
        limit = limit_phrase(rule.cap, cohort)
        notes.append(f"These figures have no limit: the Rule screen has those with {limit}.")
    if not concerns.comparable:
        headline, lines = "These arms can hardly be compared.", [headline, *lines]
    if concerns.gravest(Audience.SCREEN):
        notes.append("Read the cautions below.")
    is_good = verdict.is_good and not (
        concerns.changed or analysis.turns_on or concerns.bears_on_all
    )
    layout.finding(headline, [*lines, " ".join(notes)], "good" if is_good else "caution")


def show_values(comparison: Comparison) -> None:
    if concerns.bears_on_all:
        st.subheader("The figures", anchor=False)
    picture = st.container()
    everything = st.toggle("Show every method and single treatment", key="every-method")
    with picture:
        show_value_charts(comparison, outcome, "held out", everything)
    closed = (
        " A patient who may not have a treatment gets the open one that did best in patients with "
        "the same ones open."
    )
    st.caption(
        (
            "The paper's protocol gives no confidence intervals, so small gaps may be chance."
            if comparison.settings.protocol == "paper"
            else "Each dot is the mean outcome if every patient were treated that way, and each "
            "line its 95% confidence interval. A difference whose line crosses zero is not clear."
        )
        + closed * (not comparison.eligible.all())
    )
    verdict, lines = comparison.verdict, list(comparison.verdict.particulars)
    if verdict.finding == "individualise" and (over := comparison.values[0].over_observed):
        lines.insert(0, f"The rule against observed care: {difference(over, outcome)}.")
    layout.particulars(lines)
    if cohort.study.full_worth:
        st.subheader("Every outcome, by strategy", anchor=False)
        if comparison.parts:
            show_outcomes(OutcomeTables.of(comparison, cohort), "held-out")
        else:
            st.markdown(NOT_BY_PAPER)


def show_status() -> None:
    if analysis.pending is not None:
        primary = rule_label(analysis.pending.methods[0])
        layout.finding("The comparison is running.", f"The verdict will rest on {primary}.")
    elif analysis.stale:
        stale = "The data or study changed, so the last comparison no longer holds."
        layout.finding(
            needs.centre_news(analysis) or stale,
            "Run it again for the study as it is now.",
            "caution",
        )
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
        show_findings(concerns.findings)
        offer_judgement(concerns.findings)
        if all(each.topic != "overlap" for each in concerns.findings):
            st.markdown(literal(analysis.overlap.text))
        finished = None if analysis.pending else comparison
        if finished and (confounding := state.cached(assess_confounding, cohort, finished)):
            st.markdown(literal(reading(cohort, confounding)))
    if finished:
        show_robustness(analysis)


def show_losses(last: Settings) -> None:
    """What the last run had, and this study cannot."""
    kept = suitable(last.methods, cohort.study.is_judged_by_time)
    if lost := [rule_label(name) for name in last.methods if name not in kept]:
        st.caption(f"Left out of the last run's methods, as only for survival: {', '.join(lost)}.")
    if limit := last_limit(analysis):
        if arm := limit.arm_in(cohort):
            st.caption(
                literal(f"A new rule keeps the limit of {100 * limit.share:g}% on {set_off(arm)}.")
            )
        else:
            show_warnings([limit.lost()])


def show_controls(previous: Comparison | None) -> None:
    row = st.container(horizontal=True, vertical_alignment="center")
    last = settings.last_settings(analysis)
    with st.container():
        show_losses(last)
    with st.expander("Settings"):
        fields = settings.comparison_fields(cohort, last)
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
        earlier = analysis.log[-1].settings.methods[:1] if analysis.log else ()
        if suitable(earlier, cohort.study.is_judged_by_time) not in ((), chosen.methods[:1]):
            note += " Picking it after seeing results makes the verdict too hopeful, and is logged."
        row.caption("Running: progress is at the top of the screen." if analysis.pending else note)
        if pressed:
            running.start(chosen)


if (result := analysis.comparison) is None:
    show_status()
    show_controls(None)
    show_trust(None)
    detail("Overlap and follow-up", show_assumptions, analysis, cohort)
else:
    offer_new_run(analysis)
    show_verdict(result)
    # What may bias every figure is read before the figures.
    for show in (show_trust, show_values) if concerns.bears_on_all else (show_values, show_trust):
        show(result)
    if result.verdict.finding == "no-clear-gain" and result.pilot and not analysis.pending:
        show_sample_size(result.pilot, outcome)
    show_details(analysis, cohort, result)
    show_controls(result)
    layout.next_step("Rule", "see who gets what")
