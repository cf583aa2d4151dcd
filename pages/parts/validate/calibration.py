"""A calibration on screen, be it of held-out patients or of another cohort."""

from collections.abc import Sequence

import streamlit as st
from plotly.graph_objects import Figure

from mlitr_core.evaluation.calibration.findings import findings
from mlitr_core.evaluation.calibration.measures import Calibration
from mlitr_core.outcomes import phrases_of
from mlitr_core.reporting.figures.calibration import benefit_figure, calibration_figure
from mlitr_core.reporting.tables import calibration as tables
from mlitr_core.study.outcome_keys import StudyOutcome
from pages.frame import layout
from pages.frame.display import show_chart, show_table
from pages.frame.markdown import literal, show_warnings

_PANELS_IN_A_ROW = 3


def show_finding(
    calibration: Calibration, outcome: StudyOutcome, source: str, caution: str = ""
) -> None:
    """The sentence. `source` says whose figures were checked."""
    found = findings(calibration, outcome)
    detail = f"{found.advice} {caution}".strip()
    if found.is_wrong:
        layout.finding(found.text, detail, "caution")
    else:
        layout.finding(found.text, detail, "good" if found.figures == "holds" else "neutral")
    st.caption(literal(source))


def show_calibration(
    calibration: Calibration, outcome: StudyOutcome, arms: Sequence[str], name: str
) -> None:
    """The pictures and the tables. `arms` are all of the rule's, which settle the colours.

    `name`, such as "held-out", tells these charts and downloads from others on the screen.
    """
    show_warnings(findings(calibration, outcome).notes)
    checked = [each.arm for each in calibration.arms if each.groups]
    if checked:
        st.markdown(f"**Predicted and observed {literal(phrases_of(outcome).names.figure)}**")
        _show_panels(
            {
                f"Predicted against observed with {arm} ({name})": calibration_figure(
                    calibration, outcome, arms, arm
                )
                for arm in checked
            }
        )
        st.caption(tables.groups_caption(outcome))
    if checked and calibration.causes:
        st.markdown(f"**{literal(tables.causes_title(outcome))}**")
        _show_panels(
            {
                f"Predicted against observed risk of {cause} ({name})": calibration_figure(
                    own, outcome, arms, cause=cause
                )
                for cause, own in calibration.causes.items()
            }
        )
        st.caption("Each treatment has its colour, as above.")
    if benefit := calibration.benefit:
        st.markdown("**Did those predicted to gain most really gain most?**")
        picture, words = st.columns([3, 2], gap="medium", vertical_alignment="center")
        with picture:
            show_chart(
                benefit_figure(benefit, outcome), f"Predicted against observed gain ({name})"
            )
        words.caption(tables.BENEFIT_CAPTION)
    beside = ", and beside a plain model" if calibration.has_reference else ""
    with st.expander(f"The figures as tables{beside}", key=f"tables-{name}"):
        show_table(tables.arms_table(calibration, outcome), f"{name}-calibration")
        if calibration.causes:
            show_table(tables.causes_table(calibration, outcome), f"{name}-calibration-by-cause")
        st.caption(tables.SLOPE_CAPTION)
        show_table(tables.accuracy_table(calibration, outcome), f"{name}-accuracy")
        st.caption(tables.accuracy_caption(outcome))
        if checked:
            show_table(tables.groups_table(calibration, outcome), f"{name}-risk-groups")
        if benefit:
            show_table(tables.benefit_table(benefit, outcome), f"{name}-gain-groups")


def _show_panels(figures: dict[str, Figure]) -> None:
    """Small figures side by side, by their descriptions."""
    panels = list(figures.items())
    for start in range(0, len(panels), _PANELS_IN_A_ROW):
        columns = st.columns(min(max(len(panels), 2), _PANELS_IN_A_ROW))
        for column, (description, figure) in zip(columns, panels[start:], strict=False):
            with column:
                show_chart(figure, description)
