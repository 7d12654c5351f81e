"""The scene as one HTML page that needs no server and no network."""

import base64
import html
import io
import json
import re
import zipfile
from importlib.resources import files
from typing import Any

from riskterrain.flight.mission import Mission
from riskterrain.terrain.airspace import Airspace
from riskterrain.viewer.legend import legend
from riskterrain.viewer.look import Look
from riskterrain.viewer.scene import Scene, new_plotter
from riskterrain.viewer.templating import TEMPLATES


def _archive(plotter: Any) -> str:
    """The scene as vtk.js loads it. trame offers this only on a running server, so its serializers are called here."""
    from trame_vtk.modules.vtk import serializers

    serializers.initialize_serializers()
    context, window = serializers.SynchronizationContext(), plotter.render_window
    context.set_ignore_last_dependencies(True)
    scene = serializers.serialize(None, window, serializers.reference_id(window), context, 1)
    arrays = {
        entry["hash"]: entry | {"content": context.get_cached_data_array(entry["hash"], False)}
        for entry in serializers.extract_array_hash(scene)
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("index.json", json.dumps({"hashes": arrays, "scene": scene}))
    return base64.b64encode(packed.getvalue()).decode()


def page(airspace: Airspace, look: Look | None = None, mission: Mission | None = None) -> str:
    plotter = new_plotter((1000, 800))
    try:
        scene = Scene(airspace, plotter, look, mission)
        viewer = files("trame_vtk.tools").joinpath("static_viewer.html").read_text(encoding="utf-8")
        script = "".join(re.findall(r"<script.*?</script>", viewer, re.S))
        script = re.sub(r"https://kitware\.github\.io/vtk-js/icon/", "data:,", script)
        return TEMPLATES.get_template("page.html").render(legend=legend(scene), scene=_archive(plotter), script=script)
    finally:
        plotter.close()


class NotebookView:
    """Jupyter shows it as a frame with the page in it."""

    def __init__(self, airspace: Airspace) -> None:
        self._page = page(airspace)

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts" style="width:100%;height:640px;border:0" title="No-fly terrain"'
        return f'<iframe {frame} srcdoc="{html.escape(self._page)}"></iframe>'
