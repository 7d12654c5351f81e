"""The flight geography, the contingency volume and the ground risk buffer of an operation."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import shapely

from riskterrain.assessment.case import Case, MissingError, Result
from riskterrain.assessment.sora.sizing import assumed, sizing_of
from riskterrain.assessment.sora.step import OpenPoint, cited
from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import parse_point
from riskterrain.flight.geography import Areas, Flown, areas_around, ceiling_within, flown_over
from riskterrain.grid import WGS84, Box, reproject
from riskterrain.models.sora.volumes import LEAST_SIZES, Sizing, Volumes
from riskterrain.sources.outlines import read_outline

# Green, yellow and red are the custom of SORA's maps. These are shades that the colour-blind can tell apart.
AREA_COLOURS = {"flight geography": "#009e73", "contingency volume": "#e6b400", "ground risk buffer": "#d5300b"}
_WIDEST = 400_000.0  # m that one flat map may span


@dataclass(frozen=True)
class Footprint:
    """`pieces` are shapes in the `crs`, each with the m around it that are flown. Without a place there are none."""

    sizing: Sizing
    ceiling: float
    crs: str
    pieces: list[tuple[Any, float]]
    flown: Flown | None
    has_wings: bool

    @property
    def volumes(self) -> Volumes:
        return self.sizing.volumes(self.ceiling)

    @cached_property
    def areas(self) -> Areas:
        if not self.pieces:
            raise MissingError("a mission, flight.outline, or flight.centre and flight.radius")
        return areas_around(self.pieces, self.volumes)

    def under(self, ceiling: float) -> "Footprint":
        return replace(self, ceiling=ceiling)

    def in_degrees(self) -> dict[str, tuple[Any, float]]:
        """The three areas by name, each with its top."""
        tops = self.ceiling, self.volumes.contingency_height_m, 0.0
        return {
            name: (shapely.orient_polygons(reproject(shape.segmentize(200), self.crs, WGS84)), round(top, 1))
            for name, shape, top in zip(AREA_COLOURS, self.areas, tops, strict=True)
        }

    def place(self, x: float, y: float) -> dict[str, float]:
        point = reproject(shapely.Point(x, y), self.crs, WGS84)
        return {"lat": round(point.y, 6), "lon": round(point.x, 6)}


def _drawn(case: Case, sizing: Sizing) -> list[tuple[Any, float]]:
    """The circle and the outlines, in degrees. A line is the middle of a corridor."""
    volume, pieces = case.operation.flight, []
    if volume.centre:
        lat, lon = parse_point(volume.centre, "LAT,LON", (2,))
        pieces.append((shapely.Point(lon, lat), max(volume.radius or 0, LEAST_SIZES * sizing.size / 2)))
    for shape in read_outline(volume.outline) if volume.outline else ():
        pieces.append((shape.segmentize(0.002), 0.0 if shape.area else sizing.corridor))
    return pieces


def _placed(case: Case, sizing: Sizing) -> tuple[str, list[tuple[Any, float]]]:
    drawn, airspace = _drawn(case, sizing), case.airspace
    if not drawn:
        return airspace.grid.crs if airspace else WGS84, []
    west, south, east, north = shapely.total_bounds([shape for shape, _ in drawn])
    if airspace and not airspace.grid.box.touches((west, south, east, north)):
        raise RiskTerrainError(
            f"The flight's centre or outline misses the terrain (W,S,E,N: {airspace.grid.box}). A centre has its "
            "latitude first, and a file its longitude."
        )
    crs = airspace.grid.crs if airspace else Box(west, south, east, north).crs
    pieces, least = [(reproject(shape, WGS84, crs), own) for shape, own in drawn], LEAST_SIZES * sizing.size / 2
    return crs, [(shape, own or least * shape.buffer(-least).is_empty) for shape, own in pieces]


def footprint_of(case: Case) -> Footprint:
    """A mission flies at its own speeds and heights, and the others at the aircraft's cruise speed."""
    flown = flown_over(case.flight) if case.flight else None
    ceiling = max(flown.ceiling, case.operation.flight.ceiling or 0) if flown else case.ceiling
    speed = flown.speed if flown else case.speed
    has_wings = case.fixed_wing or case.operation.vehicle in ("fixed-wing", "vtol") or bool(flown and flown.has_wings)
    sizing = sizing_of(case, speed, has_wings, ceiling)
    if case.flight and flown:
        ceiling = max(ceiling, ceiling_within(case.flight, flown, sizing.corridor + sizing.width()))
    crs, pieces = _placed(case, sizing)
    pieces += [(flown.shape, sizing.corridor)] if flown else []
    found = Footprint(sizing, max(ceiling, LEAST_SIZES * sizing.size), crs, pieces, flown, has_wings)
    if pieces and not found.areas.buffer.envelope.length <= 4 * _WIDEST:
        raise RiskTerrainError(
            f"The flight's buffer spans over {_WIDEST / 1000:g} km, too far for one map. Assess it in parts."
        )
    return found


def _returns_outside(case: Case, footprint: Footprint) -> bool:
    """Whether a straight way home from some point of the mission leaves the operational volume."""
    if not case.flight:
        return False
    mission = case.flight.mission
    home = mission.home_place[::-1]
    points = mission.waypoints[:: 1 + len(mission.waypoints) // 500]
    ways = reproject(shapely.linestrings([[home, point.place[::-1]] for point in points]), WGS84, footprint.crs)
    return not shapely.covers(footprint.areas.contingency, ways[shapely.length(ways) > 0]).all()


def volume_points(case: Case, footprint: Footprint) -> Iterator[OpenPoint]:
    if footprint.flown and not footprint.flown.is_whole:
        yield OpenPoint(
            "mission", "Parts of the mission have no known place or height, so the volumes may be too small."
        )
    yield from assumed(case, footprint.sizing)
    if _returns_outside(case, footprint):
        yield OpenPoint(
            "flight.outline",
            "A straight return home after a lost link would leave the operational volume. Set the aircraft to "
            "follow its route, or add that ground to the flight geography.",
        )


def volumes_step(case: Case, footprint: Footprint) -> Result:
    sizing, (width, top, buffer) = footprint.sizing, footprint.volumes
    buffers = sizing.buffers(top)
    rule = max(buffers, key=buffers.__getitem__)
    how = {"stop": "stop", "turn": "turn round", "parachute": "open its parachute"}[sizing.manoeuvre]
    widest = f", the widest of the rules {' and '.join(buffers)}" * (len(buffers) > 1)
    widened = f" The operation widens it to {buffer:,.1f} m." * (buffer > buffers[rule])
    return {
        "inputs": asdict(sizing) | {"ceiling": footprint.ceiling},
        "rule": rule,
        "buffers_m": buffers,
        "area_km2": footprint.areas.buffer.area / 1e6 if footprint.pieces else None,
        "table": cited("volumes", case.operation.sora.applied_edition),
        "reason": f"At {sizing.speed:.3g} m/s the aircraft needs {width:,.1f} m to {how}, and may climb to "
        f"{top:,.1f} m above the ground. From there the {rule} rule gives a buffer of {buffers[rule]:,.1f} m"
        f"{widest}.{widened}",
    }
