"""The command `generate`."""

import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import (
    clock_time,
    conditions,
    metres,
    plain_cause,
    progress_bars,
    report,
    rows,
    short_credit,
    warned,
)
from riskterrain.cli.next_step import next_step
from riskterrain.files.notes import listed
from riskterrain.sources.credit import described

_SITES_SHOWN = 10  # in the text; --json has them all


def _people(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    people, confidence = result["people"], result["confidence"]
    doubt = (
        f" as a cautious estimate (confidence {confidence:g}); the median is {people['outdoors_median']:,}"
        if confidence
        else ""
    )
    residents = f"; {people['residents']:,} live here" * bool(people["residents"])
    yield "people outdoors", f"{people['outdoors']:,}{doubt}{residents}"
    if (mapped := people.get("completeness")) and mapped["streets_with_buildings"] is not None:
        lacking = [
            f"{what} are guessed along {mapped[f'lacking_{what}']:.0%}"
            for what in ("buildings", "shops")
            if mapped[f"lacking_{what}"] >= 0.005
        ]
        shops = f"{mapped['shops']:,} shops for {mapped['floor_m2'] / 1e4:,.0f} hectares of floor"
        lined = f"buildings along {mapped['streets_with_buildings']:.0%} of the streets"
        yield "the map has", f"{lined}, and {shops}; {', and '.join(lacking) or 'no gap was found'}"
    sites = sorted(people.get("counts", []), key=lambda site: -max(site["factor"], 1 / site["factor"]))
    for number, site in enumerate(sites[:_SITES_SHOWN]):
        flows = "{counted_per_hour:,.0f} {target} an hour against {modelled_per_hour:,.0f} modelled".format(**site)
        yield "your counts" * (not number), f"{site['name']}: {flows}; the street is scaled by {site['factor']:g}"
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
    guessed = f"{result['buildings']:,}, of which {result['buildings_guessed']:,} have a guessed height"
    others = [
        f"{name.replace('_', ' ')} {count:,}"
        for name, count in notes.items()
        if name not in result and "other" not in name
    ]
    resumed = f", with {result['tiles_resumed']} of {result['tiles']} tiles from an earlier run" * bool(
        result["tiles_resumed"]
    )
    water = f", {result['water_share']:.0%} of it water" * (result["water_share"] >= 0.005)
    on_rim = result["open_share"] - result["open_share_off_rim"]
    rim = f"on {result['rim_share']:.0%} of the area, a fall could land beyond the map's data"
    rim += f", so a further {on_rim:.0%} of the air does not count as open" * (on_rim >= 0.005)
    day = f"{result['date']}, as on a {result['day']}" if result["date"] else f"a {result['day']}"
    highest = metres(result["max_risk_clearance_m"], result["ceiling_m"])
    causes = ", ".join(
        f"{'nothing' if name == 'none' else plain_cause(name)} {share:.0%}" for name, share in binding if share >= 0.005
    )
    yield (
        f"Wrote the terrain {result['output']}: {result['open_share_off_rim']:.0%} of the air under "
        f"{result['legal_ceiling_m']:g} m is open {clock_time(result['hour'])}{warned(result)}."
    )
    if result["ceiling_m"] < result["legal_ceiling_m"]:
        yield f"The risk was computed only up to {result['ceiling_m']:g} m, so this share leaves out the air above."
    yield from rows(
        [
            ("area", f"{result['area_km2']:.2f} km2{water}"),
            (
                "near the edge",
                rim,
            ),
            ("local time", f"{clock_time(result['hour'])} on {day}, in {result['time_zone']}"),
            ("aircraft", result["aircraft"]),
            ("buildings", guessed),
            *_people(result),
            ("highest clearance", f"{highest} (the height from which the risk allows flying; buildings aside)"),
            ("clearance set by", f"{causes} (shares of the area)"),
            ("notes on the map", ", ".join(others) or "nothing to note"),
            *([("map tags not used", listed(f"{tag} {count:,}" for tag, count in unused.items()))] if unused else []),
            *_sources(result),
            ("computed on", f"{result['device']} ({result['device_reason']})"),
            ("time taken", f"{result['seconds']:.1f} s{resumed}"),
        ]
    )
    yield from result["cautions"]
    yield from conditions(result["assumes"])
    yield short_credit(result)
    yield next_step("see it on a map, and plan a flight", "app", result["output"])


def generate(
    output: Annotated[Path, flag.option(panel.OUTPUT, "DIR", "The folder to write the terrain to.", "--output", "-o")],
    file: Annotated[
        Path | None,
        flag.argument(
            "[FILE]",
            "A map from OpenStreetMap: .osm, .osm.pbf, .osm.gz, .osm.bz2 or Overpass JSON. "
            "Leave it out to use --place, --bbox or --sample.",
        ),
    ] = None,
    place: Annotated[
        str | None, flag.option(panel.WHERE, "NAME", "Download the map and the open data of the place with this name.")
    ] = None,
    radius: Annotated[
        float | None,
        flag.option(
            panel.WHERE,
            "METRES",
            "How far around the centre of --place the terrain reaches.",
            default="the place's own area, or else 1000",
        ),
    ] = None,
    bbox: Annotated[
        str | None,
        flag.option(
            panel.WHERE,
            "W,S,E,N",
            "The area: its west, south, east and north edges in degrees. Without a map file, it is downloaded. "
            "Write --bbox=... if W is negative.",
            default="the whole map",
        ),
    ] = None,
    sample: Annotated[
        bool, flag.switch(panel.WHERE, "--sample", "Use the map of central Helsinki that comes with riskterrain.")
    ] = False,
    scenario_file: flag.ScenarioFile = None,
    hour: flag.NewHour = None,
    day: flag.Day = None,
    when: flag.When = None,
    confidence: flag.NewConfidence = None,
    measure: flag.NewMeasure = None,
    limit: flag.NewLimit = None,
    collective_limit: flag.NewCollectiveLimit = None,
    noise_limit: Annotated[
        float | None,
        flag.option(
            panel.LIMITS,
            "DB",
            "Also forbid the air from which people would hear the aircraft this loudly.",
            default="no limit",
        ),
    ] = None,
    failure_rate: flag.NewFailureRate = None,
    aircraft: flag.Aircraft = None,
    impact: flag.Impact = None,
    harm: flag.Harm = None,
    wind: flag.Wind = None,
    parachute: flag.NewParachute = None,
    window: flag.Window = None,
    exposure: Annotated[
        str | None,
        flag.option(
            panel.MODELS,
            "NAME",
            "How people are estimated: activity (from the shops, buildings and stations on the map), downtown "
            "(every street as busy as a city centre) or landuse (downtown, scaled by the use of the land).",
            default="activity",
        ),
    ] = None,
    cell: Annotated[
        float | None,
        flag.option(
            panel.COMPUTING,
            "METRES",
            "The side of a cell of the grid. Larger cells are quicker, and can forbid more air.",
            default="2",
        ),
    ] = None,
    ceiling: flag.Ceiling = None,
    legal_ceiling: flag.NewLegalCeiling = None,
    population: Annotated[str | None, flag.file_or_auto("The residents, as a GeoTIFF or polygons.", "GHS-POP")] = None,
    counts: Annotated[
        Path | None,
        flag.option(
            panel.DATA,
            "FILE",
            "A table of people or vehicles counted in each hour. "
            "It gives the shape of the day, and with lat and lon also how busy those streets are.",
        ),
    ] = None,
    crowd: Annotated[
        Path | None,
        flag.option(
            panel.DATA,
            "FILE",
            "Crowds, such as events: polygons with a density per m2 or a number of people, and perhaps hours.",
        ),
    ] = None,
    buildings: Annotated[
        str | None,
        flag.file_or_auto("More buildings, as CityJSON, outlines with a height, or a mesh.", "Overture Maps"),
    ] = None,
    zones: Annotated[
        list[Path] | None,
        flag.option(
            panel.DATA, "FILE", "No-fly zones to add, as polygons, KML, ED-269, ED-318 or a mesh. Can be repeated."
        ),
    ] = None,
    mesh_origin: Annotated[
        str | None,
        flag.option(panel.READING, "LAT,LON", "Where the origin of a mesh of buildings or zones lies, in degrees."),
    ] = None,
    dem: Annotated[
        str | None,
        flag.file_or_auto("The elevation of the ground, as a GeoTIFF or an SRTM tile.", "the Copernicus DEM"),
    ] = None,
    columns: flag.Columns = None,
    mesh_up: Annotated[
        str | None,
        flag.option(
            panel.READING, "AXIS", "The axis that points up in a mesh: y or z.", default="inferred from the file"
        ),
    ] = None,
    dem_unit: Annotated[
        str | None,
        flag.option(panel.READING, "UNIT", "The unit of the heights in --dem, if the file does not say: m or ft."),
    ] = None,
    dem_nodata: Annotated[
        float | None,
        flag.option(panel.READING, "NUMBER", "The value that stands for no data in --dem, if the file does not say."),
    ] = None,
    geoid: Annotated[
        float | None,
        flag.option(
            panel.READING,
            "METRES",
            "If the heights in --dem are above the ellipsoid: the height of sea level above the ellipsoid, which is "
            "subtracted from them.",
        ),
    ] = None,
    population_unit: Annotated[
        str | None,
        flag.option(
            panel.READING,
            "UNIT",
            "The unit of the values in --population, if the file does not say: count, /km2 or /ha.",
        ),
    ] = None,
    airfields: Annotated[
        bool, flag.option(panel.LIMITS, None, "Whether to forbid the air over the airfields and helipads on the map.")
    ] = True,
    whole_map: Annotated[
        bool,
        flag.switch(
            panel.READING,
            "--whole-map",
            "Trust that the map covers all of its bounds, even if it seems to have been cut smaller.",
        ),
    ] = False,
    overpass_url: flag.OverpassUrl = None,
    nominatim_url: flag.NominatimUrl = None,
    dem_url: flag.DemUrl = None,
    population_url: flag.PopulationUrl = None,
    buildings_url: flag.BuildingsUrl = None,
    refresh: Annotated[
        bool,
        flag.switch(panel.DOWNLOADS, "--refresh", "Download everything afresh, instead of using earlier downloads."),
    ] = False,
    offline: flag.Offline = False,
    device: flag.Device = "auto",
    scheduler: Annotated[
        str | None,
        flag.option(
            panel.COMPUTING,
            "ADDRESS",
            "Compute on the dask.distributed cluster at this address. This needs the extra cluster.",
            default="this computer",
        ),
    ] = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Work out where a drone must not fly over an area.

    Start here. The result is a terrain: a folder with the risk in the air and the buildings, which the other
    commands read. Give the area as a map file, or by --place, --bbox or --sample. With --place, or --bbox and no
    file, the map, the elevation, the residents and more buildings are downloaded from open data.

    People are estimated from the shops, buildings and stations on the map. The other defaults are those of the case
    study of Gao et al., so pass your own --aircraft and --hour. A run that was interrupted resumes when you start it
    again.

    \b
    Example:
      riskterrain generate --sample --hour 6 -o helsinki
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
