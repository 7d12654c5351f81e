"""The commands that start from a scenario: `generate`, `clearance` and `scenario`."""

import time
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from riskterrain.cli import options as flag
from riskterrain.cli.console import metres, progress_bars, report, rows, say, short_credit


def _own(text: str) -> Any:
    return Option(metavar="FILE", help=text)


def _summary(result: dict[str, Any]) -> Iterator[str]:
    notes, binding = result["notes"], sorted(result["binding"].items(), key=lambda item: -item[1])
    guessed = f"{result['buildings']:,}, of which {result['buildings_guessed']:,} with a guessed height"
    others = [
        f"{name.replace('_', ' ')} {count:,}"
        for name, count in notes.items()
        if name not in result and "other" not in name
    ]
    resumed = f", with {result['tiles_resumed']} of {result['tiles']} tiles from an earlier run" * bool(
        result["tiles_resumed"]
    )
    yield f"Wrote {result['output']}, the terrain at {result['hour']} h."
    yield from rows(
        [
            ("area", f"{result['area_km2']:.2f} km2; on {result['rim_share']:.0%} of it impacts could leave the data"),
            ("buildings", guessed),
            ("open", f"{result['open_share']:.0%} of the air under {result['legal_ceiling_m']:g} m"),
            ("highest clearance", f"{metres(result['max_risk_clearance_m'], result['ceiling_m'])}, buildings aside"),
            ("set by", ", ".join(f"{name.replace('_', ' ')} {share:.0%}" for name, share in binding if share >= 0.005)),
            ("in the data", ", ".join(others) or "nothing to note"),
            ("device", f"{result['device']} ({result['device_reason']})"),
            ("time", f"{result['seconds']:.1f} s{resumed}"),
        ]
    )
    yield short_credit(result)


