"""Start the dashboard as a user would, and open the example and every screen in Chromium.

    PYTHONPATH=. .venv/bin/python .ci/open_dashboard.py FOLDER COMMAND...

COMMAND runs in FOLDER. It must ask for a browser to be opened, and that address is the one tried.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import Dashboard, launch
from tests.browser.server import wait_until

SECONDS_TO_INSTALL = 1200


def visit(url: str) -> None:
    with sync_playwright() as playwright:
        dashboard = Dashboard(launch(playwright), url).open()
        dashboard.click("Liver cancer")
        expect(dashboard.page).not_to_have_title("Data · mlitr")
        for title in (
            "Study",
            "Compare",
            "Rule",
            "Validate",
            "Recommend",
            "Simulations",
            "Balance",
        ):
            dashboard.go_to(title)
            expect(dashboard.main).not_to_contain_text("No patients are loaded")
        expect(dashboard.main.locator(".js-plotly-plot").first).to_be_visible()


def main(folder: str, *command: str) -> None:
    with tempfile.TemporaryDirectory() as home:
        opened = Path(home, "opened")
        opened.touch()
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        environment |= {"MLITR_HOME": home, "BROWSER": f"sh -c 'echo %s > {opened}'"}
        with subprocess.Popen(command, cwd=folder, env=environment) as server:
            try:
                wait_until(
                    lambda: opened.read_text() or server.poll() is not None, SECONDS_TO_INSTALL
                )
                if server.poll() is not None:
                    sys.exit(f"{' '.join(command)} ended with status {server.returncode}.")
                visit(opened.read_text().strip())
            finally:
                server.terminate()
    print("The dashboard opened, and so did the example and every screen.")


if __name__ == "__main__":
    main(*sys.argv[1:])
