"""A report's figures as PNG, drawn by this computer's own browser on an offline page."""

import base64
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from plotly.offline import get_plotlyjs

from mlitr_core.reporting.documents.templates import render

SECONDS = 120
_NAMES = ("chromium", "chromium-browser", "google-chrome", "microsoft-edge")
_ON_MAC = ("Google Chrome", "Microsoft Edge", "Chromium")
_ON_WINDOWS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_FLAGS = (
    "--headless",
    "--dump-dom",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-extensions",
    "--disable-sync",
    "--disable-breakpad",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--use-mock-keychain",
    "--password-store=basic",
)
_ONE_AT_A_TIME = threading.Lock()


class NotDrawnError(Exception):
    """Its message says why, as the end of a sentence."""


def browsers() -> list[str]:
    """`MLITR_CHROMIUM` alone, or else Chromium, Chrome and Edge where they are usually found."""
    if chosen := os.environ.get("MLITR_CHROMIUM"):
        places = [chosen]
    elif sys.platform == "win32":  # a bare name would be looked for in the working folder too
        roots = map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"))
        places = [str(Path(root, name)) for root in roots if root for name in _ON_WINDOWS]
    else:
        places = [*_NAMES, *(f"/Applications/{n}.app/Contents/MacOS/{n}" for n in _ON_MAC)]
    return [found for place in places if (found := shutil.which(place))]


def pictures(drawings: Sequence[str]) -> list[bytes]:
    """One for each figure's JSON, from the first browser that draws them all."""
    if not (found := browsers()):
        raise NotDrawnError("the computer that wrote this file has no Chrome, Edge or Chromium")
    page = render("pictures.html", drawings=drawings, plotly=get_plotlyjs())
    with _ONE_AT_A_TIME:
        deadline = time.monotonic() + SECONDS
        for browser in found:
            with suppress(OSError), TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                shown = _shown(browser, page, Path(folder), deadline)
                drawn = re.findall(rb"<p>data:image/png;base64,([\w+/=]+)</p>", shown)
                if len(drawn) == len(drawings):
                    return list(map(base64.b64decode, drawn))
    raise NotDrawnError("the browser of the computer that wrote this file failed, or took too long")


def _shown(browser: str, page: str, folder: Path, deadline: float) -> bytes:
    """The page once it has loaded. All that the browser writes goes into the `folder`."""
    source, result = folder / "figures.html", folder / "shown.html"
    source.write_text(page, encoding="utf-8")
    is_root = sys.platform != "win32" and os.geteuid() == 0  # for whom the sandbox cannot start
    flags = [*_FLAGS, *["--no-sandbox"] * is_root, f"--user-data-dir={folder / 'profile'}"]
    homes = dict.fromkeys(("TMPDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME"), folder)
    with result.open("wb") as output:
        process = psutil.Popen(
            [browser, *flags, source.as_uri()],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.DEVNULL,
            env=os.environ | {name: str(path) for name, path in homes.items()},
        )
    family = {process}
    try:
        # A browser can linger after it has printed the page, and its helpers can outlive it.
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(psutil.Error):
                family.update(process.children(recursive=True))
            if result.read_bytes().rstrip().endswith(b"</html>"):
                break
            time.sleep(0.1)
    finally:
        for each in family:
            with suppress(psutil.Error):
                each.kill()
        psutil.wait_procs(family, timeout=1)
    return result.read_bytes()
