"""Who may ask. On loopback that is this machine's own page or program; elsewhere, whoever has the token."""

import hashlib
import ipaddress
import secrets
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


def is_loopback(name: str) -> bool:
    try:
        return name.lower() == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _host_name(header: str) -> str:
    try:
        return "" if "@" in header else urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _refusal(status: int, why: str) -> Response:
    return JSONResponse({"error": why}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)


class Guard:
    """It also gives every answer the headers that keep the page to its own scripts, and to pictures from `images`."""

    def __init__(self, app: ASGIApp, token: str | None, images: str) -> None:
        self._app, self._token = app, token
        self._cookie = f"riskterrain-{hashlib.sha256((token or '').encode()).hexdigest()[:8]}"
        self._headers = {
            "Content-Security-Policy": "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; "
            f"style-src 'self' 'unsafe-inline'; img-src 'self' data: blob: {images}; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "strict-origin",
            "Cache-Control": "no-cache",
        }

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(), (self._token or "").encode())

    def _answer(self, request: Request) -> Response | None:
        """In place of the app's. Another site's name that is pointed at this machine gets no cookie, so no token."""
        headers, is_page = request.headers, request.scope["path"] == "/"
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._token and not is_loopback(_host_name(host)):
            return _refusal(403, "The app answers only as localhost. For another name, set RISKTERRAIN_TOKEN.")
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_page
        if is_foreign or (origin is not None and origin.partition("://")[2] != host):
            return _refusal(403, "The app does not answer the pages of other sites.")
        if not self._token:
            return None
        if is_page and self._is_token(request.query_params.get("token", "")):
            entry = RedirectResponse("./", 303)
            entry.set_cookie(self._cookie, self._token, httponly=True, samesite="lax")
            return entry
        given = request.cookies.get(self._cookie, ""), headers.get("authorization", "").removeprefix("Bearer ")
        if any(map(self._is_token, given)):
            return None
        return _refusal(401, "The app needs its token. Open the address that it printed when it started.")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        if scope["type"] == "http":
            await (self._answer(Request(scope)) or self._app)(scope, receive, with_headers)
