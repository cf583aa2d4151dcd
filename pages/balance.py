"""Balance: whether the arms held similar patients, and what matching does about it."""

from dataclasses import replace

import streamlit as st

from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.diagnostics.comparability import (
    MATCHINGS,
    Comparability,
    assess_balance,
    matching_of,
)
from mlitr_core.reporting.figures import balance as figures
from mlitr_core.reporting.tables import diagnostics as tables
from pages.frame import layout, needs, state
from pages.frame.detail import detail
from pages.frame.display import show_chart, show_table
from pages.frame.fields import settings
from pages.frame.markdown import input_errors
from pages.frame.sections.overlap_section import show_overlap
from pages.frame.sections.remedies import show_findings

layout.header("Balance", "Are these patients comparable across treatments?")
cohort, analysis = needs.need_cohort(), needs.need_analysis()
last = settings.last_settings(analysis)
overlap = analysis.overlap


def pick_matching(balances: list[Comparability], section: str) -> Comparability:
    if len(balances) == 1:
        return balances[0]
    by_name = {MATCHINGS[balance.matching]: balance for balance in balances}
    return by_name[st.radio("Matching", by_name, horizontal=True, key=f"matching-{section}")]


def pick_pair(balance: Comparability) -> int | None:
    pairs = [f"{cohort.arms[a]} against {cohort.arms[b]}" for a, b in balance.before.pairs]
    options = ["The worst pair for each covariate", *pairs]
    key = state.widget_key("pair")
    place = st.selectbox(
        "Arms compared", range(len(options)), 0, options.__getitem__, key, persist_state="session"
    )
    return place - 1 if place else None


def show_covariate(balances: list[Comparability]) -> None:
    worst_first = balances[0].beyond(balances[0].before.smd, -1)
    covariate = st.selectbox(
        "Covariate", worst_first, format_func=cohort.label, key=state.widget_key("covariate")
    )
    balance = pick_matching(balances, "covariate")
    figure = state.cached(figures.distribution_figure, cohort, balance, covariate)
    show_chart(figure, "The covariate in each arm, before and after matching")


def show_figures(balances: list[Comparability], pair: int | None) -> None:
    show_table(tables.balance_table(pick_matching(balances, "table"), pair), "balance")
    st.caption(
        "Standardised mean differences, variance ratios and Kolmogorov-Smirnov distances, defined "
        "as in the R package cobalt."
    )


def show_matches(balances: list[Comparability]) -> None:
    balance = pick_matching(balances, "matches")
    show_chart(state.cached(figures.matches_figure, cohort, balance), "Match distances and reuse")
    show_table(tables.matching_table(cohort, balance), "matching")
    st.caption(
        "Every patient is matched in each other arm, so some serve many times. The effective size "
        "is what an arm is worth after that reuse."
    )


def show_partners(balances: list[Comparability]) -> None:
    number = st.number_input("Patient number", 1, len(cohort), key=state.widget_key("patient"))
    balance = pick_matching(balances, "partners")
    lines = patient_rows(analysis.table, cohort.study).lines[cohort.rows]
    names = list(cohort.ids or (f"row {line}" for line in lines))
    show_table(tables.partner_table(cohort, balance, number - 1, names), "matches")
    if not balance.matches.matched[number - 1]:
        st.caption("Some arm has nobody within the radius or caliper of this patient.")


main = st.container()
with st.expander("Matching settings"):
    fields = settings.matching_fields(last.options)
    st.caption("Compare uses the same settings.")

with main, input_errors():
    options = replace(last.options, **settings.read_options(fields))
    primary = matching_of(last, analysis.edition.adaptive_matching)
    with st.spinner("Matching the patients"):
        balances = [state.cached(assess_balance, cohort, primary, options, last.seed)]
    findings = [each for each in analysis.concerns.findings if each.topic == "overlap"]
    doubtful = balances[0].findings or findings
    lines = ["These arms can hardly be compared."] * (not overlap.comparable)
    lines += [balances[0].text, "Read the cautions below." * bool(findings)]
    layout.finding(lines[0], lines[1:], "caution" if doubtful else "good")
    picture = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        pair = pick_pair(balances[0]) if len(cohort.arms) > 2 else None
        others = st.toggle(
            "Show the other ways of matching",
            key=state.widget_key("others"),
            persist_state="session",
        )
    with picture:
        for matching in MATCHINGS:
            if others and matching != primary:
                with input_errors():
                    balances.append(
                        state.cached(assess_balance, cohort, matching, options, last.seed)
                    )
        show_chart(state.cached(figures.love_figure, balances, pair), "Balance of each covariate")
        rows = len(balances[0].names)
        st.caption(
            "Closer to zero is more alike: the green band is negligible (under 0.1), and past the "
            "dashed line (0.25) a difference is large."
            + f" These are the {figures.MOST_ROWS} worst of {rows} rows."
            * (rows > figures.MOST_ROWS)
            + " Adaptive matching, the default method's, weighs patients of similar outlook and "
            "similar chances of each treatment until the arms' averages agree."
            * (primary == "adaptive")
            + " Here a blank counts as a typical value. Compare estimates it from the rest."
            * (cohort.study.missing == "impute" and bool(cohort.covariates.isna().any(axis=None)))
        )
    show_findings(findings)
    if not any(each.code in ("thin-overlap", "not-comparable") for each in findings):
        layout.particulars([overlap.text])
    detail("One covariate, arm by arm", show_covariate, balances)
    detail("Overlap: who could have had each arm", show_overlap, analysis)
    detail("Distances, reuse and effective sizes", show_matches, balances)
    detail("One patient's matches", show_partners, balances)
    detail("Balance in figures", show_figures, balances, pair)

layout.next_step("Compare", "compare the rules")
