"""The guards of the bedside page. These tests open no socket."""

import asyncio
import logging
import time
import warnings

import pytest
import streamlit as st

import mlitr_core as mlitr
from mlitr_core.serving import RULE_VARIABLE, served_rule
from mlitr_core.sharing.words import WITHOUT_PATIENTS
from mlitr_core.storage.workspace import Workspace
from pages.frame.screens import SCREENS
from pages.frame.server.gate import Gate
from pages.frame.server.logs import withhold_every_message
from tests import cohorts
from tests.pages.test_guard import first_run, option
from tests.test_serving import ANA, AUTH

MARK = "61.7319"


@pytest.fixture(scope="module")
def rule_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("bedside") / "rule.mlitr"
    mlitr.export(cohorts.fitted(), path)
    return path


@pytest.fixture
def bedside(rule_file, monkeypatch):
    monkeypatch.setenv(RULE_VARIABLE, str(rule_file))


def html(app):
    return " ".join(each.proto.body for each in app.get("html"))


def test_beyond_loopback_it_gives_a_card_and_takes_and_keeps_no_file(bedside, data_folder):
    app = first_run("app.py", "0.0.0.0")
    with option("server.address", "0.0.0.0"):
        app.text_input[0].set_value("1").run()
    assert not app.exception
    assert 'aria-label="Patient card"' in html(app)
    assert WITHOUT_PATIENTS in html(app)
    assert not [*app.file_uploader, *app.get("download_button"), *app.get("page_link")]
    assert not app.query_params
    assert not list(data_folder.iterdir())


def test_it_cannot_reach_the_analyses_saved_on_its_computer(bedside, data_folder):
    Workspace(data_folder / "analyses").add(cohorts.fitted())
    app = first_run(SCREENS["Data"].file, "0.0.0.0")  # as if it had been run without `app.py`
    assert "Open" not in [button.label for button in app.button]


@pytest.mark.parametrize(("email", "is_shown"), [("ana@clinic.example", True), ("x@y.z", False)])
def test_with_sign_in_only_listed_accounts_see_the_form(bedside, monkeypatch, email, is_shown):
    settings = {"auth": AUTH, "mlitr": ANA}
    assert not first_run("app.py", "0.0.0.0", settings).text_input
    claims = {"iss": "provider", "sub": "a", "email": email, "is_logged_in": True}
    monkeypatch.setattr(st, "user", claims | {"iat": time.time()})
    assert bool(first_run("app.py", "0.0.0.0", settings).text_input) == is_shown


def test_a_file_with_patients_is_not_served(tmp_path):
    mlitr.save(cohorts.fitted(), tmp_path / "full.mlitr")
    with pytest.raises(mlitr.InputError, match="mlitr export"):
        served_rule(str(tmp_path / "full.mlitr"))


@pytest.mark.parametrize(
    ("variable", "status"), [(RULE_VARIABLE, 403), ("MLITR_DEMO", 403), ("MLITR_JOBS", 204)]
)
def test_a_server_that_keeps_nothing_refuses_an_upload_from_its_own_page(
    variable, status, monkeypatch
):
    sent = []

    async def send(message):
        sent.append(message)

    async def accept(scope, receive, send):
        await send({"type": "http.response.start", "status": 204, "headers": []})

    monkeypatch.setenv(variable, "1")
    headers = [(b"host", b"127.0.0.1:1"), (b"origin", b"http://127.0.0.1:1")]
    upload = {"type": "http", "scheme": "http", "method": "PUT", "headers": headers}
    asyncio.run(Gate(accept)(upload, None, send))
    assert sent[0]["status"] == status


def test_the_log_says_where_and_never_what(caplog):
    factory, log = logging.getLogRecordFactory(), logging.getLogger("any")
    caplog.set_level(logging.DEBUG)
    try:
        withhold_every_message()
        log.debug("typed %s", MARK)
        log.error("typed %s", MARK, exc_info=ValueError(MARK))
        warnings.showwarning(MARK, UserWarning, "file", 1)
    finally:
        logging.setLogRecordFactory(factory)
        logging.captureWarnings(False)
        logging.disable(logging.NOTSET)
    assert [each.levelname for each in caplog.records] == ["ERROR", "WARNING"]
    assert "ValueError" in caplog.text
    assert MARK not in caplog.text
