"""The flags that several commands share. A flag has the name of the scenario key that it sets."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Folder = Annotated[Path, Argument(metavar="DIR", help="A terrain, as generate wrote it.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an earlier result.")]
Bbox = Annotated[str | None, Option(metavar="W,S,E,N", help="A box in degrees; write --bbox=... if W is negative.")]
Device = Annotated[str, Option(metavar="NAME", help="auto, cpu or gpu.")]
Band = Annotated[str | None, Option(metavar="LOW,HIGH", help="A band of heights, in m above ground.")]
Heights = Annotated[
    str | None,
    Option(
        metavar="DATUM", help="What a mission's heights are above if it does not say: ground, home, sea or ellipsoid."
    ),
]
Home = Annotated[
    str | None, Option(metavar="LAT,LON", help="Where the mission takes off.  [default: as its file says]")
]
HomeHeight = Annotated[
    float | None, Option(help="m above ground of the place where it takes off.  [default: the mapped roof, or 0]")
]
ReturnHeight = Annotated[float | None, Option(help="m above home at which the autopilot returns.")]
Autopilot = Annotated[str | None, Option(metavar="NAME", help="ardupilot or px4.  [default: the file's, or both]")]
Vehicle = Annotated[
    str | None, Option(metavar="KIND", help="multirotor, fixed-wing or vtol.  [default: the file's, or the terrain's]")
]
TurnRadius = Annotated[float | None, Option(help="m, of a fixed wing's turns.  [default: at 30 degrees of bank]")]
LoiterRadius = Annotated[float | None, Option(help="m, of circles for which the mission gives none.")]
AcceptanceRadius = Annotated[float | None, Option(help="m, of waypoints for which the mission gives none.")]
Columns = Annotated[
    list[str] | None, Option(metavar="ROLE=NAME", help="Which column of a file is which, like height_ft=Z. Repeatable.")
]
Speed = Annotated[float | None, Option(help="m/s, where the mission gives none.  [default: the aircraft's]")]
RouteMargin = Annotated[float, Option(help="m to keep from the no-fly volume.")]
Weight = Annotated[float, Option(help="A metre costs 1 + weight x collective risk / limit; 0 is shortest.")]
ClimbAngle = Annotated[float, Option(help="Degrees, the steepest climb or descent.")]
BestHour = Annotated[str | None, Option(metavar="HOURS", help="Choose the departure from 6-22, 8,12,17 or all.")]
PlanFor = Annotated[str | None, Option(metavar="NAME", help="ardupilot or px4, for a .plan to name.")]
DjiModel = Annotated[
    str | None, Option(metavar="A,V,C", help="DJI's numbers for the aircraft, variant and camera.  [default: 77,0,66]")
]
LostLink = Annotated[
    str | None, Option(metavar="ACTION", help="DJI: continue, return, hover or land.  [default: continue]")
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Write a chart: .png, .svg or .pdf.")]

OverpassUrl = Annotated[str | None, Option(metavar="URL", help="Another Overpass server.")]
NominatimUrl = Annotated[str | None, Option(metavar="URL", help="Another Nominatim server.")]
DemUrl = Annotated[str | None, Option(metavar="URL", help="A mirror of the Copernicus DEM.")]
PopulationUrl = Annotated[str | None, Option(metavar="URL", help="A mirror of the tiles of GHS-POP.")]
BuildingsUrl = Annotated[str | None, Option(metavar="URL", help="A mirror of Overture's catalogue.")]
Offline = Annotated[bool, Option("--offline", help="Use only the cache of earlier downloads.")]
Host = Annotated[str, Option(help="Serve on this address. Any but loopback needs the token that is then printed.")]
Port = Annotated[int, Option(help="Serve on this port; 0 takes any free one.")]

ScenarioFile = Annotated[Path | None, Option("--scenario", metavar="FILE.toml", help="Settings; flags override them.")]
Hour = Annotated[str | None, Option(metavar="H", help="17, 17:30, 9-17 or all; a range means the worst of it.")]
Day = Annotated[str | None, Option(metavar="NAME", help="weekday, saturday, sunday, or weekend for both.")]
When = Annotated[
    str | None,
    Option(metavar="DATE", help="A local date and time, like 2027-06-12T21:30. It sets the day and the hour."),
]
Confidence = Annotated[
    float | None, Option(help="The chance that a street is no busier than it is taken to be.  [default: 0.9]")
]
Measure = Annotated[str | None, Option(metavar="NAME", help="The limits that count: both, individual or collective.")]
Limit = Annotated[float | None, Option(help="On the risk per flight hour to the worst 2 m x 2 m patch.")]
CollectiveLimit = Annotated[float | None, Option(help="On the people harmed per flight hour.")]
FailureRate = Annotated[str | None, Option(metavar="RATE", help="Failures per flight hour, or 'subsystems'.")]
LegalCeiling = Annotated[float | None, Option(help="m above ground that flights keep under.")]
NoiseLimit = Annotated[float | None, Option(metavar="DB", help="Also forbid air from which people hear this much.")]
Ceiling = Annotated[float | None, Option(help="m above ground up to which risk is computed.")]
Impact = Annotated[str | None, Option(metavar="NAME", help="gaussian, rayleigh, ballistic, glide, drift or drop.")]
Harm = Annotated[str | None, Option(metavar="NAME", help="ais3, shelley, dalamagkidis, low-energy, weibel or melnyk.")]
Aircraft = Annotated[
    str | None, Option(metavar="NAME", help="multirotor-250g, -1kg, -4kg, -10kg or -25kg, or fixed-wing-3kg.")
]
Wind = Annotated[str | None, Option(metavar="SPEED,FROM", help="m/s, and degrees from true north that it comes from.")]
Parachute = Annotated[bool | None, Option("--parachute/--no-parachute", help="A parachute recovers some failures.")]
Window = Annotated[float | None, Option(metavar="METRES", help="Cut the kernel short, to reproduce the paper.")]


def file(text: str) -> Any:
    """An option that names a file, with this help."""
    return Option(metavar="FILE", help=text)


def file_or_auto(text: str, open_data: str) -> Any:
    """An option that names a file, or turns open data on or off."""
    return Option(
        metavar="FILE", help=f"{text}; auto for {open_data}; or none.  [default: auto if the map is downloaded]"
    )
