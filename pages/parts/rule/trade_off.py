"""The part of the Rule screen on what a cause or a further outcome is worth."""

import streamlit as st

from mlitr_core.advice.overall import trade_off
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import Remedy
from mlitr_core.reporting.figures.trade_off import (
    trade_off_outcomes_figure,
    trade_off_shares_figure,
)
from mlitr_core.reporting.tables.trade_off import trade_off_summary, trade_off_table
from mlitr_core.study.worth_words import worth_question
from pages.frame import display, state
from pages.frame.markdown import literal
from pages.frame.sections.remedies import offer_remedies


def show_trade_off(analysis: Analysis, rule: FittedRule, cohort: Cohort) -> None:
    each = {found.name: found for found in state.cached(trade_off.trade_offs, rule, cohort)}
    name = next(iter(each))
    left, right = st.columns(2, gap="large")
    if len(each) > 1:
        key = state.widget_key("weighed-part")
        name = left.selectbox("What to weigh", list(each), key=key, persist_state="session")
    found = each[name]
    with left:
        st.markdown(f"**{literal(trade_off.summary(found, cohort))}**")
        place = st.select_slider(
            literal(worth_question(cohort.study, cohort.unweighed.shown_outcome, name)),
            range(len(found.answers)),
            found.own,
            format_func=lambda at: f"{found.answers[at]:,.10g}",
            key=state.widget_key(f"worth-{name}"),
            persist_state="session",
        )
        figure = trade_off_shares_figure(found, cohort, place)
        display.show_chart(figure, "Share of patients in each arm, against the answer")
    with right:
        figure = trade_off_outcomes_figure(found, cohort, place)
        display.show_chart(figure, "Each expected outcome, against the answer")
    dotted = "The dotted line is the study's own answer."
    st.caption(literal(f"{dotted} {trade_off.caption(found, rule, cohort)}"))
    if place != found.own:
        with left:
            st.write(literal(trade_off.change_text(found, cohort, place)))
            label = f"Use {trade_off.answer_text(found, cohort, place)} in the study"
            study = cohort.study.with_worth({name: float(found.answers[place])})
            waiting = "A comparison is running." * (analysis.pending is not None)
            offer_remedies([Remedy(label, study)], "worth", obstacle=waiting)
            st.caption(
                "That needs a new run, which will say that the answer was chosen after results "
                "were seen. One patient's own answer can be set on their card instead."
            )
    with st.expander("The figures as a table"):
        shown = trade_off_summary(found, cohort, None if place == found.own else [place])
        display.show_table(trade_off_table(found, cohort), "trade-off", shown)