def generate(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    file: Annotated[Path | None, Argument(help=".osm, .osm.pbf, .osm.gz, .osm.bz2 or Overpass JSON.")] = None,
    place: Annotated[str | None, Option(metavar="NAME", help="Download a named area.")] = None,
    bbox: flag.Bbox = None,
    sample: Annotated[bool, Option("--sample", help="Central Helsinki, which comes with the package.")] = False,
    scenario_file: flag.ScenarioFile = None,
    hour: flag.Hour = None,
    day: flag.Day = None,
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
    exposure: Annotated[str | None, Option(metavar="NAME", help="downtown everywhere, or scaled by landuse.")] = None,
    cell: Annotated[float | None, Option(help="m, the side of a grid cell.")] = None,
    ceiling: flag.Ceiling = None,
    legal_ceiling: flag.LegalCeiling = None,
    population: Annotated[Path | None, _own("Residents: a GeoTIFF, or polygons with a population.")] = None,
    counts: Annotated[Path | None, _own("A CSV of hourly counts, for the profile of the day.")] = None,
    crowd: Annotated[Path | None, _own("Polygons with a density or people, and hours.")] = None,
    buildings: Annotated[Path | None, _own("CityJSON, footprints with a height, or a mesh.")] = None,
    zones: Annotated[list[Path] | None, _own("No-fly zones: GeoJSON, ED-269, ED-318 or a mesh. Repeatable.")] = None,
    mesh_origin: Annotated[str | None, Option(metavar="LAT,LON", help="Where a mesh has its origin.")] = None,
    dem: Annotated[Path | None, _own("Ground elevation: a GeoTIFF or an SRTM tile.")] = None,
    overpass_url: Annotated[str | None, Option(metavar="URL", help="Another Overpass server.")] = None,
    nominatim_url: Annotated[str | None, Option(metavar="URL", help="Another Nominatim server.")] = None,
    offline: Annotated[bool, Option("--offline", help="Use only the cache of earlier downloads.")] = False,
    device: flag.Device = "auto",
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Compute on a dask.distributed cluster.")] = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Turn a map into a no-fly terrain.

    The defaults are the case study of Gao et al.: a 25 kg multirotor at 17 h, with 1e-5 failures per
    hour, limits of 1e-8 (individual) and 1e-6 (collective), 2 m cells and a ceiling of 200 m.
    A run that was interrupted resumes when it is started again.

    \b
    Example:
      riskterrain generate --sample --hour 12 -o helsinki
      riskterrain generate --place "Loop, Chicago" --aircraft multirotor-4kg --wind 5,270 -o loop
    """
    flags: dict[str, Any] = dict(locals(), zones=zones or ())
    started = time.monotonic()
    from riskterrain.api.folder import write_folder
    from riskterrain.sources.source import Source

    source, settings = Source(**{field.name: flags[field.name] for field in fields(Source)}), flag.scenario_from(flags)
    with progress_bars() as progress:
        summary = write_folder(
            source, settings, output, overwrite=overwrite, device=device, scheduler=scheduler, progress=progress
        )
    report(summary | {"output": output, "seconds": round(time.monotonic() - started, 1)}, json, _summary)


def _clearances(result: dict[str, Any]) -> Iterator[str]:
    yield f"Clearance in m above ground for an individual risk under {result['limit']:g} per flight hour"
    yield f"  {'failures per hour':22}" + "".join(f"{rate:>9.2g}" for rate in result["failure_rates"])
    for target, by_hour in result["clearance_m"].items():
        for hour, heights in by_hour.items():
            cells = (
                f"{height:.1f}" if height <= result["ceiling_m"] else f">{result['ceiling_m']:g}" for height in heights
            )
            yield f"  {f'{target}, {hour} h':22}" + "".join(f"{cell:>9}" for cell in cells)
    if result["height_m"] is not None:
        yield f"To fly at {result['height_m']:g} m and above, the failures per hour must stay under"
        needed = result["failure_rate_needed"]
        yield from rows(
            (f"{target}, {hour} h", f"{rate:.3g}") for target in needed for hour, rate in needed[target].items()
        )
    yield f"Counts {result['harm']}."


def clearance(
    height: Annotated[float | None, Option(help="Also give the failure rate that this height in m needs.")] = None,
    plot: flag.Plot = None,
    scenario_file: flag.ScenarioFile = None,
    hour: flag.Hour = None,
    day: flag.Day = None,
    limit: flag.Limit = None,
    failure_rate: flag.FailureRate = None,
    aircraft: flag.Aircraft = None,
    impact: flag.Impact = None,
    harm: flag.Harm = None,
    wind: flag.Wind = None,
    parachute: flag.Parachute = None,
    window: flag.Window = None,
    ceiling: flag.Ceiling = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """The height needed above people and cars, or the failure rate for a height.

    \b
    Example:
      riskterrain clearance --height 40 --plot clearance.png
    """
    settings = flag.scenario_from(locals())
    from riskterrain.engine.curves import clearance_table, street_curves

    hours = list(dict.fromkeys([settings.hour, *([] if hour else ["17", "12", "22"])]))
    curves = street_curves(settings)
    result = clearance_table(curves, settings, hours, height)
    if plot:
        from riskterrain.report import charts

        charts.save(charts.clearance_chart(curves, settings, hours, result["failure_rates"]), plot, overwrite)
    report(result, json, _clearances)


def scenario(
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE.toml", help="[default: stdout]")] = None,
    scenario_file: flag.ScenarioFile = None,
    aircraft: flag.Aircraft = None,
    impact: flag.Impact = None,
    harm: flag.Harm = None,
    wind: flag.Wind = None,
    drops: Annotated[Path | None, _own("A CSV of drop tests, to which Gao's alpha, beta and gamma are fitted.")] = None,
    overwrite: flag.Overwrite = False,
) -> None:
    """Write a commented scenario file to start from.

    \b
    Example:
      riskterrain scenario --aircraft multirotor-4kg -o mine.toml
    """
    settings = flag.scenario_from(locals())
    from riskterrain.files.output import staged
    from riskterrain.scenario.template import template

    if drops:
        from riskterrain.formats.drops import fitted

        settings = fitted(settings, drops, impact)
    if output is None:
        say(template(settings).rstrip())
        return
    with staged(output, overwrite=overwrite) as new:
        new.write_text(template(settings), encoding="utf-8")
    say(f"Wrote {output}. Use it with --scenario {output}.")
