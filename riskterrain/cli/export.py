"""The command `export`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import report, rows, short_credit


def _exported(result: dict[str, Any]) -> Iterator[str]:
    yield f"Wrote {', '.join(result['files'])}."
    origin, grid = result["origin"], f" in {result['crs']}" * ("world" not in result)
    yield from rows(
        [
            ("hour", result["hour"]),
            ("heights", result["height_datum"]),
            *(
                [("origin", f"{origin['lat']:.7f},{origin['lon']:.7f}; {result['axes']}{grid}")]
                if "axes" in result
                else []
            ),
            *(
                (key, f"{result[key]:,}")
                for key in ("triangles", "tiles", "slabs", "zones", "vertices")
                if key in result
            ),
        ]
    )
    yield short_credit(result)


def export(
    folder: flag.Folder,
    out: Annotated[Path, Argument(help="The file to write. Its facts go beside it, in OUT.json.")],
    name: Annotated[str | None, Option("--format", metavar="NAME", help="[default: from the ending]")] = None,
    bbox: flag.Bbox = None,
    hour: flag.Hour = None,
    when: flag.When = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    margin: Annotated[float, Option(help="m by which the volume grows.")] = 0.0,
    rim: Annotated[bool, Option(help="Forbid the air from which impacts would leave the data.")] = True,
    parts: Annotated[str, Option(metavar="NAME", help="Meshes: all, risk or solids.")] = "all",
    max_triangles: Annotated[int | None, Option(help="Meshes: a budget, met by a coarser and larger mesh.")] = None,
    resolution: Annotated[float | None, Option(help="octomap, distance: m, the side of a voxel.")] = None,
    band: flag.Band = None,
    step: Annotated[float, Option(help="Slabs and zones: m, the thickness of a slab.")] = 10.0,
    route: Annotated[Path | None, Option(metavar="MISSION", help="fence, geopackage: the route.")] = None,
    heights: flag.Heights = None,
    autopilot: Annotated[str, Option(metavar="NAME", help="fence, gazebo: px4 or ardupilot.")] = "px4",
    vehicle: flag.Vehicle = None,
    home: flag.Home = None,
    home_height: flag.HomeHeight = None,
    return_height: flag.ReturnHeight = None,
    speed: flag.Speed = None,
    turn_radius: flag.TurnRadius = None,
    loiter_radius: flag.LoiterRadius = None,
    acceptance_radius: flag.AcceptanceRadius = None,
    columns: flag.Columns = None,
    authority: Annotated[str | None, Option(metavar="NAME", help="Zones: who publishes them.")] = None,
    country: Annotated[str, Option(metavar="CODE", help="Zones: three letters, such as FIN.")] = "XXX",
    utc_offset: Annotated[
        float | None, Option(help="Zones: the hours that local time is ahead of UTC.  [default: by the place]")
    ] = None,
    ellipsoid_offset: Annotated[
        float | None,
        Option(help="3dtiles: m above the ellipsoid of sea level, or of the ground with no DEM.  [default: the geoid]"),
    ] = None,
    device: flag.Device = "auto",
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Write a terrain for a planner, a GIS or an autopilot.

    \b
    Formats:
      meshes    glb .glb, obj .obj, stl .stl, ply .ply
      robotics  octomap .bt, nav2 .yaml (needs --band), distance .npz, gazebo .sdf
      fields    geotiff .tif, netcdf .nc, zarr .zarr, vtk .vti
      people    exposure (a .tif, with --format exposure)
      maps      geopackage .gpkg, geojson .geojson, kmz .kmz, 3dtiles .3dtiles
      airspace  ed318 .ed318.json, ed269 .ed269.json, fence .plan (needs --route)

    \b
    Example:
      riskterrain export helsinki helsinki.bt --hour 22 --margin 5
    """
    terrain = riskterrain.load(folder, device=device).replace(
        bbox=bbox,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
    )
    result = terrain.export(
        out,
        format=name,
        margin=margin,
        rim=rim,
        parts=parts,
        max_triangles=max_triangles,
        resolution=resolution,
        band=band,
        step=step,
        route=route,
        heights=heights,
        autopilot=autopilot,
        vehicle=vehicle,
        home=home,
        home_height=home_height,
        return_height=return_height,
        speed=speed,
        turn_radius=turn_radius,
        loiter_radius=loiter_radius,
        acceptance_radius=acceptance_radius,
        columns=columns,
        hour=hour,
        when=when,
        authority=authority,
        country=country,
        utc_offset=utc_offset,
        ellipsoid_offset=ellipsoid_offset,
        overwrite=overwrite,
    )
    report(result, json, _exported)
