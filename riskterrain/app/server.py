"""Running the app."""

from __future__ import annotations

import os
import re
import secrets
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import uvicorn

from riskterrain.api.arguments import Numbers, parsed
from riskterrain.api.atlas import Atlas
from riskterrain.api.mission_input import AnyMission
from riskterrain.api.on_map import require_readable
from riskterrain.api.screen import announce, look_of
from riskterrain.api.terrain import Terrain, load
from riskterrain.app.application import application
from riskterrain.app.guard import is_loopback
from riskterrain.app.site import Site
from riskterrain.errors import RiskTerrainError

OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_SHORTEST_TOKEN = 16
FilePath = str | os.PathLike[str]


class _Server(uvicorn.Server):
    """It ends a generation while it shuts down, since a signal may end the process right after that."""

    def __init__(self, config: uvicorn.Config, site: Site) -> None:
        super().__init__(config)
        self._site = site

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await super().shutdown(sockets)
        if self._site.generation:
            self._site.generation.cancel()


def token_for(host: str) -> str | None:
    """The user's own, or a new one wherever others can reach the app."""
    own = os.environ.get("RISKTERRAIN_TOKEN")
    if own and not re.fullmatch(rf"[\w-]{{{_SHORTEST_TOKEN},}}", own, re.A):
        raise RiskTerrainError(f"RISKTERRAIN_TOKEN must be {_SHORTEST_TOKEN} or more letters, digits and hyphens.")
    return own or (None if is_loopback(host) else secrets.token_urlsafe(24))


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        raise RiskTerrainError(
            f"Cannot serve on {host}, port {port}: {getattr(error, 'strerror', None) or error}. "
            "Pass another --port, or --port 0 for any free one."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(listener: socket.socket, token: str | None) -> str:
    host, port = listener.getsockname()[:2]
    name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/" + f"?token={token}" * bool(token)


def _base_map(template: str) -> str:
    if template.lower() == "none":
        return ""
    if not re.match(r"https?://[\w.:-]+/", template, re.A) or not all(f"{{{key}}}" in template for key in "zxy"):
        raise RiskTerrainError(f"--base-map must be none, or an address of tiles such as {OPENSTREETMAP}.")
    return template


@parsed
def serve(
    terrain: Terrain | FilePath | None = None,
    *,
    host: str = "127.0.0.1",
    port: int = 8080,
    folder: FilePath = ".",
    downloads: Mapping[str, Any] | None = None,
    base_map: str | None = None,
    route: AnyMission | None = None,
    heights: str | None = None,
    columns: Any = None,
    home: Numbers | None = None,
    show: str = "",
    hide: str = "",
    colour: str = "height",
    opacity: float = 0.7,
    height: float = 60.0,
    ready: Callable[[str], object] | None = None,
    **settings: Any,
) -> None:
    """Run the app until it is interrupted. The options are the flags of `riskterrain app` and of `riskterrain view`.

    Without a terrain, the page makes one in `folder`; `downloads` are then keys of `Source`, such as `offline`.
    `ready` is told the app's address, which is otherwise printed and opened. `settings` are those of `replace`.
    """
    look = vars(look_of(show, hide, colour, opacity, height))
    site = Site(
        look=look | {"layers": sorted(look["layers"])},
        base_map=_base_map(base_map or OPENSTREETMAP),
        downloads=downloads or {},
    )
    if terrain is None:
        if route is not None or settings:
            raise RiskTerrainError(
                "A route and settings need their terrain. Give a terrain's folder too, or leave them out."
            )
        if not Path(folder).is_dir():
            raise RiskTerrainError(f"{folder} is no folder. Create it, or pass another --folder.")
        site.folder = Path(folder).resolve()
    else:
        terrain = (terrain if isinstance(terrain, Terrain) else load(terrain)).replace(**settings)
        site.stated = [key for key, value in settings.items() if value is not None]
        site.terrains.append((Path((atlas := Atlas(terrain)).folder).name, atlas))
        if route is not None:
            site.mission, site.flown = route, {"heights": heights, "columns": columns, "home": home}
            require_readable(terrain, route, **site.flown)
    app = application(site, token := token_for(host))
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=1,
    )
    with _listening(host, port) as listener, suppress(KeyboardInterrupt):
        (ready or announce)(_address(listener, token))
        _Server(config, site).run([listener])
