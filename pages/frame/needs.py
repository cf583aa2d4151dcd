"""What a screen needs before it can draw. Each call returns it, or says where to get it.

An exported rule's cohort is of invented stand-ins, which must never be shown as patients. So it is
turned away, except by a screen that is ready for one and says `or_exported`.
"""

from typing import NoReturn

import streamlit as st

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from pages.frame import drafts, state
from pages.frame.markdown import literal
from pages.frame.screens import SCREENS
from pages.frame.server.internals import end_screen


def need_analysis(or_exported: bool = False) -> Analysis:
    analysis = state.current()
    if analysis is None:
        drafts.forget_deleted()
        _missing("No patients are loaded yet. Start with a table or an example cohort.", "Data")
    if not or_exported:
        try:
            analysis.require_patients("This screen")
        except InputError as error:
            _missing(str(error), "Rule")
    return analysis


def need_cohort(or_exported: bool = False) -> Cohort:
    cohort = need_analysis(or_exported).cohort
    if cohort is None:
        _missing("First say which columns hold the treatment, outcome and covariates.", "Study")
    return cohort


def need_rule(or_exported: bool = False) -> FittedRule:
    """The rule that the last comparison fitted, unless it is stale."""
    need_cohort(or_exported)
    analysis = need_analysis(or_exported)
    if analysis.rule is not None:
        return analysis.rule
    if analysis.pending is not None:
        st.info("The rule will appear here with the comparison's first results.")
        end_screen()
    if analysis.stale:
        changed = "The data or study changed after the last comparison."
        _missing(literal(f"{centre_news(analysis) or changed} Run it again."), "Compare")
    _missing("There is no rule yet. A comparison learns one and tests it.", "Compare")


def centre_news(analysis: Analysis) -> str:
    """Why naming the centre has retired the results; "" if that is not what did."""
    if not (analysis.stale_by_centre and (study := analysis.study)):
        return ""
    return (
        f'"{study.label(str(study.centre))}" is now the centre, and it largely decides the '
        "treatment. The last comparison took each patient as independent, so its intervals may be "
        "too narrow."
    )


def _missing(message: str, title: str) -> NoReturn:
    st.info(message, icon=":material/info:")
    with st.container(key="missing-step"):
        st.page_link(SCREENS[title].file, label=f"Go to {title}", icon=":material/arrow_forward:")
    end_screen()
