"""Keep patients' values out of the server's log."""

import logging
import traceback
from typing import Any

import streamlit as st

# It sees no patients, and its messages say what is wrong with the sign-in settings.
_SIGN_IN_LOGGER = "streamlit.web.server.starlette.starlette_auth_routes"


def withhold_error_messages() -> None:
    """Make every logger say where an error arose but not its message, which may quote a cell.

    Call once. Whoever asked Streamlit for full details gets them.
    """
    if st.get_option("client.showErrorDetails") == "full":
        return
    make_record = logging.getLogRecordFactory()

    def without_message(*args: Any, **kwargs: Any) -> logging.LogRecord:
        record = make_record(*args, **kwargs)
        if record.exc_info and record.exc_info[1] and record.name != _SIGN_IN_LOGGER:
            record.exc_text, record.exc_info = _places(record.exc_info[1]), None
        return record

    logging.setLogRecordFactory(without_message)


def withhold_every_message() -> None:
    """For a bedside page: a record says only where it arose, whatever the settings ask for."""
    make_record = logging.getLogRecordFactory()

    def only_place(*args: Any, **kwargs: Any) -> logging.LogRecord:
        record = make_record(*args, **kwargs)
        if record.name != _SIGN_IN_LOGGER:
            place = f"{record.levelname} at {record.pathname}:{record.lineno}"
            record.msg, record.args = f"{place} (message withheld)", ()
            if record.exc_info:
                record.exc_text, record.exc_info = _places(record.exc_info[1]), None
        return record

    logging.setLogRecordFactory(only_place)
    logging.captureWarnings(True)
    logging.disable(logging.INFO)


def _places(error: BaseException | None) -> str:
    """The tracebacks of an error and of those that caused it, the earliest first."""
    chain: list[BaseException] = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return "\n".join(
        "".join(traceback.format_tb(each.__traceback__))
        + f"{type(each).__name__} (message withheld)"
        for each in reversed(chain)
    )
