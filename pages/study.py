"""Study: which columns are the treatment, the outcome and the covariates, read back as counts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.read_back import (
    outcome_meaning,
    patient_flow,
    read_back,
    read_back_further,
    read_back_rows,
)
from mlitr_core.reporting.figures.cohort import outcome_figure
from mlitr_core.reporting.tables.blanks import blank_pattern, blanks_handled
from mlitr_core.reporting.tables.patients import TABLE_ONE_NOTE, table_one
from mlitr_core.study.definition import Study, parse_study
from mlitr_core.study.worth_words import weighing_sentence
from mlitr_core.wording.grammar import counted, listed, set_off
from pages.frame import display, file_reading, layout, needs, state
from pages.frame.detail import detail
from pages.frame.downloads import download_button
from pages.frame.markdown import input_errors, literal
from pages.frame.screens import SCREENS, go_to
from pages.frame.server.access import is_demo
from pages.parts.study.draft import Draft
from pages.parts.study.refine.refine_panel import refine
from pages.parts.study.repeated_rows import UNANSWERED, ask_about_repeats
from pages.parts.study.session import begin


def read_back_and_confirm(cohort: Cohort, analysis: Analysis, draft: Draft) -> None:
    obstacle = draft.obstacle
    left_out = sum(exclusion.count for exclusion in cohort.excluded)
    noun = "patient" if cohort.study.count else "row"
    lost = f" {counted(left_out, noun)} left out: see the patient flow." * bool(left_out)
    text, action = st.columns([4, 1], vertical_alignment="center")
    with text:
        layout.finding(read_back(cohort), outcome_meaning(cohort) + lost)
    with action:
        if cohort is analysis.cohort and not obstacle:
            st.badge("Study confirmed", icon=":material/check:", color="green")
            st.page_link(SCREENS["Balance"].file, label="Continue", icon=":material/arrow_forward:")
            return
        confirm_button("Confirm study", cohort, draft, obstacle, width="stretch")
        if obstacle:
            st.caption(literal(obstacle))
        elif analysis.cohort is None:
            st.caption("First check the guesses below.")
        else:
            st.caption("Until then, other screens use the earlier study.")


def confirm_button(
    label: str, cohort: Cohort, draft: Draft, obstacle: str, then: str = "", **more: Any
) -> None:
    """A press can arrive together with the obstacle that would have disabled the button."""
    if st.button(label, type="primary", disabled=bool(obstacle), **more) and not obstacle:
        if draft.confirm(cohort.study) and then:
            go_to(then)
        st.rerun()


def particulars(cohort: Cohort) -> Iterator[str]:
    """The rest of the study, read back."""
    sizes = (f"{arm} ({n:,})" for arm, n in zip(cohort.arms, cohort.arm_sizes, strict=True))
    yield " ".join([f"Arms: {'; '.join(sizes)}.", *arm_rules(cohort)])
    yield from read_back_further(cohort)
    yield weighing_sentence(cohort.study, cohort.shown_outcome)
    yield from read_back_rows(cohort)


def arm_rules(cohort: Cohort) -> Iterator[str]:
    if cohort.eligible is not None:
        for arm in cohort.study.eligible:
            yield f"{set_off(arm)} is open to {cohort.eligible[:, cohort.arms.index(arm)].sum():,}."
    if names := cohort.study.guidelines:
        yield f"Rules are set against {listed([set_off(name) for name in names])}."


def show_outcomes(cohort: Cohort) -> None:
    st.markdown("**Outcome in each arm, as observed**")
    display.show_chart(state.cached(outcome_figure, cohort), "Outcome in each arm")
    st.caption("Unadjusted: the arms may hold different kinds of patient.")


def show_blanks(cohort: Cohort) -> None:
    if not (pattern := state.cached(blank_pattern, cohort)).empty:
        st.markdown("**Who has a blank**")
        display.show_table(pattern, "blanks")
        st.caption(blanks_handled(cohort))


def show_table_one(cohort: Cohort) -> None:
    display.show_table(state.cached(table_one, cohort), "table-1")
    st.caption(TABLE_ONE_NOTE)


def exchange_study_file(study: Study | None, is_open: bool) -> None:
    if study is not None:
        if is_open:  # a browser loads 1.5 MB to show code
            st.code(study.to_toml(), language=None, height=240)
        download_button("Download study file", study.to_toml, "study.toml")
    if is_demo():
        return
    imports = st.session_state.setdefault("imports", 0)
    if file := st.file_uploader(
        "Use a study file", "toml", key=f"import-{imports}", max_upload_size=1
    ):
        with input_errors():
            new = parse_study(file.getvalue())
            state.update(lambda old: with_imported(old, new))
            st.session_state["imports"] = imports + 1
            begin(needs.need_analysis())
            st.rerun()


def with_imported(analysis: Analysis, study: Study) -> Analysis:
    """What the study says about the file adds to what was said on the Data screen."""
    options = file_reading.stated_options(replace(analysis, study=study))
    if options != analysis.table.options:
        analysis = file_reading.reread(analysis, options)
    return analysis.with_study(study.model_copy(update={"read": options}))


layout.header("Study", "What was given, what happened, and what was known beforehand?")
analysis = needs.need_analysis()
top, standing = st.container(), st.container()
form, picture = st.columns([1, 1], gap="medium")
with st.container():
    draft = Draft(analysis, form)
is_asking = False
with top, input_errors():
    if (cohort := draft.cohort()) is not None:
        is_asking = ask_about_repeats(cohort, analysis, draft)
        if not is_asking:
            read_back_and_confirm(cohort, analysis, draft)
with standing:
    draft.show_standing()
blanks = st.container()
refine(draft, cohort)
if cohort is not None:
    with blanks:
        show_blanks(cohort)
    draft.ask_worth(cohort)
    with picture:
        draft.show_findings(is_asking)
        layout.particulars(() if is_asking else particulars(cohort))
        show_outcomes(cohort)
        with st.expander("Patient flow", expanded=bool(cohort.excluded)):
            display.show_table(patient_flow(cohort), "patient-flow")
    detail("Table 1: the patients in each arm", show_table_one, cohort)
label = "Study file: download these choices, or load them"
with (expander := st.expander(label, key="study-file", on_change="rerun")):
    exchange_study_file(cohort.study if cohort else None, bool(expander.open))
obstacle = UNANSWERED if is_asking else draft.obstacle
if cohort is not None and cohort is analysis.cohort and not obstacle:
    layout.next_step("Balance", "check that the arms are comparable")
elif cohort is not None:
    with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
        if obstacle:
            st.caption(literal(obstacle), width="content")
        icon = ":material/arrow_forward:"
        confirm_button("Confirm and go on", cohort, draft, obstacle, "Balance", icon=icon)
