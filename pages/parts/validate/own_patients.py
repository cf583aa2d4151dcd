"""Whether the figures came true in the comparison's held-out patients."""

from dataclasses import replace

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.calibration.findings import why_unchecked
from pages.frame import layout, running
from pages.frame.fields import settings
from pages.parts.validate.calibration import show_calibration, show_finding


def show_own_patients(analysis: Analysis, cohort: Cohort) -> None:
    comparison = analysis.comparison
    if comparison is None or comparison.calibration is None:
        layout.finding("The numbers have not been checked yet.", why_unchecked(comparison))
        _offer_check(analysis)
        return
    source = (
        "Each patient's figures came from a model fitted without that patient. That does not show "
        "how they would do in another hospital."
    )
    if not analysis.rule_is_primary:
        source += (
            " They are the figures of the comparison's primary method. Those of the rule in use "
            "can differ a little."
        )
    show_finding(comparison.calibration, cohort.shown_outcome, source, analysis.unfinished)
    show_calibration(comparison.calibration, cohort.shown_outcome, cohort.arms, "held-out")


def _offer_check(analysis: Analysis) -> None:
    """A run with the last settings, but cross-fitted and about the rule in use."""
    if analysis.pending is not None or analysis.rule is None:
        return
    if st.button("Start a new run", icon=":material/play_arrow:", type="primary"):
        last = settings.last_settings(analysis)
        methods = tuple(dict.fromkeys([analysis.rule.method, *last.methods]))
        repeats = None if last.protocol == "paper" else last.repeats
        running.start(replace(last, methods=methods, repeats=repeats, protocol="cross-fitted"))
