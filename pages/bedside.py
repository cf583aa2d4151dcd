"""The bedside page, which is all that `mlitr app --rule` serves: a form, its card, and the note."""

import streamlit as st

from pages.frame import layout
from pages.frame.sections.rule_note import show_note
from pages.frame.server.access import admit
from pages.frame.server.bedside import in_turn, the_rule
from pages.parts.recommend.one_patient import show_one_patient

admit()
exported = the_rule()
with in_turn():
    layout.lone_header(exported.name, "Nothing that you type here is stored or logged.")
    show_one_patient(exported, exported.cohort, is_new=True)
    st.divider()
    show_note(exported)
