"""The commands that read a terrain out: `query` and `export`."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from riskterrain.cli import options as flag
from riskterrain.cli.console import metres, report, rows, short_credit


def _answer(result: dict[str, Any]) -> Iterator[str]:
    where = f"{result['lat']},{result['lon']}, {result['height_m']:g} m above ground, at {result['hour']} h"
    yield f"{'No-fly' if result['no_fly'] else 'Allowed'}: {where}"
    limits = {name: f" (limit {limit:g})" for name, limit in result["limits"].items()}
    cause = f" ({result['clearance_cause'].replace('_', ' ')})" * (result["clearance_cause"] != "none")
    yield from rows(
        [
            *(("because", line) for line in result["explanations"]),
            *((name, f"{result[name]:.2e} per hour{limits.get(name, '')}") for name in ("individual", "collective")),
            *([("noise", f"{result['noise_db']:.1f} dB")] if result["noise_db"] else []),
            ("clearance", metres(result["clearance_m"], result["ceiling_m"]) + cause),
            *(
                [("ground", f"{result['ground_above_sea_m']:.1f} m above sea level")]
                if result["ground_above_sea_m"]
                else []
            ),
        ]
    )
    yield short_credit(result)


def query(
    folder: flag.Folder,
    at: Annotated[str, Option(metavar="LAT,LON,HEIGHT", help="The point, with its height in m above ground.")],
    hour: flag.Hour = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    json: flag.Json = False,
) -> None:
    """The risk at a point, and why it is forbidden.

    \b
    Example:
      riskterrain query helsinki --at 60.1697,24.9452,40 --hour 22
    """
    flags = dict(locals())
    from riskterrain.grid import parse_numbers
    from riskterrain.terrain import points

    place = parse_numbers(at, "LAT,LON,HEIGHT", (3,))
    report(points.query(flag.airspace_from(flags), *place), json, _answer)


def _exported(result: dict[str, Any]) -> Iterator[str]:
    yield f"Wrote {', '.join(result['files'])}."
    origin = result["origin"]
    yield from rows(
        [
            ("hour", result["hour"]),
            ("heights", result["height_datum"]),
            *(
                [("origin", f"{origin['lat']:.7f},{origin['lon']:.7f}; {result['axes']} in {result['crs']}")]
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
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    margin: Annotated[float, Option(help="m by which the volume grows.")] = 0.0,
    rim: Annotated[bool, Option(help="Forbid the air from which impacts would leave the data.")] = True,
    parts: Annotated[str, Option(metavar="NAME", help="Meshes: all, risk or solids.")] = "all",
    max_triangles: Annotated[int | None, Option(help="Meshes: a budget, met by a coarser and larger mesh.")] = None,
    resolution: Annotated[float | None, Option(help="octomap: m, the side of a voxel.")] = None,
    band: flag.Band = None,
    step: Annotated[float, Option(help="Slabs and zones: m, the thickness of a slab.")] = 10.0,
    route: Annotated[Path | None, Option(metavar="MISSION", help="fence: the route to fence in.")] = None,
    heights: flag.Heights = None,
    autopilot: Annotated[str, Option(metavar="NAME", help="fence: px4 or ardupilot.")] = "px4",
    authority: Annotated[str | None, Option(metavar="NAME", help="Zones: who publishes them.")] = None,
    country: Annotated[str, Option(metavar="CODE", help="Zones: three letters, such as FIN.")] = "XXX",
    utc_offset: Annotated[float | None, Option(help="Zones: the hours that local time is ahead of UTC.")] = None,
    ellipsoid_offset: Annotated[
        float | None, Option(help="3dtiles: m above the ellipsoid of sea level, or of the ground if there is no DEM.")
    ] = None,
    device: flag.Device = "auto",
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Write a terrain for a planner, a GIS or an autopilot.

    \b
    Formats:
      meshes    glb .glb, obj .obj, stl .stl, ply .ply
      robotics  octomap .bt, nav2 .yaml (needs --band)
      fields    geotiff .tif, netcdf .nc, zarr .zarr, vtk .vti
      maps      geojson .geojson, kmz .kmz, 3dtiles .3dtiles
      airspace  ed318 .ed318.json, ed269 .ed269.json, fence .plan (needs --route)

    \b
    Example:
      riskterrain export helsinki helsinki.bt --hour 22 --margin 5
    """
    flags: dict[str, Any] = dict(locals(), band=flag.band_from(band))
    from riskterrain.formats.exports import table as exporting
    from riskterrain.formats.exports.options import ExportOptions

    options = ExportOptions(**{field.name: flags[field.name] for field in fields(ExportOptions)})
    report(exporting.export(flag.airspace_from(flags), out, options, name, overwrite), json, _exported)
