"""The routes, the page and the guard as one ASGI application."""

import os
from collections.abc import Awaitable, Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException as Refusal
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from riskterrain.api.screen import printable
from riskterrain.app.guard import Guard
from riskterrain.app.routes import downloads, flights, places, terrains, tiles
from riskterrain.app.site import Site
from riskterrain.errors import RiskTerrainError
from riskterrain.version import VERSION

_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_FAULT = "This is a fault in riskterrain, so there is no answer. Please report the lines in the app's terminal."


class Problem(BaseModel):
    error: str


def _files() -> dict[str, Path]:
    """All that the app serves, by address. deck.gl is a file of the package pydeck, whose version is pinned."""
    package = find_spec("pydeck")
    deck = Path((package and package.origin) or "pydeck").parent / "nbextension/static/index.js"
    if not package or not deck.is_file():
        raise RiskTerrainError("The app's map comes from the package pydeck, which is missing. Install it again.")
    own = {file.relative_to(_PAGE).as_posix(): file for file in _PAGE.rglob("*") if file.suffix in _TYPES}
    return own | {"": own["index.html"], "deck.js": deck}


def _words(error: RequestValidationError) -> str:
    first = error.errors()[0]
    name = ".".join(map(str, first["loc"][1:]))
    return f"Unknown key {name!r:.60}." if first["type"] == "extra_forbidden" else f"{name:.60}: {first['msg']}."


async def _require_once(request: Request) -> None:
    """The framework would take the last of a repeated key, and drop the others in silence."""
    for key in request.query_params:
        if key != "via" and len(request.query_params.getlist(key)) > 1:
            raise RiskTerrainError(f"The key {key!r:.60} is given twice. Give it once.")


def _answering(site: Site) -> Callable[[Request, Exception], Awaitable[Response]]:
    async def answer(request: Request, error: Exception) -> Response:
        if isinstance(error, Refusal):
            return JSONResponse({"error": error.detail}, error.status_code, error.headers)
        if not isinstance(error, RequestValidationError | RiskTerrainError | ClientDisconnect):
            return JSONResponse({"error": _FAULT}, 500)
        text = _words(error) if isinstance(error, RequestValidationError) else str(error)
        for _, atlas in site.terrains:
            text = text.replace(f"{atlas.folder}{os.sep}", "")
        return JSONResponse({"error": printable(text)}, 400)

    return answer


def application(site: Site, token: str | None = None) -> ASGIApp:
    app = FastAPI(
        title="riskterrain",
        version=VERSION,
        description="Heights are in metres above the ground. Every request carries its own settings.",
        docs_url=None,  # these two pages load their scripts from a CDN
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.site, files = site, _files()
    problems: dict[int | str, Any] = {"4XX": {"model": Problem, "description": "One message that says what to change."}}
    for subject in (terrains, tiles, places, flights, downloads):
        app.include_router(subject.router, prefix="/api", responses=problems, dependencies=[Depends(_require_once)])
    for kind in (Refusal, RequestValidationError, RiskTerrainError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _answering(site))

    def serving(file: Path) -> Callable[[Request], Awaitable[Response]]:
        async def serve(request: Request) -> Response:
            return FileResponse(file, media_type=_TYPES[file.suffix])

        return serve

    for address, file in files.items():
        app.add_route(f"/{address}", serving(file), include_in_schema=False)
    base = urlsplit(site.base_map)
    return Guard(app, token, f"{base.scheme}://{base.netloc}" if site.base_map else "")
