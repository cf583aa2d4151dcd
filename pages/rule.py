"""Rule: who gets what, why, and who should get a treatment that is in short supply."""

import streamlit as st

from mlitr_core.advice.overall import overview
from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.advice.rule.scarcity import capped_choices
from mlitr_core.learners.eligibility import may_have
from mlitr_core.reporting.figures import rule as rule_figures
from mlitr_core.sharing.exported import ExportedRule
from pages.frame import display, layout, needs, state
from pages.frame.detail import detail
from pages.frame.markdown import literal
from pages.frame.sections.exporting import export_button
from pages.frame.sections.older_results import offer_new_run
from pages.frame.sections.remedies import show_findings
from pages.frame.sections.report_buttons import report_buttons
from pages.frame.sections.rule_note import show_note
from pages.frame.server.internals import end_screen
from pages.parts.rule.few_questions import show_few_questions
from pages.parts.rule.origin import show_origin
from pages.parts.rule.scarce_arm import show_scarce_arm
from pages.parts.rule.trade_off import show_trade_off

layout.header("Rule", "Who gets what, and why?")
if isinstance(opened := needs.need_analysis(or_exported=True), ExportedRule):
    show_note(opened)
    layout.side_step("Validate", "Test it on your own patients")
    layout.next_step("Recommend", "advise on a patient")
    end_screen()
rule, cohort, analysis = needs.need_rule(), needs.need_cohort(), needs.need_analysis()
offer_new_run(analysis)

verdict, concerns = analysis.verdict, analysis.concerns
evidence = evidence_for(rule, cohort, verdict)
account = overview.account(rule, cohort, concerns)
# Compare has the evidence, unless this is another rule than the one that it judged.
own = evidence.sentences if evidence.is_limited or not analysis.rule_is_primary else ()
withheld = verdict.guarded[:1] if verdict else ()
doubts = [*withheld, evidence.caution, concerns.changed, analysis.turns_on]
layout.finding(
    account.shares,
    [account.depends, account.cautions, " ".join(filter(None, doubts))],
    "caution" if concerns.bears_on_all or any(doubts) else "neutral",
)
show_findings(concerns.findings[: concerns.bears_on_all])
layout.particulars(line for line in own if line not in withheld)

views = ["Who gets what", "As a few questions", "As a map", "A scarce treatment"]
views += ["The trade-off"] * bool(cohort.study.full_worth)
shares, questions, plane, scarce, *weighing = st.tabs(views, key="rule-view", on_change="rerun")
choices = capped_choices(rule)
varies = overview.tells_apart(choices, may_have(cohort))

if shares.open:
    left, right = shares.columns(2, gap="large")
    with left:
        st.subheader("Treatments given", anchor=False)
        figure = rule_figures.rule_shares_figure(rule, cohort)
        display.show_chart(figure, "Share of patients in each arm, as treated and under the rule")
    with right:
        st.subheader("What drives the choice", anchor=False)
        if varies:
            display.show_chart(rule_figures.drivers_figure(rule, cohort), "What drives the choice")
            if cohort.eligible is not None:
                st.caption("Each patient keeps the treatments that are open to them.")
        elif choices.min() != choices.max():
            st.write("Eligibility alone: patients with the same treatments open get the same one.")
        else:
            st.write("Nothing does: the rule makes the same choice for every patient.")
    tested = overview.TESTED_AND_FINAL * bool(evidence.sentences)
    shares.caption(literal(f"{account.closed} {tested}"))
    with shares.expander("The figures as tables"):
        given = overview.shares_table(cohort, rule, analysis.comparison)
        display.show_table(given, "who-gets-what")
        display.show_table(overview.drivers_table(rule, cohort), "what-drives-the-choice")

if questions.open:
    with questions:
        show_few_questions(analysis, rule, cohort)

if plane.open:
    names = state.cached(overview.mappable, rule, cohort)
    if len(names) < 2:
        plane.write("A map needs two covariates that vary.")
    else:
        choice, picture = plane.columns([1, 3], gap="medium")
        across = choice.selectbox(
            "Across",
            names,
            format_func=cohort.label,
            key=state.widget_key("map-across"),
            persist_state="session",
        )
        up = choice.selectbox(
            "Up",
            [name for name in names if name != across],
            format_func=cohort.label,
            key=state.widget_key("map-up"),
            persist_state="session",
        )
        choice.caption("The rule's choice for a patient who is typical in everything else.")
        with picture:
            found = state.cached(overview.rule_map, rule, cohort, across, up)
            display.show_chart(rule_figures.map_figure(found, cohort), "Map of the rule's choice")

if scarce.open:
    with scarce:
        show_scarce_arm(analysis, rule, cohort)

if weighing and weighing[0].open:
    with weighing[0]:
        show_trade_off(analysis, rule, cohort)

detail("How this rule was learned, and how to reproduce it", show_origin, analysis, rule, cohort)
buttons, offer = st.container(horizontal=True), st.empty()
with buttons:
    report_buttons(analysis)
    export_button(analysis, offer)
layout.side_step("Validate", "Check that its numbers come true")
layout.next_step("Recommend", "advise on a patient")
