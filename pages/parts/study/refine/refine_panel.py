"""The one closed section that holds all that most studies do without."""

import streamlit as st

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from pages.frame.fields.subgroup_fields import edit_subgroups
from pages.frame.markdown import show_error
from pages.parts.study.draft import Draft
from pages.parts.study.refine.arm_rules import edit_eligibility, edit_guidelines
from pages.parts.study.refine.criteria import edit_criteria
from pages.parts.study.refine.label_fields import edit_labels
from pages.parts.study.refine.new_columns import edit_new_columns


def _edit_subgroups(draft: Draft, cohort: Cohort | None) -> None:
    st.caption(
        "Groups of patients within which Compare sets the treatments against each other. Name them "
        "before the first run: later ones are marked as added after results were seen."
    )
    stated = draft.refinements.subgroups
    if (wanted := edit_subgroups(stated, cohort, f"{draft.session.scope}-subgroups")) is not None:
        stated[:] = wanted
        st.rerun()


_TITLE = "Refine the question: who is in, scores, who may have what, guidelines, subgroups, labels"
_TABS = {
    "Who is in": edit_criteria,
    "Scores and new columns": edit_new_columns,
    "Who may have what": edit_eligibility,
    "Guidelines": edit_guidelines,
    "Subgroups": _edit_subgroups,
    "Labels": edit_labels,
}


def refine(draft: Draft, cohort: Cohort | None) -> None:
    """Only the open tab is drawn. The screen's top is out of sight, so its error is repeated."""
    section = st.expander(_TITLE, key="refine", icon=":material/tune:", on_change="rerun")
    if not section.open:
        return
    with section:
        tabs = st.tabs(list(_TABS), key="refine-tab", on_change="rerun")
        for tab, edit in zip(tabs, _TABS.values(), strict=True):
            if tab.open:
                with tab:
                    edit(draft, cohort)
        if draft.fault and not any(isinstance(each, InputError) for each in draft.words.shown):
            show_error(draft.fault)
