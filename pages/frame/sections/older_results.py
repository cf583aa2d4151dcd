"""The offer of a new run, for results that were saved in file format 1."""

import streamlit as st

from mlitr_core.analysis import Analysis
from pages.frame import running


def offer_new_run(analysis: Analysis) -> None:
    if (
        analysis.edition.is_reproducible
        or analysis.comparison is None
        or analysis.pending is not None
    ):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            "An earlier mlitr made these results, and they are as it gave them. A new run replaces "
            "them with more accurate ones, and adds each treatment's chance of being best."
        )
        if st.button("Start a new run", icon=":material/play_arrow:"):
            running.start(analysis.comparison.settings)
