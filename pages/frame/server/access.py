"""The door: every run passes `admit` before it can reach an analysis."""

import math
import os
import secrets
import time
from typing import NoReturn

import streamlit as st

from mlitr_core.serving import (
    DEMO_VARIABLE,
    EXPOSED,
    RULE_VARIABLE,
    AllowList,
    Refusal,
    is_loopback,
    names_this_computer,
    owner_of,
)
from pages.frame.markdown import show_error
from pages.frame.server.internals import end_screen

# The gate adds this header to each connection that it lets through.
STAMP_HEADER, STAMP = "x-mlitr-gate", secrets.token_hex(16)

_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Real-IP")
_UNGUARDED = (
    "This server was started without its protection against other web pages. Start it with "
    "the mlitr command."
)
_REFUSALS = {
    Refusal.NO_EMAIL: (
        "You signed in, but the sign-in provider sent no e-mail address, and this server admits "
        "people by their address. Ask whoever runs it to have the provider put the email claim "
        "in the ID token, and to check that your account has an address. Then sign out and in."
    ),
    Refusal.UNVERIFIED: (
        "The sign-in provider says that your e-mail address is not verified. Verify it there, "
        "then sign out and in."
    ),
    Refusal.NOT_LISTED: (
        "This account may not use this server. Ask whoever runs it to add your address."
    ),
}


def is_demo() -> bool:
    """Whether this server offers the examples only: no uploads, and nothing kept."""
    return os.environ.get(DEMO_VARIABLE) == "1"


def rule_file() -> str:
    """The exported rule whose bedside page is all that this server offers; "" if there is none."""
    return os.environ.get(RULE_VARIABLE, "")


def keeps_nothing() -> bool:
    """Whether this server takes no file, and has no saved analyses."""
    return is_demo() or bool(rule_file())


def uses_sign_in() -> bool:
    return not is_demo() and st.secrets.load_if_toml_exists() and "auth" in st.secrets


def is_local() -> bool:
    """Whether this server is for this computer alone."""
    return not (keeps_nothing() or uses_sign_in())


def admit() -> str | None:
    """Stop the run unless this visitor may enter. Return their account, where people sign in."""
    if is_local() and _is_exposed():
        _refuse(EXPOSED)
    headers = st.context.headers
    if headers and headers.get(STAMP_HEADER) != STAMP:  # a run with no browser has no headers
        _refuse(_UNGUARDED)
    return _signed_in_owner() if uses_sign_in() else None


def sign_in_end() -> float:
    """The Unix time at which this visitor must sign in again."""
    return AllowList.from_secrets(st.secrets).end_of(st.user) if uses_sign_in() else math.inf


@st.fragment(run_every=60)
def clear_screen_at_sign_in_end() -> None:
    """A tab that was left open must not go on showing patients."""
    if time.time() >= sign_in_end():
        st.rerun()


def _is_exposed() -> bool:
    headers = st.context.headers
    return (
        any(name in headers for name in _PROXY_HEADERS)
        or not is_loopback(st.get_option("server.address"))
        or not names_this_computer(headers.get("Host", "localhost"))
    )


def _signed_in_owner() -> str:
    allowed = AllowList.from_secrets(st.secrets)
    if not st.user.get("is_logged_in"):
        own = "your analyses. No other user can see them"
        _ask_to_sign_in(f"Sign in to open {'the bedside page' if rule_file() else own}.")
    if time.time() >= allowed.end_of(st.user):
        _ask_to_sign_in("Your sign-in has ended. Sign in again to carry on.")
    if refusal := allowed.refusal(st.user):
        st.button("Sign out", icon=":material/logout:", on_click=st.logout)
        _refuse(_REFUSALS[refusal])
    return owner_of(st.user)


def _ask_to_sign_in(invitation: str) -> NoReturn:
    st.title("Welcome to mlitr")
    st.write(invitation)
    st.button("Sign in", type="primary", icon=":material/login:", on_click=st.login)
    end_screen()


def _refuse(reason: str) -> NoReturn:
    show_error(reason)
    end_screen()
