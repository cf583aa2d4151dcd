"""The gate: every request passes it before Streamlit sees it, and only our own pages get through.

Streamlit's own check admits any port on localhost and whatever its settings add, and asks an
outside service for this computer's address before it refuses the rest.
"""

import streamlit as st
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mlitr_core.serving import EXPOSED, names_this_computer, public_origin
from pages.frame.server import access

_OTHER_PAGE = (
    "mlitr answers only its own pages. Behind a proxy, pass on the Host header with its port."
)
_NO_UPLOADS = "This server takes no files."


class Gate:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await self._web_socket(scope, receive, send)
        elif reason := _refusal(scope, Headers(scope=scope)):
            await PlainTextResponse(reason, 403)(scope, receive, send)
        else:
            await self._app(scope, receive, _protecting(send))

    async def _web_socket(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = MutableHeaders(scope=scope)
        if "origin" not in headers or _refusal(scope, headers):
            await send({"type": "websocket.close", "code": 1008})
            return
        # When the two agree, Streamlit's check ends before its lookup.
        headers["host"] = headers["origin"].partition("://")[2]
        headers[access.STAMP_HEADER] = access.STAMP
        await self._app(scope, receive, send)


def _refusal(scope: Scope, headers: Headers) -> str | None:
    """Why a request may not pass, if it may not."""
    host = headers.get("host", "")
    if access.is_local() and not names_this_computer(host):
        return EXPOSED  # a proxy, or a site that has pointed its own name at this computer
    if access.keeps_nothing() and scope.get("method", "GET") not in ("GET", "HEAD"):
        return _NO_UPLOADS
    if scope.get("method") == "GET" and headers.get("sec-fetch-dest") == "document":
        return None  # a link was followed, or the sign-in provider sent the visitor back
    if "origin" in headers:
        is_own = headers["origin"] in _own_origins(scope["scheme"], host)
    else:
        is_own = headers.get("sec-fetch-site", "none") in ("same-origin", "none")
    return None if is_own else _OTHER_PAGE


def _own_origins(scheme: str, host: str) -> set[str]:
    """Where our pages are: as the request shows it, or beyond a proxy that ends TLS."""
    origins = {f"{scheme.replace('ws', 'http')}://{host}"}
    if access.uses_sign_in():
        origins.add(public_origin(st.secrets))
    elif access.keeps_nothing():
        origins.add(f"https://{host}")
    return origins


def _protecting(send: Send) -> Send:
    """Let no other page frame a response, and no browser or proxy cache a download."""

    async def send_protected(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers.append("Content-Security-Policy", "frame-ancestors 'none'")
            if "content-disposition" in headers:
                headers["Cache-Control"] = "no-store"
        await send(message)

    return send_protected
