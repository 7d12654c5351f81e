"""The command `export`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Context

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import clock_time, conditions, report, rows, short_credit, warned
from riskterrain.cli.next_step import SETTINGS, given, next_step


def _exported(context: Context, result: dict[str, Any]) -> Iterator[str]:
    holds = (
        "but its fence is not for the heights that the mission flies"
        if result.get("mission_leaves_band")
        else f"which holds {clock_time(result['hour'])}"
    )
    holds = holds if result.get("mission_passes", True) else "but the mission in it does not pass its check"
    yield f"Wrote {context.params['out']}, {holds}{warned(result)}."
    origin, grid = result["origin"], f" in {result['crs']}" * ("world" not in result)
    yield from rows(
        [
            ("files", ", ".join(result["files"])),
            ("heights", result["height_datum"]),
            *(
                [("origin and axes", f"{origin['lat']:.7f},{origin['lon']:.7f}; {result['axes']}{grid}")]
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
    yield from conditions(result["assumes"])
    yield short_credit(result)
    purpose = "open it in your own tool. To compare it with the terrain"
    yield next_step(purpose, "view", context.params["folder"], **given(context, ("bbox", *SETTINGS, "legal_ceiling")))


def export(
    context: Context,
    folder: flag.Folder,
    out: Annotated[
        Path,
        flag.argument(
            "OUT",
            "The file to write. Its ending chooses the format. Its settings and credits go beside it, in OUT.json.",
        ),
    ],
    name: Annotated[
        str | None,
        flag.option(
            panel.OUTPUT,
            "NAME",
            "The format, by its name in the list above.",
            "--format",
            default="chosen by the ending of OUT",
        ),
    ] = None,
    bbox: flag.Bbox = None,
    hour: flag.Hour = None,
    when: flag.When = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    legal_ceiling: flag.LegalCeiling = None,
    margin: Annotated[float, flag.option(panel.VOLUME, "METRES", "Grow the no-fly volume by this distance.")] = 0.0,
    rim: Annotated[
        bool,
        flag.option(
            panel.VOLUME,
            None,
            "Whether to forbid the rim too: the air from which over 1 % of falls would land beyond the data.",
        ),
    ] = True,
    parts: Annotated[
        str,
        flag.option(
            panel.VOLUME,
            "NAME",
            "For meshes: what to include: risk (the air that risk forbids), solids (buildings, obstacles and zones) "
            "or all.",
        ),
    ] = "all",
    max_triangles: Annotated[
        int | None,
        flag.option(
            panel.VOLUME,
            "COUNT",
            "For meshes: the most triangles to use. A coarser mesh forbids more air.",
            default="no limit",
        ),
    ] = None,
    resolution: Annotated[
        float | None,
        flag.option(
            panel.VOLUME,
            "METRES",
            "For octomap and distance: the side of a voxel.",
            default="the terrain's cell for octomap, and 4 for distance",
        ),
    ] = None,
    band: Annotated[
        str | None,
        flag.option(
            panel.VOLUME,
            "LOW,HIGH",
            "For nav2 and fence: the heights between which the aircraft flies, in metres above the ground.",
            default="for a fence, those of the mission",
        ),
    ] = None,
    step: Annotated[
        float,
        flag.option(
            panel.VOLUME,
            "METRES",
            "For geopackage, geojson, kmz, ed318 and ed269: the thickness of the slabs into which the volume is cut.",
        ),
    ] = 10.0,
    route: Annotated[
        Path | None,
        flag.option(
            panel.MISSION, "MISSION", "For fence and geopackage: the mission to put a fence around, or to include."
        ),
    ] = None,
    heights: flag.Heights = None,
    autopilot: Annotated[
        str, flag.option(panel.AUTOPILOT, "NAME", "For fence and gazebo: the autopilot to write for, px4 or ardupilot.")
    ] = "px4",
    vehicle: flag.Vehicle = None,
    home: flag.Home = None,
    home_height: flag.HomeHeight = None,
    return_height: flag.ReturnHeight = None,
    speed: flag.Speed = None,
    turn_radius: flag.TurnRadius = None,
    loiter_radius: flag.LoiterRadius = None,
    acceptance_radius: flag.AcceptanceRadius = None,
    columns: flag.Columns = None,
    authority: Annotated[
        str | None,
        flag.option(panel.ZONES, "NAME", "For ed318 and ed269: who publishes the zones.", default="Not named"),
    ] = None,
    country: Annotated[
        str, flag.option(panel.ZONES, "CODE", "For ed318 and ed269: the country's code of three letters, such as FIN.")
    ] = "XXX",
    utc_offset: Annotated[
        float | None,
        flag.option(
            panel.ZONES,
            "HOURS",
            "For ed318 and ed269: how far local time is ahead of UTC.",
            default="by the place's time zone",
        ),
    ] = None,
    ellipsoid_offset: Annotated[
        float | None,
        flag.option(
            panel.OUTPUT,
            "METRES",
            "For 3dtiles: the height of sea level above the ellipsoid; or that of the ground, if the terrain has no "
            "elevation.",
            default="from a model of the geoid",
        ),
    ] = None,
    device: flag.Device = "auto",
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Write a terrain for a planner, a GIS or an autopilot.

    \b
    The formats, each with its name and its ending:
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
        legal_ceiling=legal_ceiling,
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
    report(result, json, partial(_exported, context))
