"""Downloads, in Streamlit's own file store as the server adapts it."""

import asyncio
import logging
import time

import pytest
import streamlit as st
from streamlit import config
from streamlit.proto.BackMsg_pb2 import BackendOperationRequest
from streamlit.runtime import backend_operation_handler as operations
from streamlit.runtime import memory_media_file_storage as media
from streamlit.runtime.media_file_manager import MediaFileManager

from pages.frame import downloads
from pages.frame.server import internals
from pages.frame.server.logs import withhold_error_messages
from tests.browser.server import wait_until
from tests.pages.test_guard import option

CELL = "Ada Lovelace"
Storage = media.MemoryMediaFileStorage


@pytest.fixture
def adapt(monkeypatch):
    """`adapt_streamlit`, for this test only."""
    monkeypatch.setattr(media, "_calculate_file_id", media._calculate_file_id)
    monkeypatch.setattr(Storage, "delete_file", Storage.delete_file)
    monkeypatch.setattr(internals, "_FIXED_OPTIONS", {})
    monkeypatch.setattr(config, "on_config_parsed", lambda *_, **__: None)
    return internals.adapt_streamlit


@pytest.fixture
def files(adapt):
    adapt()
    return MediaFileManager(Storage("/media"))


@pytest.fixture
def log(caplog, monkeypatch):
    monkeypatch.setattr(operations._LOGGER, "handlers", [caplog.handler])
    before = logging.getLogRecordFactory()
    with option("client.showErrorDetails", "none"):
        withhold_error_messages()
    yield caplog
    logging.setLogRecordFactory(before)


def click(files, content):
    """The address that the browser is given, which is empty after an error."""
    request = BackendOperationRequest()
    request.deferred_file.file_id = files.add_deferred(content, "text/csv", "0", "patients.csv")
    answer = asyncio.run(operations.DeferredFileHandler(lambda: files).handle(request, "tab"))
    return answer.deferred_file.url


def fetch(files, address):
    return files.read_file(address.removeprefix("/media/")).content


def test_large_files_of_one_length_keep_their_own_patients(files):
    tables = [b"," * 100_000 + name + b"," * 2_000_000 for name in (b"Ada", b"Bea")]
    addresses = [click(files, lambda table=table: table) for table in tables]
    assert [fetch(files, address).strip(b",") for address in addresses] == [b"Ada", b"Bea"]


def test_knowing_a_file_does_not_give_its_address(files):
    assert click(files, lambda: b"same") != click(files, lambda: b"same")


def test_a_file_outlasts_other_visitors_clicks(files):
    address = click(files, lambda: b"mine")
    for _ in range(3):
        files.remove_orphaned_files()
    assert fetch(files, address) == b"mine"


def test_a_file_is_dropped_in_the_end(files, monkeypatch):
    monkeypatch.setattr(internals, "_SECONDS_TO_FETCH", 0)
    address = click(files, lambda: b"mine")
    for _ in range(2):
        files.remove_orphaned_files()
    wait_until(lambda: files.read_file(address.removeprefix("/media/")) is None)


def test_no_server_starts_if_streamlit_names_files_another_way(adapt, monkeypatch):
    monkeypatch.setattr(Storage, "load_and_get_id", lambda _, data, *__: str(hash(data)))
    with pytest.raises(SystemExit, match="downloads share addresses"):
        adapt()


def test_no_server_starts_if_streamlit_renames_an_option(adapt, monkeypatch):
    monkeypatch.setattr(internals, "_FIXED_OPTIONS", {"server.noLongerThere": False})
    with pytest.raises(SystemExit, match="noLongerThere"):
        adapt()


@pytest.mark.parametrize(("seconds_left", "is_given"), [(3600, True), (-1, False)])
def test_a_button_left_on_screen_gives_nothing_after_the_sign_in(
    seconds_left, is_given, files, monkeypatch
):
    offered = []
    monkeypatch.setattr(st, "download_button", lambda _, data, *__, **___: offered.append(data))
    monkeypatch.setattr(downloads, "sign_in_end", lambda: time.time() + seconds_left)
    downloads.download_button("Download", lambda: b"rows", "patients.csv")
    assert bool(click(files, *offered)) is is_given


def test_a_failed_download_logs_where_it_arose_but_not_what_it_quoted(files, log):
    assert not click(files, lambda: float(CELL))
    assert "float(CELL)" in log.text
    assert "ValueError" in log.text
    assert CELL not in log.text


@pytest.mark.parametrize("name", ["mlitr", "streamlit.error_util", "uvicorn.error"])
def test_so_does_any_other_error(name, log, monkeypatch):
    logger = logging.getLogger(name)
    monkeypatch.setattr(logger, "handlers", [log.handler])
    try:
        float(CELL)
    except ValueError:
        logger.exception("A fault")
    assert "float(CELL)" in log.text
    assert CELL not in log.text
