"""Start and stop the server. `mlitr app` runs this, with Streamlit's flags as its arguments."""

import gc
import signal
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import streamlit as st
from starlette.middleware import Middleware
from streamlit.web import cli

from mlitr_core.assets import DASHBOARD
from mlitr_core.errors import InputError
from mlitr_core.serving import AllowList
from pages.frame import running, state
from pages.frame.server import access
from pages.frame.server.bedside import prepare_bedside
from pages.frame.server.gate import Gate
from pages.frame.server.internals import adapt_streamlit
from pages.frame.server.logs import withhold_error_messages, withhold_every_message


def prepare_server() -> dict[str, Any]:
    """Make this process fit to serve patient data, and return the arguments for `st.App`."""
    adapt_streamlit()
    try:
        if access.uses_sign_in():
            AllowList.from_secrets(st.secrets)
        if access.rule_file():
            prepare_bedside()
            withhold_every_message()
    except InputError as error:
        raise SystemExit(f"Error: {error}") from error
    withhold_error_messages()
    gc.freeze()  # or every full collection would walk the libraries, and stall a screen
    return {"middleware": [Middleware(Gate)], "lifespan": _lifespan}


@asynccontextmanager
async def _lifespan(_: object) -> AsyncIterator[None]:
    if not st.get_option("server.headless"):  # `streamlit run` opens none for an `st.App`
        host, port = map(st.get_option, ("browser.serverAddress", "server.port"))
        address = f"http://{host}:{port}/{st.get_option('server.baseUrlPath').strip('/')}"
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    try:
        yield
    finally:
        state.IN_BACKGROUND.shutdown(wait=False, cancel_futures=True)
        running.pool().close()  # or Ctrl+C would wait for the folds in hand


if __name__ == "__main__":
    # The server stops itself on these and then repeats the signal, which would look like a crash.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit())
    cli.main(["run", str(DASHBOARD / "app.py"), *sys.argv[1:]], prog_name="streamlit")
