import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import Dashboard, find_chromium, launch
from tests.browser.server import Server

# With no graphics card, animations cost a fifth of a test. Nor is code loaded before it is needed.
SPARING = """
window.mlitrAhead = true;
addEventListener("DOMContentLoaded", () => document.head.insertAdjacentHTML("beforeend",
    "<style>*, ::before, ::after {animation: none !important; transition: none !important}</style>"
));
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Playwright holds this thread's event loop, so it is stopped before other modules run."""
    if find_chromium() is None:
        excuse = pytest.fail if os.environ.get("MLITR_REQUIRE_BROWSER") else pytest.skip
        excuse("No browser found: install Chromium or Chrome, or set MLITR_CHROMIUM to its path")
    with sync_playwright() as playwright:
        profile = tmp_path_factory.getbasetemp() / "chromium"
        browser = launch(playwright, "--js-flags=--no-maglev --no-turbofan", profile=profile)
        yield browser
        browser.contexts[0].close()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One server for all tests that do not need their own. It shows errors in full."""
    details = {"STREAMLIT_CLIENT_SHOW_ERROR_DETAILS": "full"}
    with Server(tmp_path_factory.mktemp("server"), environment=details) as running:
        yield running


@pytest.fixture
def visit(browser):
    """Make visitors to a server. None of their pages may request anything from elsewhere."""
    visitors = []

    def new_visitor(server, provider=None, context=None):
        visitors.append(Dashboard(browser, server.url, provider, context))
        visitors[-1].page.add_init_script(SPARING)
        return visitors[-1].open()

    yield new_visitor
    for visitor in visitors:
        (visitor.page if visitor.context is browser.contexts[0] else visitor.context).close()
    assert [url for visitor in visitors for url in visitor.outside_requests] == []


@pytest.fixture
def dashboard(visit, server, browser):
    """A new tab on the Data screen."""
    return visit(server, context=browser.contexts[0])
