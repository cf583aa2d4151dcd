"""Who is in the study: criteria, each with its count."""

import numpy as np
import streamlit as st

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.wording.grammar import counted
from pages.parts.study.bound import action
from pages.parts.study.conditions import Condition
from pages.parts.study.draft import Draft
from pages.parts.study.refine.condition_builder import build_condition, condition_footer


def edit_criteria(draft: Draft, _: Cohort | None) -> None:
    criteria, words = draft.refinements.include, draft.words
    st.caption(
        "Keep only some patients, such as one centre or one age group. Use only what was known "
        "before treatment. Each criterion is a step of the patient flow."
    )
    left = np.ones(len(words.columns.table), bool)
    for condition in criteria:
        with st.container(border=True, key=f"criterion-{condition.key}", gap="xsmall"):
            count = ""
            if (answers := build_condition(condition, words, "Keep if")) is not None:
                before, unknown = int(left.sum()), int(np.isnan(answers[left]).sum())
                left = left & (answers == 1)
                count = f"Keeps {left.sum():,} of {counted(before, 'row')}."
                count += f" For {unknown:,} of those left out, it is not known." * bool(unknown)
            with condition_footer(condition, words, count):
                action("Remove", "delete", condition.key, criteria.remove, condition)
    st.button(
        "Add a criterion", icon=":material/add:", on_click=lambda: criteria.append(Condition())
    )
