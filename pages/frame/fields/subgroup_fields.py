"""Adding and removing a study's subgroups, as Study and Compare both do."""

from collections.abc import Sequence

import streamlit as st

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.subgroups import new_subgroup
from pages.frame.fields.numbers import number_field
from pages.frame.markdown import input_errors, literal, show_error


def edit_subgroups(stated: Sequence[str], cohort: Cohort | None, key: str) -> list[str] | None:
    """The subgroups as they should now be, if the user has just changed them. Without a `cohort`
    they can only be removed."""
    added = _pick(stated, cohort, key) if cohort else None
    known = cohort.subgroups if cohort else {}
    with st.container(horizontal=True, gap="xsmall"):
        for name in stated:
            label = literal(f"Remove: {known[name].label if name in known else name}")
            if st.button(label, f"{key}-remove-{name}", icon=":material/close:", wrap=True):
                return [other for other in stated if other != name]
    return None if added is None else [*stated, added]


def _pick(stated: Sequence[str], cohort: Cohort, key: str) -> str | None:
    study = cohort.study
    columns = list(dict.fromkeys([*study.covariates, *filter(None, [study.centre])]))
    left, right = st.columns(2, vertical_alignment="bottom")
    column = left.selectbox("Group patients by", columns, format_func=study.label, key=f"{key}-by")
    cut = None
    with right.form(f"{key}-add", border=False):
        row = st.container(horizontal=True, vertical_alignment="bottom")
        if column in cohort.covariates and not cohort.is_coded(column):
            with row:
                tip = "Sets those with at least this value against the rest."
                cut = number_field("Split at (optional)", key=f"{key}-cut-{column}", help=tip)
        if not row.form_submit_button("Add the subgroup", icon=":material/add:"):
            return None
    if cut and cut.fault:
        show_error(cut.fault)
        return None
    with input_errors():
        return new_subgroup(cohort, stated, column, cut.number if cut else None)
    return None
