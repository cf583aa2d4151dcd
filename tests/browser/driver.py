"""Drive one browser tab as a user would. `dashboard.page` is the Playwright page."""

import re
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import Error as PlaywrightError
from playwright.sync_api import expect

from mlitr_core.reporting.documents.pictures import browsers
from tests.browser.runs import Runs
from tests.browser.server import wait_until

PATIENCE = 120_000
_LIST_PATIENCE = 5_000
expect.set_options(timeout=PATIENCE)

_SCREEN = {"width": 1366, "height": 768}

# What the page has been told to do, it has done two frames later.
_TWO_FRAMES = """async () => {
    for (const _ of [1, 2]) {
        await new Promise(requestAnimationFrame);
        await new Promise(done => setTimeout(done));
    }
}"""
_WATCH_NEXT_CLICK = """() => {
    window.hitOption = false;
    const note = event => { window.hitOption = !!event.target.closest('[role=option]') };
    document.addEventListener('pointerup', note, {capture: true, once: true});
}"""
_NOTHING_LOADING = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    return app?.dataset.testScriptState === 'notRunning'
        && app.dataset.testConnectionState === 'CONNECTED'
        && !!document.querySelector('[data-testid=stMain] [data-testid=stElementContainer]')
        && !document.querySelector('[data-testid=stSkeleton], [data-testid=stAppSkeleton]');
}"""


def find_chromium():
    return next(iter(browsers()), None)


def launch(playwright, *more_flags, profile=None):
    """A browser that can reach nothing but this computer. With a `profile`, a folder, its first
    context keeps compiled scripts there."""
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", *more_flags]
    flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost")
    chromium, options = playwright.chromium, {"executable_path": find_chromium(), "args": flags}
    if profile is None:
        return chromium.launch(**options)
    return chromium.launch_persistent_context(profile, viewport=_SCREEN, **options).browser


class Dashboard:
    """A visitor, with cookies of their own unless a `context` is given.

    Every request that their pages make is recorded.
    """

    def __init__(self, browser, url, provider=None, context=None):
        self.url = url
        self.requests = []
        self._provider = provider
        self.context = context or browser.new_context(viewport=_SCREEN)
        self.context.set_default_timeout(PATIENCE)
        self.context.on("request", self._record)
        self.page = self.context.new_page()
        self.page.on("websocket", lambda connection: self.requests.append(connection.url))
        self._runs = Runs(self.page)

    def _record(self, request):
        """Visits to the sign-in provider, and what its pages load, are not the dashboard's."""
        places = (request.url, request.frame.url)
        if not (self._provider and any(place.startswith(self._provider) for place in places)):
            self.requests.append(request.url)

    @property
    def outside_requests(self):
        own = ("", urlsplit(self.url).netloc)
        return [url for url in self.requests if urlsplit(url).netloc not in own]

    @property
    def main(self):
        return self.page.get_by_test_id("stMain")

    def expect_text(self, *texts):
        """Wait until the screen shows each of these."""
        for text in texts:
            expect(self.main).to_contain_text(text, use_inner_text=True)

    def expect_no_text(self, text):
        """An unfinished screen lacks any text, so first expect something that it should show."""
        expect(self.main).not_to_contain_text(text, use_inner_text=True)

    def address_with_key(self):
        """The tab's address, once the page has put the open analysis's key in it."""
        expect(self.page).to_have_url(re.compile("analysis="))
        return self.page.url

    def open(self, address=""):
        self.page.goto(address if address.startswith("http") else f"{self.url}/{address}")
        return self.settle()

    def settle(self):
        """Wait for the screen to finish drawing, and fail if it drew an exception."""
        wait_until(self._is_drawn)
        self._expect_no_exception()
        return self

    def _expect_no_exception(self):
        assert self.page.get_by_test_id("stException").all_inner_texts() == []

    def _is_drawn(self):
        begun, was_busy = self._runs.begun, self._runs.is_busy
        self.page.evaluate(_TWO_FRAMES)
        self.page.wait_for_function(_NOTHING_LOADING, polling=50)
        return not (was_busy or self._runs.is_busy) and self._runs.begun == begun

    @contextmanager
    def redrawing(self):
        """Wait for the run that an action must cause, however late the page asks for it."""
        before = self._runs.begun
        yield
        wait_until(lambda: self._is_drawn() and self._runs.begun > before)
        self._expect_no_exception()

    def go_to(self, title):
        with self.redrawing():
            self.page.get_by_test_id("stTopNavLink").filter(has_text=title).last.click()
        self.expect_screen(title)

    def expect_screen(self, title):
        expect(self.page).to_have_title(f"{title} · mlitr")
        self.settle()

    def follow(self, link, title):
        """Follow the link whose label contains `link` to the screen called `title`."""
        self.main.get_by_role("link", name=link).first.click()
        self.expect_screen(title)

    def open_menu(self):
        with self.redrawing():
            self.page.locator(".st-key-open-analysis").get_by_role("button").click()

    def click(self, name):
        """Press the first button whose label contains `name`."""
        self.page.get_by_role("button", name=name).first.click()
        self.settle()

    def expand(self, label):
        self.page.locator("summary").filter(has_text=label).first.click()
        self.settle()

    def open_tab(self, name):
        with self.redrawing():
            self.page.get_by_role("tab", name=name).click()

    def choose(self, label, *options):
        """Pick options in a selectbox or a multiselect."""
        boxes = self.page.locator("[data-testid=stSelectbox], [data-testid=stMultiSelect]")
        box = boxes.filter(has=self.page.locator("label", has_text=label)).first
        for option in options:
            self.pick(box.locator("input"), option)
            self.settle()

    def pick(self, field, option, exact=False):
        """A late scroll or redraw shuts an open list, even under the pointer, so it is opened until
        a click lands on the option."""
        offered = self.page.get_by_role("option", name=option, exact=exact).first

        def picked():
            field.click()
            field.fill(option)
            self.page.evaluate(_WATCH_NEXT_CLICK)
            with suppress(PlaywrightError):
                offered.scroll_into_view_if_needed(timeout=_LIST_PATIENCE)
                offered.click(timeout=_LIST_PATIENCE, no_wait_after=True)
            field.blur()
            return self.page.evaluate("window.hitOption")

        wait_until(picked)

    def fill(self, label, value):
        field = self.page.get_by_label(label).and_(self.page.locator("input")).first
        field.fill(str(value))
        field.press("Tab")
        self.settle()

    def upload(self, path, label=None):
        """Give a file to the first uploader, or to the one whose label contains `label`."""
        uploader = self.page.get_by_test_id("stFileUploader").filter(has_text=label).first
        with self.redrawing(), self.page.expect_response(lambda r: r.request.method == "PUT"):
            uploader.locator("input[type=file]").set_input_files(path)

    def start_download(self, name):
        """A button's file is fixed when it is drawn, so first let the screen catch up."""
        self.settle()
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name).first.click()
        return started.value

    def download(self, name):
        return Path(self.start_download(name).path()).read_bytes()

    def open_analysis(self, path):
        """Open a `.mlitr` file: the quick way to reach a later screen."""
        self.open()
        self.expand("Open a .mlitr file")
        self.upload(path, "Analysis file")
        expect(self.page).not_to_have_title("Data · mlitr")
        self.settle()

    def wait_for_comparison(self):
        self.settle()
        expect(self.page.locator(".st-key-progress")).to_have_count(0)
        self.settle()

    def screenshot(self, path, width=1366, whole=False):
        """Streamlit scrolls inside the page, so the whole screen needs a taller window."""
        self.page.set_viewport_size({"width": width, "height": 768})
        if whole:
            height = self.settle().main.evaluate("main => main.scrollHeight")
            self.page.set_viewport_size({"width": width, "height": height})
        self.settle().page.screenshot(path=path)
        self.page.set_viewport_size(_SCREEN)
