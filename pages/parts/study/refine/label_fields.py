"""Labels for the columns that a study uses, and for their codes."""

from typing import Any

import streamlit as st

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reading.columns import FEW_VALUES
from pages.frame.markdown import literal
from pages.parts.study.bound import UNLABELLED, type_in
from pages.parts.study.draft import Draft
from pages.parts.study.vocabulary import Vocabulary

_SHORT_CODE = 2
_ROW: dict[str, Any] = {"horizontal": True, "vertical_alignment": "center", "gap": "xsmall"}


def edit_labels(draft: Draft, _: Cohort | None) -> None:
    words, labels = draft.words, draft.refinements.labels
    st.caption(
        "Screens, cards and reports use these words in place of the file's names and codes. Put "
        "the unit in the label, as in Albumin (g/L). A blank keeps the file's own."
    )
    labelled = [name for name in words.columns.table.columns if labels.is_stated(name)]
    for name in dict.fromkeys([*draft.used, *labelled]):
        title, label, codes = st.columns([3, 4, 7], vertical_alignment="center")
        title.markdown(literal(name))
        with label:
            place = labels.for_column(name)
            type_in(literal(f"Label for {name}"), place, placeholder="Label", **UNLABELLED)
        with codes.container(**_ROW):
            for code in () if name in draft.treatment else _codes(name, words):
                with st.container(**_ROW, width="content", wrap=False):
                    st.markdown(literal(f"{code} ="))
                    place = labels.for_code(name, code)
                    type_in(literal(f"Label for {code} in {name}"), place, width=120, **UNLABELLED)


def _codes(name: str, words: Vocabulary) -> list[str]:
    """The values that have a label, or that look as if they need one."""
    column = words.columns[name]
    if len(column.texts) > FEW_VALUES or words.is_test(name):
        return [code for code in column.counts if words.labels.has_code(name, code)]
    is_coded = column.kind == "number" or all(len(code) <= _SHORT_CODE for code in column.counts)
    return [code for code in column.counts if is_coded or words.labels.has_code(name, code)]
