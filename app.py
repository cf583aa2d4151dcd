"""The dashboard's entry script: `streamlit run app.py`.

Streamlit imports it once, for the server `app`, and then runs it to draw each screen.
"""

from contextlib import suppress

import streamlit as st

from mlitr_core.assets import ASSETS
from pages.frame.ahead import prepare_next_screens
from pages.frame.downloads import take_presses
from pages.frame.markdown import input_errors
from pages.frame.other_tabs import follow_changes
from pages.frame.screens import SCREENS
from pages.frame.server.access import admit, clear_screen_at_sign_in_end, rule_file
from pages.frame.server.internals import ScreenEnded
from pages.frame.server.launch import prepare_server


def navigate() -> None:
    st.set_page_config(page_icon=ASSETS / "icon.svg", layout="wide")
    st.logo(str(ASSETS / "logo.svg"), size="large")
    st.html(ASSETS / "dashboard.css")

    if is_bedside := bool(rule_file()):
        page = st.navigation([st.Page("pages/bedside.py", title="Bedside")], position="hidden")
    else:
        page = st.navigation([screen.page() for screen in SCREENS.values()], position="top")
    st.set_page_config(page_title=f"{page.title} · mlitr")
    with suppress(ScreenEnded), input_errors():
        if admit():
            clear_screen_at_sign_in_end()
        take_presses()
        follow_changes()
        page.run()
        if not is_bedside:
            prepare_next_screens()


if __name__ == "__main__":
    navigate()
else:
    app = st.App(__file__, **prepare_server())
