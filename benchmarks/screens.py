"""Timings of the real dashboard in Chromium. Each function returns labelled figures."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

import mlitr_core as mlitr
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from tests.browser.driver import Dashboard, launch
from tests.browser.server import Server

SCREENS = ("Data", "Study", "Balance", "Compare", "Rule", "Validate", "Recommend", "Simulations")
READING_MS = 1000
"""How long a visitor looks at a screen before the next click."""


@contextmanager
def served() -> Iterator[tuple[Dashboard, Path]]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = launch(playwright)
        with Server(folder) as server:
            yield Dashboard(browser, server.url), Path(folder)


def until_drawn(dashboard: Dashboard, action: Callable[[], object]) -> float:
    """Seconds from the action until the script has ended and nothing is loading."""
    started = dashboard.page.evaluate("performance.now()")
    action()
    return (dashboard.settle().page.evaluate("performance.now()") - started) / 1000


def visit(dashboard: Dashboard, title: str) -> float:
    link = dashboard.page.get_by_test_id("stTopNavLink").filter(has_text=title).last
    dashboard.page.wait_for_timeout(READING_MS)
    return until_drawn(dashboard, link.click)


def first_screen() -> dict[str, float]:
    with served() as (dashboard, _):
        dashboard.open()
        return {"first screen": dashboard.page.evaluate("performance.now()") / 1000}


def default_comparison(data: Path) -> dict[str, float]:
    with served() as (dashboard, _):
        dashboard.open().upload(data / "hcc-simplified.csv")
        dashboard.go_to("Study")
        dashboard.expand("Study file")
        dashboard.upload(data / "hcc-simplified.toml", "Use a study file")
        dashboard.go_to("Compare")
        started = time.perf_counter()
        dashboard.page.get_by_role("button", name="Run the comparison").click()
        dashboard.main.locator(".js-plotly-plot").first.wait_for()
        first = time.perf_counter() - started
        dashboard.wait_for_comparison()
        return {"first results": first, "finished": time.perf_counter() - started}


def example_card() -> dict[str, float]:
    """From the click on the example to its first card, going straight there on a new server."""
    with served() as (dashboard, _):
        dashboard.open().page.wait_for_timeout(READING_MS)
        started = time.perf_counter()
        dashboard.click("Liver cancer")
        dashboard.go_to("Compare")
        dashboard.click("Run the comparison")
        dashboard.go_to("Recommend")
        dashboard.main.locator(".mlitr-card").wait_for()
        return {"first card": time.perf_counter() - started}


def study_after_upload() -> dict[str, float]:
    """The first visit to Study with a new table of 5,000 patients, whose study is guessed."""
    with served() as (dashboard, folder):
        draw_hcc(5000).to_csv(folder / "registry.csv", index=False)
        dashboard.open().upload(folder / "registry.csv")
        return {"Study": visit(dashboard, "Study")}


def clicks() -> dict[str, float]:
    """Each screen's first and second visit with 5,000 patients, and a new patient's card."""
    figures: dict[str, float] = {}
    with served() as (dashboard, folder):
        analysis = mlitr.fit(draw_hcc(5000), hcc_study())
        mlitr.save(analysis, folder / "registry.mlitr")
        dashboard.open_analysis(folder / "registry.mlitr")
        for turn in ("first", "again"):
            figures |= {f"{turn} {title}": visit(dashboard, title) for title in SCREENS}
        dashboard.go_to("Recommend")
        dashboard.main.get_by_role("radio", name="A new patient").click()
        field = dashboard.settle().main.get_by_role("spinbutton").first
        field.fill("61")
        figures["card"] = until_drawn(dashboard, lambda: field.press("Enter"))
    return figures
