"""The guard inside the app. These tests open no socket."""

import asyncio
import queue
import time
import tomllib
import webbrowser
from contextlib import contextmanager
from functools import cache
from unittest import mock
from unittest.mock import Mock

import pytest
import streamlit as st
from streamlit import config, net_util
from streamlit.components.v2 import manifest_scanner
from streamlit.runtime.context import ContextProxy, StreamlitHeaders
from streamlit.testing.v1 import AppTest
from streamlit.web import bootstrap

from mlitr_core.serving import EXPOSED
from mlitr_core.storage.workspace import Workspace
from pages.frame.screens import SCREENS
from pages.frame.server import launch
from tests import cohorts
from tests.browser.server import ROOT
from tests.test_serving import ANA, AUTH

SETTINGS = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())


@contextmanager
def option(name, value):
    before = config.get_option(name)
    config.set_option(name, value)
    try:
        yield
    finally:
        config.set_option(name, before)


# Each new app would otherwise search every installed package for components again.
SCANNING_ONCE = mock.patch.object(
    manifest_scanner, "scan_component_manifests", cache(manifest_scanner.scan_component_manifests)
)


def first_run(script, address, secrets=None):
    app = AppTest.from_file(str(ROOT / script), default_timeout=120)
    app.secrets = secrets or {}
    with option("server.address", address), SCANNING_ONCE:
        app.run()
    assert not app.exception
    return app


def is_refused(app):
    return [error.value for error in app.error] == [EXPOSED] and not (app.button or app.title)


def test_streamlit_run_listens_on_loopback_with_telemetry_off():
    assert SETTINGS["browser"]["gatherUsageStats"] is False
    assert first_run("app.py", SETTINGS["server"]["address"]).title[0].value == "Data"


def test_streamlit_run_looks_up_no_address_to_print(monkeypatch, capsys):
    for lookup in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, lookup, lambda: pytest.fail("looked up"))
    with (
        option("browser.serverAddress", SETTINGS["browser"]["serverAddress"]),
        option("server.address", "0.0.0.0"),
        option("server.headless", True),
    ):
        bootstrap._print_url(is_running_hello=False)
    assert "http://127.0.0.1" in capsys.readouterr().out


def test_streamlit_run_opens_a_browser(monkeypatch):
    async def start_and_stop():
        async with launch._lifespan(None):
            pass

    opened = queue.Queue()
    monkeypatch.setattr(webbrowser, "open", opened.put)
    monkeypatch.setattr(launch, "running", Mock())
    monkeypatch.setattr(launch, "state", Mock())
    with option("server.headless", False), option("server.port", 8600):
        asyncio.run(start_and_stop())
    assert opened.get(timeout=120).endswith(":8600/")


@pytest.mark.parametrize("address", ["0.0.0.0", None])
def test_beyond_loopback_the_app_shows_only_a_refusal(address):
    assert is_refused(first_run("app.py", address))


@pytest.mark.parametrize("title", SCREENS)
def test_a_screen_that_streamlit_runs_without_the_entry_script_refuses_too(title):
    assert is_refused(first_run(SCREENS[title].file, "0.0.0.0"))


@pytest.mark.parametrize("header", [("X-Forwarded-For", "192.0.2.1"), ("Host", "mlitr.example")])
def test_a_proxy_in_front_of_a_local_server_is_refused(header, monkeypatch):
    monkeypatch.setattr(ContextProxy, "headers", StreamlitHeaders([header]))
    assert is_refused(first_run("app.py", "127.0.0.1"))


def test_a_demo_may_be_served_beyond_loopback(monkeypatch):
    monkeypatch.setenv("MLITR_DEMO", "1")
    assert first_run("app.py", "0.0.0.0").title[0].value == "Data"


@pytest.mark.parametrize("demo", ["0", "1"])
def test_a_demo_takes_no_file_of_patients(demo, data_folder, monkeypatch):
    monkeypatch.setenv("MLITR_DEMO", demo)
    workspace = Workspace(None if demo == "1" else data_folder / "analyses")
    app = first_run("app.py", "127.0.0.1")
    app.session_state["workspace"] = workspace
    app.session_state["analysis"] = workspace.add(cohorts.fitted())
    with option("server.address", "127.0.0.1"):
        app.switch_page(SCREENS["Recommend"].file).run()
        app.segmented_control[0].set_value("Many patients").run()
    assert not app.exception
    assert len(app.file_uploader) == (demo == "0")


def test_sign_in_without_an_allow_list_lets_nobody_in():
    app = first_run("app.py", "0.0.0.0", {"auth": {"client_id": "mlitr"}})
    assert "sign-in settings" in app.error[0].value
    assert not app.button


@pytest.mark.parametrize(("hours_ago", "title"), [(11.9, "Data"), (12.1, "Welcome to mlitr")])
def test_a_sign_in_lasts_twelve_hours(hours_ago, title, monkeypatch):
    claims = {"iss": "provider", "sub": "ana", "email": "ana@clinic.example", "is_logged_in": True}
    monkeypatch.setattr(st, "user", claims | {"iat": time.time() - 3600 * hours_ago})
    assert first_run("app.py", "0.0.0.0", {"auth": AUTH, "mlitr": ANA}).title[0].value == title
