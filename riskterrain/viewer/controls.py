"""The live controls of the window."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from riskterrain.scenario import Hours
from riskterrain.terrain.airspace import Airspace
from riskterrain.viewer.look import COLOURINGS, LAYERS
from riskterrain.viewer.scene import Scene

MeshWriter = Callable[[Airspace], bytes]  # the no-fly volume as a GLB file
MEASURES = ("both", "individual", "collective")
CHOICES = {"measure": ("Measure", MEASURES), "colour": ("Colour by", COLOURINGS)}
SWITCHES = {"parachute": "Parachute", **LAYERS}


class Slider(NamedTuple):
    """With `log`, the positions are powers of ten."""

    label: str
    low: float
    high: float
    step: float
    log: bool = False


def sliders(scene: Scene) -> dict[str, Slider]:
    return {
        "hour": Slider("Hour", 0, 23.5, 0.5),
        "limit": Slider("Individual limit", -10, -5, 0.1, log=True),
        "collective_limit": Slider("Collective limit", -9, -4, 0.1, log=True),
        "failure_rate": Slider("Failure rate", -8, -3, 0.1, log=True),
        "height": Slider("Height of slice and pin", 2, scene.airspace.scenario.ceiling, 2),
        "opacity": Slider("Opacity", 0.05, 1, 0.05),
    }


def value_of(scene: Scene, name: str) -> Any:
    if name in LAYERS:
        return name in scene.look.layers
    return getattr(scene.look if hasattr(scene.look, name) else scene.airspace.scenario, name)


def position_of(scene: Scene, name: str) -> Any:
    """Where a control stands for what the scene shows."""
    value = value_of(scene, name)
    if name == "hour":
        return Hours.parse(value).start
    return math.log10(value) if name in sliders(scene) and sliders(scene)[name].log else value


def caption_of(scene: Scene, name: str) -> str:
    value = value_of(scene, name)
    return {"hour": f"{value} h", "height": f"{value:.0f} m" if name == "height" else ""}.get(name) or f"{value:.2g}"


def move(scene: Scene, name: str, position: Any) -> None:
    """Set one control."""
    if slider := sliders(scene).get(name):
        position = round(round(min(max(float(position), slider.low), slider.high) / slider.step) * slider.step, 2)
        position = float(f"{10**position:.2g}") if slider.log else position
    if name in LAYERS:
        layers = scene.look.layers | {name} if position else scene.look.layers - {name}
        scene.update(replace(scene.look, layers=layers))
    elif hasattr(scene.look, name):
        scene.update(replace(scene.look, **{name: position}))
    else:
        scene.update(**{name: position})


def next_hour(scene: Scene) -> int:
    return int(position_of(scene, "hour") + 1) % 24
