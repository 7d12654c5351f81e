"""Flat charts: the clearance above a street, and the profile of a flight."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from riskterrain.engine.curves import Curve
from riskterrain.files.output import require_ending, staged
from riskterrain.flight.flown import Flight
from riskterrain.flight.prisms import PATH
from riskterrain.flight.profile import profile_of
from riskterrain.models.chain.harms import counted
from riskterrain.scenario import Hours, Scenario
from riskterrain.sources.credit import brief

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_ENDINGS = (".png", ".svg", ".pdf")


def figure(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Figure, Any]:
    whole = Figure(size, dpi=120, layout="constrained")
    panels = whole.subplots(rows, columns, squeeze=False, **shared).ravel()
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e3e6ea", linewidth=0.7)
        axes.set_axisbelow(True)
    return whole, panels


def footnote(whole: Figure, text: str) -> None:
    whole.supxlabel(text, fontsize=7, color="#555555", parse_math=False)


def save(whole: Figure, path: Path, overwrite: bool) -> None:
    data = io.BytesIO()
    whole.savefig(data, format=require_ending(path, _ENDINGS)[1:])
    with staged(path, overwrite=overwrite) as new:
        new.write_bytes(data.getvalue())


def clearance_chart(
    curves: Mapping[str, Curve], scenario: Scenario, hours: Sequence[str], rates: Sequence[float]
) -> Figure:
    """Gao et al., Figures 15 and 16."""
    harm = counted(scenario.harm, scenario.vehicle_harm)
    whole, panels = figure(1, 2, (9.5, 4.2), sharey=True)
    sweep = np.union1d(np.geomspace(min(rates), max(rates), 40), rates)
    for axes, (target, curve) in zip(panels, curves.items(), strict=True):
        for hour, colour, marker in zip(hours, COLOURS, "osD^v<", strict=False):
            heights = [curve.clearance(Hours.parse(hour), rate, scenario.limit) for rate in sweep]
            marks = np.searchsorted(sweep, rates).tolist()
            axes.semilogx(sweep, heights, color=colour, marker=marker, markevery=marks, label=f"{hour} h")
        axes.axhline(scenario.legal_ceiling, color="#555555", linestyle=":", label="legal ceiling")
        axes.set(title=f"Above {target}", xlabel="Failures per flight hour")
    panels[0].set(ylabel="Clearance, m above ground", ylim=(0, None))
    panels[1].legend(frameon=False)
    footnote(
        whole,
        f"Individual risk under {scenario.limit:g} per flight hour. Counts {harm}.",
    )
    return whole


def profile_chart(flight: Flight, violations: Sequence[Mapping[str, Any]] = ()) -> Figure:
    """Height against clearance, and the risk along the way.

    Of the `violations`, those that are not on this path are marked too.
    """
    track, scenario = flight.track, flight.airspace.scenario
    harm = counted(scenario.harm, scenario.vehicle_harm)
    whole, (upper, lower) = figure(2, 1, (9.5, 5.6), sharex=True)
    upper.set(ylabel="m above ground")
    lower.set(xlabel="Distance flown, m", ylabel="Risk per flight hour", yscale="log")
    footnote(whole, f"Counts {harm}.\n{brief(flight.airspace.credit)}")
    if not len(track.x):
        return whole
    starts, clearance, inside, risks = profile_of(flight)
    distance, top = track.distance[starts], 1.25 * max(scenario.legal_ceiling, track.z.max())
    upper.fill_between(distance, np.minimum(clearance, top), color="#f2c9a6", linewidth=0, label="under the clearance")
    upper.plot(distance, track.z[starts], color=COLOURS[0], label="flight")
    if inside.any():
        upper.plot(distance[inside], track.z[starts][inside], "x", color="#7a1f00", markersize=4, label="no-fly")
    reading = flight.mission.reading
    if beside := [v for v in violations if v["where"] != PATH or (reading and reading not in v["readings"])]:
        places = [(found["distance_m"], found["height_m"]) for found in beside]
        upper.plot(*np.transpose(places), "o", color="#7a1f00", markerfacecolor="none", label="no-fly beside the path")
    upper.axhline(scenario.legal_ceiling, color="#555555", linestyle=":", label="legal ceiling")
    upper.set(ylim=(0, top))
    for name, colour in zip(("individual", "collective"), COLOURS, strict=False):
        lower.plot(distance, np.maximum(risks[name], 1e-16), color=colour, label=name)
        if name in scenario.limits:
            lower.axhline(scenario.limits[name], color=colour, linestyle="--", linewidth=1, label=f"{name} limit")
    lower.set_ylim(bottom=min(scenario.limit, scenario.collective_limit) / 300)
    for axes in (upper, lower):
        axes.legend(frameon=False, ncols=5, loc="lower left", bbox_to_anchor=(0, 1), fontsize=9)
    return whole
