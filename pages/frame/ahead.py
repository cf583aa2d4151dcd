"""Work that the next screen will need, done while the user reads this one."""

import json
from functools import cache

import streamlit as st

from mlitr_core.diagnostics.comparability import assess_balance, matching_of
from mlitr_core.diagnostics.confounding import assess_confounding
from mlitr_core.guess.first import guess_study
from mlitr_core.jobs.warm_up import warm_up_screens
from mlitr_core.reporting.figures.cohort import outcome_figure
from pages.frame import drafts, running, state
from pages.frame.fields import settings
from pages.frame.file_reading import stated_options, typed_columns
from pages.frame.server.internals import browser_scripts

# Plotly's 5 MB take a browser longer to load than any screen takes to draw.
_LOAD = """<script>
window.mlitrAhead ??= setTimeout(() => %s.forEach(path => import(new URL(path, location))), 100);
</script>"""


def prepare_next_screens() -> None:
    """Call once a screen has been drawn."""
    drafts.forget_deleted()
    _warm_up_server()
    with st.container(key="ahead"):
        st.html(_LOAD % json.dumps(browser_scripts()), unsafe_allow_javascript=True)
    analysis = state.current()
    if analysis is not None and analysis.study is None:
        state.cache_ahead(guess_study, typed_columns(analysis.table, stated_options(analysis)))
    if analysis is None or analysis.cohort is None or not analysis.has_patients:
        return
    cohort, last = analysis.cohort, settings.last_settings(analysis)
    state.cache_ahead(outcome_figure, cohort)
    matching = matching_of(last, analysis.edition.adaptive_matching)
    state.cache_ahead(assess_balance, cohort, matching, last.options, last.seed)
    if analysis.comparison is None:
        running.warm_up_workers()
    elif analysis.pending is None:
        state.cache_ahead(assess_confounding, cohort, analysis.comparison)


@cache
def _warm_up_server() -> None:
    state.IN_BACKGROUND.submit(warm_up_screens)
