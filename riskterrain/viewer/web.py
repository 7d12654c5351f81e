"""The viewer in a browser, through trame. The browser draws, so the server needs no OpenGL."""

import asyncio
import io
import ipaddress
import os
import socket
from collections.abc import Callable
from functools import partial
from typing import Any

from aiohttp import web
from PIL import Image
from trame.app import get_server
from trame.ui.html import DivLayout
from trame.widgets import client, html, vtk

from riskterrain.errors import RiskTerrainError
from riskterrain.viewer import controls
from riskterrain.viewer.drawing import beside
from riskterrain.viewer.legend import legend
from riskterrain.viewer.page import legend_html
from riskterrain.viewer.scene import Scene
from riskterrain.viewer.templating import TEMPLATES

_FRAME_SECONDS = 0.6


class _Page:
    """Text from the map or the scenario reaches the page only through `legend_html`, which escapes it."""

    def __init__(self, scene: Scene, server: Any, mesh: controls.MeshWriter) -> None:
        self.mesh = mesh
        self.scene, self.server, self.state = scene, server, server.state
        self.player: asyncio.Task[None] | None = None
        self.state.update({"trame__title": "riskterrain", "trame__favicon": "data:,", "status": "", "playing": False})
        self._publish()
        with DivLayout(server):
            client.Style(TEMPLATES.get_template("style.css").render())
            with html.Div(classes="layout"):
                html.Aside(id="legend", v_html="legend")
                with html.Div(id="scene"):
                    self._view()
                    html.Div("{{ trame__busy ? 'Computing\u2026' : status }}", id="status")
                with html.Aside(id="controls"):
                    self._controls()

    def _view(self) -> None:
        self.view = vtk.VtkLocalView(
            self.scene.plotter.render_window,
            ref="view",
            picking_modes=("['click']",),
            click=(self._click, "[$event && $event.worldPosition]"),
        )

    def _add_save(self, label: str, data: str, name: str) -> None:
        """The browser saves the file, so the server writes none."""
        download = f"{data}.then((bytes) => bytes && utils.download('{name}', bytes, 'application/octet-stream'))"
        html.Button(f"Save {label}", id=f"save-{label}", click=download)

    def _controls(self) -> None:
        for name, slider in controls.sliders(self.scene).items():
            with html.Label(slider.label):
                html.B(f"{{{{ captions.{name} }}}}")
                reach = {"min": slider.low, "max": slider.high, "step": slider.step}
                change = (partial(self._move, name), "[$event.target.value]")
                html.Input(id=name, type="range", v_model_number=f"at_{name}", change=change, **reach)
            if name == "hour":
                html.Button("{{ playing ? 'Pause' : 'Play the day' }}", id="play", click=self._play)
        for name, (label, choices) in controls.CHOICES.items():
            change = (partial(self._move, name), "[$event.target.value]")
            with html.Label(label), html.Select(id=name, v_model=f"at_{name}", change=change):
                for choice in choices:
                    html.Option(choice, value=choice)
        for name, label in controls.SWITCHES.items():
            if name != "route" or self.scene.mission:
                with html.Label(classes="tick"):
                    change = (partial(self._move, name), "[$event.target.checked]")
                    html.Input(id=name, type="checkbox", v_model=f"at_{name}", change=change)
                    html.Span(f" {label}")
            if name == "parachute":
                html.Hr()
        html.Hr()
        picture, mesh = (self.server.trigger_name(action) for action in (self._picture, self._mesh))
        canvas = "trame.refs.view.captureImage().then((image) => image.arrayBuffer())"
        self._add_save(
            "picture", f"{canvas}.then((b) => trigger('{picture}', [new window.Uint8Array(b)]))", "riskterrain.png"
        )
        self._add_save("mesh", f"trigger('{mesh}')", "no_fly.glb")
        html.P(
            "Drag to turn, shift-drag to move, scroll to zoom. Click the map for the risk above it.", classes="faint"
        )

    def _publish(self) -> None:
        scene, sliders = self.scene, controls.sliders(self.scene)
        for name in (*sliders, *controls.CHOICES, *controls.SWITCHES):
            self.state[f"at_{name}"] = controls.position_of(scene, name)
        self.state.captions = {name: controls.caption_of(scene, name) for name in sliders}
        self.state.legend = legend_html(scene)

    def _attempt(self, action: Callable[[], Any]) -> Any:
        """Show what went wrong on the page."""
        self.state.status = ""
        try:
            return action()
        except (RiskTerrainError, ValueError, TypeError, OSError) as error:
            self.state.status = str(error)
            return None

    def _change(self, action: Callable[[], None]) -> None:
        self._attempt(action)
        self._publish()
        self.view.update()

    def _move(self, name: str, position: Any) -> None:
        self._change(partial(controls.move, self.scene, name, position))

    def _click(self, position: Any = None) -> None:
        if position:
            self._change(partial(self.scene.pick, position))

    def _play(self) -> None:
        async def run() -> None:
            while True:
                with self.state:
                    self._move("hour", controls.next_hour(self.scene))
                await self.server.network_completion
                await asyncio.sleep(_FRAME_SECONDS)

        if self.player:
            self.player.cancel()
        self.player = None if self.player else asyncio.create_task(run())
        self.state.playing = self.player is not None

    def _picture(self, canvas: list[int]) -> Any:
        def compose() -> bytes:
            out = io.BytesIO()
            beside(legend(self.scene), Image.open(io.BytesIO(bytes(canvas)), formats=["PNG"])).save(out, "PNG")
            return out.getvalue()

        return self._attempt(compose)

    def _mesh(self) -> Any:
        return self._attempt(partial(self.mesh, self.scene.airspace))


def _is_address(name: str) -> bool:
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        return False


def _guard(host: str) -> Any:
    """Refuses the pages of other sites: by their origin, and by a host name that was merely pointed at this machine."""
    names = ("localhost", host.lower(), socket.gethostname().lower())

    @web.middleware
    async def guard(request: web.Request, handler: Any) -> Any:
        name, origin = request.url.host or "", request.headers.get("Origin")
        if not (name in names or _is_address(name)) or (origin and origin.partition("://")[2] != request.host):
            raise web.HTTPForbidden
        if request.method == "POST" and request.path == "/paraview/":  # trame's page asks this for its session
            return web.json_response({"sessionURL": f"ws://{request.host}/ws"})
        return await handler(request)

    return guard


def require_port(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, OverflowError) as error:
        raise RiskTerrainError(
            f"Cannot serve on {host}, port {port}: {getattr(error, 'strerror', None) or error}. "
            "Pass another --port, or --port 0 for any free one."
        ) from None


def serve(scene: Scene, mesh: controls.MeshWriter, host: str, port: int, ready: Callable[[str], None]) -> None:
    """Serve until interrupted; `ready` is told the address."""
    os.environ["WSLINK_READY_MSG"] = ""
    if host in ("127.0.0.1", "localhost", "::1"):
        os.environ.setdefault("WSLINK_WS_COMPRESS", "0")  # on one machine, packing a mesh takes longer than sending it
    server = get_server("riskterrain", client_type="vue3")
    server.cli.parse_known_args = partial(server.cli.parse_known_args, [])  # the command line is not trame's
    _Page(scene, server, mesh)
    server.controller.on_server_bind.add(lambda bound: bound.app.middlewares.append(_guard(host)))
    server.controller.on_server_ready.add(
        lambda **_: ready(f"http://{f'[{host}]' if ':' in host else host}:{server.port}/")
    )
    server.start(port=port, host=host, open_browser=False, show_connection_info=False, timeout=0)
