"""The legend of a scene as data, which each front end draws."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskterrain.models.chain.gale import gale_height
from riskterrain.models.chain.harms import counted
from riskterrain.sources.credit import brief
from riskterrain.terrain.answers import query
from riskterrain.viewer import palette
from riskterrain.viewer.scene import Scene


@dataclass(frozen=True)
class Legend:
    """`figures` and `point` are pairs of a name and a value; `swatches` pairs of a colour and its meaning."""

    title: str
    scenario: list[str]
    figures: list[tuple[str, str]]
    ramps: list[tuple[str, palette.Ramp]]
    swatches: list[tuple[str, str]]
    point: list[tuple[str, str]]
    reasons: list[str]
    notes: list[str]


def _metres(height: float, ceiling: float) -> str:
    return f"{height:.0f} m" if math.isfinite(height) else f"over {ceiling:g} m"


def _scenario(scene: Scene) -> list[str]:
    scenario = scene.airspace.scenario
    limits = [f"{name.replace('_', ' ')} {limit:.3g}" for name, limit in scenario.limits.items()]
    falls = " and ".join(dict.fromkeys(str(mode.impact) for mode in scenario.failure_modes))
    extras = ["parachute"] * scenario.parachute
    extras += [f"wind {scenario.wind.speed:g} m/s from {scenario.wind.direction:g}\u00b0"] * bool(scenario.wind.speed)
    extras += [f"noise limit {scenario.noise_limit:g} dB"] if scenario.noise_limit else []
    extras += [f"confidence {scenario.confidence:g}"] if scenario.stated_confidence else []
    extras += ["ground taken as flat"] * (not scene.airspace.has_elevation)
    return [
        ", ".join([scenario.aircraft.name, f"{scenario.failure_rate:.3g} failures/h", f"{falls} impact", *extras]),
        f"Limits per flight hour: {', '.join(limits)}",
    ]


def _ramps_and_swatches(scene: Scene) -> tuple[list[tuple[str, palette.Ramp]], list[tuple[str, str]]]:
    scenario, ramps, swatches = scene.airspace.scenario, [], []
    if scene.shows("surface") and scene.look.colour == "height":
        ramps.append(("No-fly surface, m above ground", palette.height_ramp(scenario.ceiling)))
    elif scene.shows("surface"):
        swatches += [palette.CAUSES[name] for name in scene.causes]
    if "nested" in scene.look.layers:
        swatches += [(colour, f"Individual risk over {limit:g}") for limit, colour in palette.NESTED.items()]
    if places := [f"at {scene.look.height:g} m"] * scene.shows("slice") + ["on the route"] * scene.shows("route"):
        ramps.append((f"Risk / limit {' and '.join(places)}", palette.RISK))
    if scene.shows("ground"):
        ramps += [("People per m\u00b2", palette.PEOPLE), ("Vehicles per m\u00b2", palette.VEHICLES)]
    if scene.shows("people"):
        ramps.append(("People outdoors per hectare", palette.CROWDS))
    swatches += [palette.SOLIDS[kind] for kind in scene.solids if scene.shows(kind)]
    swatches += [(palette.CEILING, f"Legal ceiling, {scenario.legal_ceiling:g} m (outline)")] * scene.shows("ceiling")
    swatches += [(palette.UNKNOWN, "Rim: impacts leave the data")] * scene.shows("rim")
    swatches += [(palette.NO_DATA, "No data: no-fly")] * bool(scene.detail.unknown.any())
    return ramps, swatches


def _in_a_word(answer: dict[str, Any]) -> str:
    if answer["no_fly"]:
        return "No-fly"
    doubts = {"above_legal_ceiling": "Too high", "too_windy": "Too windy", "on_rim": "Not known"}
    return next((word for key, word in doubts.items() if answer[key]), "Allowed")


def _point(scene: Scene) -> tuple[list[tuple[str, str]], list[str]]:
    if scene.look.point is None:
        return [], []
    answer = query(scene.airspace, *scene.look.point, scene.look.height)
    rows = [
        (f"At {answer['height_m']:g} m above ground", _in_a_word(answer)),
        ("Pin", f"{answer['lat']},{answer['lon']}"),
        ("Individual risk", f"{answer['individual']:.2e} /h"),
        ("Collective risk", f"{answer['collective']:.2e} /h"),
        ("Clearance", _metres(answer["clearance_m"], scene.airspace.scenario.ceiling)),
    ]
    return rows, answer["explanations"] + answer["warnings"][len(scene.airspace.cautions) :]


def legend(scene: Scene) -> Legend:
    scenario, detail = scene.airspace.scenario, scene.detail
    maps = detail.clearance_maps(scenario)
    clearance, rim = (values[~detail.unknown].ravel() for values in (maps.clearance, maps.rim))
    figures = []
    if len(clearance):
        top = min(scenario.legal_ceiling, scenario.ceiling)
        figures = [
            ("Median clearance", _metres(float(np.quantile(clearance, 0.5, method="higher")), scenario.ceiling)),
            (
                f"Open at {top:g} m",
                f"{np.mean((clearance < top) & (rim >= top) & (top < gale_height(scenario))):.0%} of the map",
            ),
        ]
    coarse = [f"Overview on {detail.grid.cell:g} m cells, erring high; --bbox shows a district in full."] * (
        detail.factor > 1
    )
    when = "all hours" if scenario.hour == "all" else f"{scenario.hour} h"
    notes = [*coarse, f"Counts {counted(scenario.harm, scenario.vehicle_harm)}.", brief(scene.airspace.credit)]
    lines = scene.airspace.cautions + [f"On {scenario.date}"] * bool(scenario.date) + _scenario(scene)
    return Legend(f"No-fly terrain, {when}", lines, figures, *_ramps_and_swatches(scene), *_point(scene), notes)
