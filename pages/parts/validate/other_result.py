"""What a test on another cohort found."""

import streamlit as st

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reporting.tables import validation as tables
from mlitr_core.reporting.tables.outcomes import OutcomeTables
from mlitr_core.reporting.tables.values import share_table, value_data, value_table
from mlitr_core.validation.result import Validation
from pages.frame import layout, state
from pages.frame.display import show_table
from pages.frame.markdown import literal
from pages.frame.sections.remedies import show_findings
from pages.frame.sections.value_charts import show_outcomes, show_pairs, show_value_charts
from pages.parts.validate.calibration import show_calibration, show_finding
from pages.parts.validate.distance import offer_return


def show_result(validation: Validation, cohort: Cohort, name: str) -> None:
    """`name` tells its charts and downloads from others on the screen."""
    verdict, outcome = validation.verdict, validation.outcome
    headline, *detail = *verdict.in_brief, verdict.obstacle
    layout.finding(headline, detail, "good" if verdict.is_good else "caution")
    show_findings(validation.findings)
    if cohort.is_stand_in and not validation.is_returned:
        offer_return(validation)
    if validation.covers == "rule":
        show_value_charts(validation, outcome, name)
        st.caption("Neither the rule nor the first cohort's best was adapted to these patients.")
    layout.particulars([*verdict.particulars, tables.population_text(validation, cohort)])
    if validation.covers == "rule":
        if validation.parts:
            st.markdown("**Every outcome, by strategy**")
            show_outcomes(OutcomeTables.there(validation), name)
        with st.expander("The values as tables", key=f"values-{name}"):
            show_table(value_data(validation), f"{name}-values", value_table(validation, outcome))
            show_pairs(
                validation, outcome, f"{name}-single-treatments", bool(validation.restricted)
            )
            show_table(share_table(validation), f"{name}-shares")
    with st.expander("Who these patients are, and how they differ", key=f"patients-{name}"):
        show_table(tables.shift_table(validation, cohort), f"{name}-differences")
        st.caption(literal(" ".join([tables.SHIFT_CAPTION, *validation.read_as])))
        show_table(tables.flow_table(validation), f"{name}-patients")
    if calibration := validation.fair_calibration:
        show_finding(calibration, outcome, f"These are the card's figures, in {validation.name}.")
        show_calibration(calibration, outcome, cohort.arms, name)
    offer_removal(validation)


def offer_removal(validation: Validation) -> None:
    """It takes two buttons, so that a double click cannot reach the test that is drawn next."""
    key = f"remove-{validation.key}"
    with st.popover("Remove this test", icon=":material/delete:", type="tertiary", key=key):
        told = " What it found will still be told." * (validation.covers != "nothing")
        st.markdown(literal(f"Remove the test on {validation.name}?{told}"))
        st.button(
            "Remove it",
            key=f"{key}-for-good",
            on_click=state.update,
            args=(lambda analysis: analysis.without_validation(validation),),
        )
