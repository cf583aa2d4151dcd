"""Every use of Streamlit's private parts. If one has changed, the server does not start."""

import secrets
import threading
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

import streamlit as st
from streamlit.runtime.scriptrunner import StopException

from mlitr_core.serving import CLAIMS

# What neither a config.toml nor the environment may change.
_FIXED_OPTIONS: dict[str, object] = {
    "browser.gatherUsageStats": False,
    "client.allowedOrigins": [],  # pages that may steer this one with messages
    "global.developmentMode": False,
    "global.e2eTest": False,  # lets a visitor stop the server
    "logger.enableRich": False,  # prints errors past the log's filter
    "server.corsAllowedOrigins": [],
    "server.enableAgentApi": False,  # runs the screens for callers without a browser
    "server.enableCORS": True,
    "server.enableStaticServing": False,
    "server.enableXsrfProtection": True,
    "server.trustedUserHeaders": {},  # lets a request's headers say who is signed in
}
_KEPT_IN_COOKIE = (*CLAIMS, "origin", "is_logged_in", "provider")  # the last three are Streamlit's
_LONGEST_ID_TOKEN = 4000
_LONGEST_HEADER = 65536
_SECONDS_TO_FETCH = 60
_SLOW_TO_LOAD = ("PlotlyChart", "DataFrame")


class ScreenEnded(StopException):
    """The entry script catches it. In a callback or a fragment, Streamlit takes it for a stop."""


def end_screen() -> NoReturn:
    """Draw no more of this screen, but let the script run to its end.

    Only then does Streamlit drop the last screen's timed fragments. After `st.stop`, a tick that is
    already on its way would draw one over whatever now stands in its place.
    """
    raise ScreenEnded


def adapt_streamlit() -> None:
    """Call once, before the server is built."""
    try:
        _fix_options()
        _give_downloads_their_own_addresses()
        _keep_sign_in_cookies_small()
        _turn_off_old_router()
    except Exception as error:
        raise SystemExit(
            f"mlitr cannot keep patient data private on Streamlit {st.__version__} ({error}). "
            "Start it with python run.py, which installs a version that was tested."
        ) from error


@cache
def browser_scripts() -> list[str]:
    """The addresses of the browser's code for charts and tables, if it is where it used to be."""
    folder = Path(st.__file__).parent / "static"
    found = (path for name in _SLOW_TO_LOAD for path in folder.glob(f"static/js/{name}.*.js"))
    return [path.relative_to(folder).as_posix() for path in found]


def _fix_options() -> None:
    from streamlit import config

    def fix() -> None:
        for name, value in _FIXED_OPTIONS.items():
            config.set_option(name, value)
            if st.get_option(name) != value:
                raise RuntimeError(f"{name} cannot be set")

    fix()
    config.on_config_parsed(fix, force_connect=True)  # an edited config.toml is read again


def _give_downloads_their_own_addresses() -> None:
    """Streamlit names a file by a hash of samples of it, which another file can share.

    It also drops the file once any two scripts have ended, which on a busy server can be before
    the browser has fetched it.
    """
    from streamlit.runtime import memory_media_file_storage as media
    from streamlit.runtime.media_file_storage import MediaFileKind

    storage = media.MemoryMediaFileStorage
    delete_now = storage.delete_file

    def delete_later(*arguments: object) -> None:
        timer = threading.Timer(_SECONDS_TO_FETCH, delete_now, arguments)
        timer.daemon = True
        timer.start()

    storage.delete_file = delete_later  # type: ignore[method-assign, assignment]
    media._calculate_file_id = lambda *_, **__: secrets.token_hex(32)
    names = {
        storage("/media").load_and_get_id(b"same", "text/csv", MediaFileKind.DOWNLOADABLE)
        for _ in range(2)
    }
    if len(names) == 1:
        raise RuntimeError("downloads share addresses")


def _keep_sign_in_cookies_small() -> None:
    """Streamlit puts every claim in cookies, and a list of groups can outgrow a request's header.

    The ID token serves only as a hint to the provider at sign-out, so a long one is left out.
    """
    from streamlit.web.server.starlette import starlette_auth_routes as routes
    from websockets import http11

    set_cookies = routes._set_auth_cookie

    async def set_small_cookies(
        response: Any, user_info: dict[str, Any], tokens: dict[str, Any], **more: Any
    ) -> None:
        claims = {name: user_info[name] for name in _KEPT_IN_COOKIE if name in user_info}
        token = tokens.get("id_token", "")
        hint = {"id_token": token} if 0 < len(token) <= _LONGEST_ID_TOKEN else {}
        await set_cookies(response, claims, hint, **more)

    routes._set_auth_cookie = set_small_cookies
    # A browser also sends whatever large cookies it already holds for this host.
    http11.MAX_LINE_LENGTH = max(http11.MAX_LINE_LENGTH, _LONGEST_HEADER)


def _turn_off_old_router() -> None:
    """A folder named `pages` turns it on. It answers a first visit with "Page not found"."""
    from streamlit.runtime.pages_manager import PagesManager

    PagesManager.uses_pages_directory = False
