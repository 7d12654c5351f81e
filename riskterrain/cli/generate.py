"""The command `generate`."""

import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import metres, progress_bars, report, rows, short_credit
from riskterrain.files.notes import listed
from riskterrain.sources.credit import described

_SITES_SHOWN = 10  # in the text; --json has them all


def _people(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    people, confidence = result["people"], result["confidence"]
    doubt = f" at a confidence of {confidence:g}, and {people['outdoors_median']:,} in the median" if confidence else ""
    residents = f"; {people['residents']:,} live here" * bool(people["residents"])
    yield "people outdoors", f"{people['outdoors']:,}{doubt}{residents}"
    if (mapped := people.get("completeness")) and mapped["streets_with_buildings"] is not None:
        lacking = [
            f"{what} are guessed along {mapped[f'lacking_{what}']:.0%}"
            for what in ("buildings", "shops")
            if mapped[f"lacking_{what}"] >= 0.005
        ]
        shops = f"{mapped['shops']:,} shops for {mapped['floor_m2'] / 1e4:,.0f} ha of floor"
        lined = f"buildings along {mapped['streets_with_buildings']:.0%} of the streets"
        yield "the map has", f"{lined}, and {shops}; {', and '.join(lacking) or 'no gap was found'}"
    sites = sorted(people.get("counts", []), key=lambda site: -max(site["factor"], 1 / site["factor"]))
    for number, site in enumerate(sites[:_SITES_SHOWN]):
        flows = "{counted_per_hour:,.0f} {target} an hour against {modelled_per_hour:,.0f} modelled".format(**site)
        yield "counted" * (not number), f"{site['name']}: {flows}; the street is scaled by {site['factor']:g}"
    if len(sites) > _SITES_SHOWN:
        yield "", f"... and {len(sites) - _SITES_SHOWN:,} more, which summary.json lists"


def _sources(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for number, source in enumerate(result["sources"]):
        age = (date.today() - date.fromisoformat(source["downloaded"])).days if source["downloaded"] else None
        cached = (
            ""
            if age is None
            else f"; downloaded {'today' if age < 1 else 'yesterday' if age < 2 else f'{age:,} days ago'}"
        )
        yield "sources" * (not number), f"{source['role']}: {described(source)}{cached}"


def _summary(result: dict[str, Any]) -> Iterator[str]:
    notes, binding = result["notes"], sorted(result["binding"].items(), key=lambda item: -item[1])
    unused = result["unused"]
    guessed = f"{result['buildings']:,}, of which {result['buildings_guessed']:,} with a guessed height"
    others = [
        f"{name.replace('_', ' ')} {count:,}"
        for name, count in notes.items()
        if name not in result and "other" not in name
    ]
    resumed = f", with {result['tiles_resumed']} of {result['tiles']} tiles from an earlier run" * bool(
        result["tiles_resumed"]
    )
    water = f", {result['water_share']:.0%} of it water" * (result["water_share"] >= 0.005)
    day = f"{result['date']}, as on a {result['day']}" if result["date"] else f"a {result['day']}"
    yield f"Wrote {result['output']}, the terrain at {result['hour']} h."
    yield from rows(
        [
            (
                "area",
                f"{result['area_km2']:.2f} km2{water}; on {result['rim_share']:.0%} of it impacts could leave the data",
            ),
            ("local time", f"{result['hour']} h on {day}, in {result['time_zone']}"),
            ("aircraft", result["aircraft"]),
            ("buildings", guessed),
            *_people(result),
            ("open", f"{result['open_share']:.0%} of the air under {result['legal_ceiling_m']:g} m"),
            ("highest clearance", f"{metres(result['max_risk_clearance_m'], result['ceiling_m'])}, buildings aside"),
            ("set by", ", ".join(f"{name.replace('_', ' ')} {share:.0%}" for name, share in binding if share >= 0.005)),
            ("in the data", ", ".join(others) or "nothing to note"),
            *([("not used", listed(f"{tag} {count:,}" for tag, count in unused.items()))] if unused else []),
            *_sources(result),
            ("device", f"{result['device']} ({result['device_reason']})"),
            ("time", f"{result['seconds']:.1f} s{resumed}"),
        ]
    )
    yield from result["cautions"]
    yield short_credit(result)


def generate(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    file: Annotated[Path | None, Argument(help=".osm, .osm.pbf, .osm.gz, .osm.bz2 or Overpass JSON.")] = None,
    place: Annotated[str | None, Option(metavar="NAME", help="Download a named place, with all its data.")] = None,
    radius: Annotated[float | None, Option(help="m around the place's centre.  [default: its area, or 1000]")] = None,
    bbox: flag.Bbox = None,
    sample: Annotated[bool, Option("--sample", help="Central Helsinki, which comes with the package.")] = False,
    scenario_file: flag.ScenarioFile = None,
    hour: flag.Hour = None,
    day: flag.Day = None,
    when: flag.When = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    noise_limit: flag.NoiseLimit = None,
    failure_rate: flag.FailureRate = None,
    aircraft: flag.Aircraft = None,
    impact: flag.Impact = None,
    harm: flag.Harm = None,
    wind: flag.Wind = None,
    parachute: flag.Parachute = None,
    window: flag.Window = None,
    exposure: Annotated[
        str | None, Option(metavar="NAME", help="Where people are: activity, downtown or landuse.")
    ] = None,
    cell: Annotated[float | None, Option(help="m, the side of a grid cell.")] = None,
    ceiling: flag.Ceiling = None,
    legal_ceiling: flag.LegalCeiling = None,
    population: Annotated[str | None, flag.file_or_auto("Residents: a GeoTIFF or polygons", "GHS-POP")] = None,
    counts: Annotated[Path | None, flag.file("A table of hourly counts. With lat and lon, they set the level.")] = None,
    crowd: Annotated[Path | None, flag.file("Polygons with a density or people, and hours.")] = None,
    buildings: Annotated[
        str | None, flag.file_or_auto("CityJSON, footprints with a height or a mesh", "Overture Maps")
    ] = None,
    zones: Annotated[
        list[Path] | None, flag.file("No-fly zones: polygons, KML, ED-269, ED-318 or a mesh. Repeatable.")
    ] = None,
    mesh_origin: Annotated[str | None, Option(metavar="LAT,LON", help="Where a mesh has its origin.")] = None,
    dem: Annotated[
        str | None, flag.file_or_auto("Ground elevation: a GeoTIFF or an SRTM tile", "the Copernicus DEM")
    ] = None,
    columns: flag.Columns = None,
    mesh_up: Annotated[str | None, Option(metavar="AXIS", help="y or z, the axis that a mesh has up.")] = None,
    dem_unit: Annotated[str | None, Option(metavar="UNIT", help="m or ft, if the DEM does not say.")] = None,
    dem_nodata: Annotated[
        float | None, Option(help="The value that stands for no data, if the DEM does not say.")
    ] = None,
    geoid: Annotated[
        float | None, Option(help="m of sea level above the ellipsoid, to take off a DEM's heights.")
    ] = None,
    population_unit: Annotated[
        str | None, Option(metavar="UNIT", help="count, /km2 or /ha, if the file does not say.")
    ] = None,
    airfields: Annotated[bool, Option(help="Close the air over airfields and helipads.")] = True,
    whole_map: Annotated[bool, Option("--whole-map", help="Trust the map's bounds, though it seems cut.")] = False,
    overpass_url: flag.OverpassUrl = None,
    nominatim_url: flag.NominatimUrl = None,
    dem_url: flag.DemUrl = None,
    population_url: flag.PopulationUrl = None,
    buildings_url: flag.BuildingsUrl = None,
    refresh: Annotated[bool, Option("--refresh", help="Download again what is in the cache.")] = False,
    offline: flag.Offline = False,
    device: flag.Device = "auto",
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Compute on a dask.distributed cluster.")] = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Turn a map into a no-fly terrain.

    People are estimated from the shops, buildings and stations on the map. The other defaults are
    the case study of Gao et al.: a 25 kg multirotor at 17 h, with 1e-5 failures per hour, limits of
    1e-8 (individual) and 1e-6 (collective), 2 m cells and a ceiling of 200 m.
    With --place or a bare --bbox, the elevation, the residents and more buildings come from open data.
    A run that was interrupted resumes when it is started again.

    \b
    Example:
      riskterrain generate --sample --hour 12 -o helsinki
      riskterrain generate --place Bristol --when 2027-06-12T21:30 -o bristol
      riskterrain generate --place "Loop, Chicago" --aircraft multirotor-4kg --wind 5,270 -o loop
    """
    started = time.monotonic()
    source = riskterrain.Source(
        file,
        place=place,
        bbox=bbox,
        sample=sample,
        population=population,
        counts=counts,
        crowd=crowd,
        buildings=buildings,
        zones=zones or (),
        mesh_origin=mesh_origin,
        dem=dem,
        overpass_url=overpass_url,
        nominatim_url=nominatim_url,
        offline=offline,
        columns=columns or (),
        mesh_up=mesh_up,
        dem_unit=dem_unit,
        dem_nodata=dem_nodata,
        geoid=geoid,
        population_unit=population_unit,
        airfields=airfields,
        whole_map=whole_map,
        radius=radius,
        refresh=refresh,
        dem_url=dem_url,
        population_url=population_url,
        buildings_url=buildings_url,
    )
    scenario = riskterrain.Scenario.load(
        scenario_file,
        hour=hour,
        day=day,
        when=when,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        noise_limit=noise_limit,
        failure_rate=failure_rate,
        aircraft=aircraft,
        impact=impact,
        harm=harm,
        wind=wind,
        parachute=parachute,
        window=window,
        exposure=exposure,
        cell=cell,
        ceiling=ceiling,
        legal_ceiling=legal_ceiling,
    )
    with progress_bars() as progress:
        terrain = riskterrain.generate(
            source, scenario, output=output, overwrite=overwrite, device=device, scheduler=scheduler, progress=progress
        )
    result = terrain.summary() | {"output": output, "seconds": round(time.monotonic() - started, 1)}
    report(result, json, _summary, warn=False)  # the warnings came through the log
