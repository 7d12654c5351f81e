"""The report of an assessment: one page that holds its pictures and prints well."""

import base64
import io
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import shapely
from matplotlib.figure import Figure

from riskterrain.assessment.case import Case, Result
from riskterrain.assessment.sora import outlines
from riskterrain.files.output import staged
from riskterrain.flight.flown import Flight
from riskterrain.grid import Grid
from riskterrain.report.charts import COLOURS, figure, footnote, profile_chart
from riskterrain.sources.credit import brief

_MAP_CELLS = 1_000_000
TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
)
TEMPLATES.filters["figure"] = lambda value: (
    "\u2013" if value is None else f"{value:.3g}" if not 100 <= value < 1e6 else f"{value:,.0f}"
)


def _map(case: Case, flight: Flight) -> Figure:
    """The clearance at the departure, with the route and SORA's areas on it."""
    areas, airspace = outlines(case)[0], flight.airspace
    around = Grid.covering(
        airspace.grid.crs, airspace.grid.cell, areas["ground risk buffer"][0].buffer(60).bounds
    ).overlap(airspace.grid)
    step, top = math.ceil(math.sqrt(around.size / _MAP_CELLS)), airspace.scenario.legal_ceiling
    aspect = around.cols / around.rows
    whole, (axes,) = figure(1, 1, (min(9.5, max(6.5, 2 + 6 * aspect)), min(7.0, max(3.5, 7 / aspect))))
    edges = np.subtract(around.bounds, airspace.origin * 2)[[0, 2, 1, 3]]
    clearance = np.minimum(airspace.window(around).clearance_maps().clearance[::step, ::step], 2 * top)
    image = axes.imshow(clearance, "Greys", vmin=0, vmax=1.4 * top, origin="lower", extent=edges)
    whole.colorbar(
        image, label=f"Clearance at {airspace.scenario.hour} h, m above ground", extend="max", shrink=0.8, panchor=False
    )
    for ring in shapely.get_exterior_ring(airspace.solids.near(around.bounds).shapes[:5000]):
        axes.plot(*(shapely.get_coordinates(ring) - airspace.origin).T, color="#333333", linewidth=0.3)
    for name, colour in (("contingency volume", COLOURS[4]), ("ground risk buffer", COLOURS[1])):
        for index, ring in enumerate(shapely.get_rings(areas[name][0])):
            axes.plot(
                *(shapely.get_coordinates(ring) - airspace.origin).T, "--", color=colour, label=None if index else name
            )
    x, y = flight.track.x - airspace.origin[0], flight.track.y - airspace.origin[1]
    axes.plot(x, y, color=COLOURS[0], linewidth=2.5, label="route")
    axes.plot(x[0], y[0], "o", color=COLOURS[0], markeredgecolor="white", markersize=9, label="start")
    axes.set(xlabel="m east", ylabel="m north", xlim=edges[:2], ylim=edges[2:])
    axes.grid(visible=False)
    whole.legend(frameon=False, ncols=4, loc="outside upper center", fontsize=9)
    lon, lat = airspace.grid.to_degrees(*airspace.origin)
    footnote(whole, f"From {lat:.6f},{lon:.6f} in {airspace.grid.crs}\n{brief(airspace.credit)}")
    return whole


def _simulation(simulated: Result, target: float) -> Figure:
    whole, (left, right) = figure(1, 2, (9.5, 3.3))
    rates = [row["failure_rate"] for row in simulated["sweep"]]
    for (name, method), colour, marker in zip(simulated["methods"].items(), COLOURS, "osD", strict=False):
        flights = [row["flights"] for row in method["convergence"]]
        left.semilogx(flights, [row["per_hour"] for row in method["convergence"]], color=colour)
        left.fill_between(
            flights, *np.transpose([row["interval"] for row in method["convergence"]]), color=colour, alpha=0.2
        )
        deaths = [row[name] or math.nan for row in simulated["sweep"]]
        right.plot(rates, deaths, color=colour, marker=marker, label=name.title())
    right.update_datalim([(min(rates), target / 2), (max(rates), target)])  # a flight that harms nobody has no points
    right.axhline(target, color="#555555", linestyle=":", label="target")
    left.set(
        title="Convergence, with 95 % intervals", xlabel="Flights", ylabel="Deaths per flight hour", ylim=(0, None)
    )
    right.set(title="Other failure rates", xlabel="Failures per flight hour", xscale="log", yscale="log")
    right.legend(frameon=False, fontsize=9)
    return whole


def _inline(whole: Figure) -> str:
    data = io.BytesIO()
    whole.savefig(data, format="png", dpi=150)
    return f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"


def _flat(values: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """One row for each table, with its plain values."""
    if isinstance(values, list):
        for number, item in enumerate(values, 1):
            yield from _flat(item, f"{prefix} {number}")
        return
    tables = {
        key: value
        for key, value in values.items()
        if isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict))
    }
    plain = [
        f"{key} = {f'{value:.7g}' if isinstance(value, float) else json.dumps(value, ensure_ascii=False)}"
        for key, value in values.items()
        if key not in tables and value not in (None, [], "")
    ]
    if plain:
        yield prefix.strip(". ") or "general", ";  ".join(plain)
    for key, table in tables.items():
        yield from _flat(table, f"{prefix}.{key}")


def write_report(case: Case, result: Result, path: Path, overwrite: bool) -> None:
    figures = {"map": _map(case, case.flight), "profile": profile_chart(case.flight)} if case.flight else {}
    if "methods" in result["fortes"]:
        figures["simulation"] = _simulation(result["fortes"], case.operation.target)
    page = TEMPLATES.get_template("report.html").render(
        **result,
        pictures={name: _inline(whole) for name, whole in figures.items()},
        input_rows=list(_flat(result["inputs"])),
        scenario_rows=list(_flat(result["scenario"])),
        waypoints=case.flight.mission.waypoints if case.flight else [],
    )
    with staged(path, overwrite=overwrite) as new:
        new.write_text(page, encoding="utf-8")
