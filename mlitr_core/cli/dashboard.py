"""`mlitr app`: serve the dashboard."""

import os
import runpy
import socket
import sys
import threading
import time
import tomllib
import webbrowser
from pathlib import Path
from typing import Annotated

from typer import Option

from mlitr_core.assets import DASHBOARD
from mlitr_core.cli.console import note
from mlitr_core.errors import InputError
from mlitr_core.serving import (
    DEMO_VARIABLE,
    EXPOSED,
    RULE_VARIABLE,
    WORKERS_VARIABLE,
    AllowList,
    is_loopback,
    served_rule,
)

_USUAL_PORTS = range(8501, 8521)


def app(
    port: Annotated[
        int | None, Option(min=1, max=65535, help="Default: the first free port from 8501.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
    host: Annotated[
        str, Option(help="Address to listen on. Beyond loopback: --sign-in, --rule or --demo.")
    ] = "127.0.0.1",
    sign_in: Annotated[
        Path | None, Option(metavar="FILE", help="OpenID Connect settings and allow-list (TOML).")
    ] = None,
    demo: Annotated[bool, Option("--demo", help="Examples only: no uploads, no saving.")] = False,
    jobs: Annotated[int | None, Option(min=1, help="Worker processes. Default: all cores.")] = None,
    rule: Annotated[
        Path | None, Option(metavar="FILE", help="Serve only this exported rule's bedside page.")
    ] = None,
) -> None:
    """Open the dashboard."""
    if demo and sign_in:
        raise InputError("Choose either --demo or --sign-in: a demo has no accounts.")
    if demo and rule:
        raise InputError("Choose either --demo or --rule: a bedside page has no examples.")
    if not (is_loopback(host) or demo or sign_in or rule):
        raise InputError(EXPOSED)
    flags = {"server.address": host, "server.headless": "true", "logger.hideWelcomeMessage": "true"}
    if sign_in:
        _check_sign_in(sign_in)
        flags["secrets.files"] = str(sign_in.resolve())
    if rule:
        served_rule(str(rule.absolute()))
    if demo or sign_in or rule:
        flags["server.allowedHosts"] = "*"
    elif host not in ("127.0.0.1", "localhost"):
        flags["server.allowedHosts"] = host
    os.environ[DEMO_VARIABLE] = "1" if demo else "0"
    os.environ[RULE_VARIABLE] = str(rule.absolute()) if rule else ""
    if jobs:
        os.environ[WORKERS_VARIABLE] = str(jobs)

    port = _free_port(host, port)
    flags["server.port"] = str(port)
    threading.Thread(target=_announce, args=(host, port, not no_browser), daemon=True).start()
    sys.path.insert(0, str(DASHBOARD))
    sys.argv[1:] = [f"--{name}={value}" for name, value in flags.items()]
    runpy.run_module("pages.frame.server.launch", run_name="__main__")


def _check_sign_in(path: Path) -> None:
    if path.suffix != ".toml":
        raise InputError(f"The sign-in settings must be in a file ending .toml, unlike {path}.")
    try:
        AllowList.from_secrets(tomllib.loads(path.read_text(encoding="utf-8")))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"The sign-in settings in {path} cannot be read: {error}.") from error


def _free_port(host: str, wanted: int | None) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in [wanted] if wanted else _USUAL_PORTS:
        try:
            socket.create_server((host, port), family=family).close()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        else:
            return port
    raise InputError(f"Cannot listen on {host} port {port}: {reason}. Try another --port.")


def _announce(host: str, port: int, open_browser: bool) -> None:
    """Once the server answers, say where it is."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    while True:
        try:
            socket.create_connection((host, port), timeout=1).close()
            break
        except OSError:
            time.sleep(0.1)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    note(f"mlitr is at {url}  (Ctrl+C stops it)")
    if open_browser:
        webbrowser.open(url)
