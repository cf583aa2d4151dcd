"""The one kind of download button, and the print button. Both give what is on screen.

A button acts on the screen as it was last drawn, which lacks whatever is still being typed, and
any change from another tab. So `assets/outputs.js` holds a press back and sends a numbered ticket.
The screen is drawn again with the ticket in each button's key, and the new button is the one used.
"""

import time
from collections.abc import Callable
from typing import Any

import streamlit as st

from mlitr_core.assets import ASSETS
from pages.frame.server.access import rule_file, sign_in_end

_SCRIPT = (ASSETS / "outputs.js").read_text(encoding="utf-8")
_PRESSES = "presses"


def take_presses() -> None:
    """Call on every screen, before its buttons are drawn."""
    listener = st.components.v2.component("mlitr_outputs", js=_SCRIPT)
    with st.container(key="unseen"):
        listener(key=_PRESSES, data={"ticket": _ticket()}, on_ticket_change=lambda: None)


def download_button(
    label: str,
    content: Callable[[], bytes | str],
    file_name: str,
    mime: str | None = None,
    icon: str = ":material/download:",
    key: str | None = None,
    **options: Any,
) -> None:
    """Offer a file that is made on the click. The `options` go to Streamlit's button.

    It needs a `key` if its label can change, or is not the only such label on its screen.
    A bedside page has none, since the file would wait on the server to be fetched.
    """
    if rule_file():
        return
    end = sign_in_end()

    def while_signed_in() -> bytes | str:
        if time.time() >= end:  # the file is made outside any run, so it does not pass `admit`
            raise PermissionError("The sign-in has ended.")
        return content()

    options |= {"key": _key(key or label), "icon": icon}
    st.download_button(  # noqa: TID251
        label, while_signed_in, file_name, mime, on_click="ignore", **options
    )


def print_button(label: str) -> None:
    """Print the screen. Ctrl+P presses it too."""
    st.button(label, icon=":material/print:", key=_key("print"))


def _key(name: str) -> str:
    return f"output-{name}-{_ticket()}"


def _ticket() -> int:
    return st.session_state.get(_PRESSES, {}).get("ticket") or 0
