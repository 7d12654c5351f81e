"""The flags that several commands share. A flag has the name of the scenario key that it sets."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from riskterrain.cli import panels as panel


def option(heading: str, metavar: str | None, text: str, *names: str, default: str = "") -> Any:
    """A flag under a heading of the help. `default` says in words what holds without it, where that is no value."""
    shown = f"{text}  [default: {default}]" if default else text
    return Option(*names, metavar=metavar, help=shown, rich_help_panel=heading)


def switch(heading: str, name: str, text: str) -> Any:
    """A flag that takes no value."""
    return option(heading, None, text, name)


def argument(metavar: str, text: str) -> Any:
    return Argument(metavar=metavar, help=text, show_default=False, rich_help_panel=panel.ARGUMENTS)


def file_or_auto(text: str, open_data: str) -> Any:
    """An option that names a file, or turns open data on or off."""
    choices = f"{text} Pass auto to download {open_data}, or none to do without."
    return option(panel.DATA, "FILE", choices, default="auto if the map is downloaded, or else none")


Folder = Annotated[Path, argument("DIR", "The terrain: a folder that riskterrain generate wrote.")]
Json = Annotated[bool, switch(panel.OUTPUT, "--json", "Print the result as one JSON object, for programs to read.")]
Overwrite = Annotated[bool, switch(panel.OUTPUT, "--overwrite", "Replace an earlier result of the same name.")]
Bbox = Annotated[
    str | None,
    option(
        panel.WHERE,
        "W,S,E,N",
        "Use only this box: its west, south, east and north edges in degrees. Write --bbox=... if W is negative.",
        default="the whole area",
    ),
]
Device = Annotated[
    str, option(panel.COMPUTING, "NAME", "What to compute on: cpu, gpu, or auto to let riskterrain choose.")
]
Columns = Annotated[
    list[str] | None,
    option(
        panel.READING,
        "ROLE=NAME",
        "Say what a column of your file holds: height_ft=Z reads column Z as heights in feet. Can be repeated.",
        default="guessed from the names",
    ),
]

# How a mission's file is read, and how its autopilot flies it.
Heights = Annotated[
    str | None,
    option(
        panel.MISSION,
        "DATUM",
        "What the mission's heights are measured from, if its file does not say: ground, home, sea or ellipsoid.",
    ),
]
Home = Annotated[
    str | None, option(panel.MISSION, "LAT,LON", "Where the mission takes off, in degrees.", default="as its file says")
]
HomeHeight = Annotated[
    float | None,
    option(
        panel.MISSION,
        "METRES",
        "How high the take-off place is above the ground, such as on a roof.",
        default="the height of the mapped roof, or 0",
    ),
]
Autopilot = Annotated[
    str | None,
    option(
        panel.AUTOPILOT,
        "NAME",
        "The autopilot that flies the mission: ardupilot or px4.",
        default="the one that the file names, or else both",
    ),
]
Vehicle = Annotated[
    str | None,
    option(
        panel.AIRCRAFT,
        "KIND",
        "The kind of aircraft that flies the mission: multirotor, fixed-wing or vtol.",
        default="the file's, or else the terrain's",
    ),
]
ReturnHeight = Annotated[
    float | None,
    option(
        panel.AUTOPILOT,
        "METRES",
        "The height above the take-off place at which the autopilot returns home.",
        default="the file's, or else the autopilot's default",
    ),
]
TurnRadius = Annotated[
    float | None,
    option(panel.AIRCRAFT, "METRES", "The radius of a fixed wing's turns.", default="that of a bank of 30 degrees"),
]
LoiterRadius = Annotated[
    float | None,
    option(
        panel.AUTOPILOT,
        "METRES",
        "The radius of the circles for which the mission gives none.",
        default="the autopilot's default",
    ),
]
AcceptanceRadius = Annotated[
    float | None,
    option(
        panel.AUTOPILOT,
        "METRES",
        "How near a waypoint counts as reached, where the mission does not say.",
        default="the autopilot's default",
    ),
]
Speed = Annotated[
    float | None,
    option(panel.AIRCRAFT, "M/S", "The speed, where the mission gives none.", default="the aircraft's cruise speed"),
]

# How a route is planned and written.
PlannedSpeed = Annotated[
    float | None, option(panel.AIRCRAFT, "M/S", "The speed to fly at.", default="the aircraft's cruise speed")
]
RouteMargin = Annotated[float, option(panel.ROUTE, "METRES", "The distance to keep from the no-fly volume.")]
Weight = Annotated[
    float,
    option(
        panel.ROUTE,
        "NUMBER",
        "How much to prefer a safer route to a shorter one; 0 gives the shortest. "
        "Each metre costs 1 + weight x collective risk / limit.",
    ),
]
ClimbAngle = Annotated[float, option(panel.ROUTE, "DEGREES", "The steepest climb or descent on the way.")]
Band = Annotated[
    str | None,
    option(
        panel.ROUTE,
        "LOW,HIGH",
        "Cruise between these two heights, in metres above the ground.",
        default="any height under the legal ceiling",
    ),
]
BestHour = Annotated[
    str | None,
    option(panel.WHEN, "HOURS", "Choose the best hour to leave from these: a range (6-22), a list (8,12,17), or all."),
]
PlanFor = Annotated[
    str | None,
    option(
        panel.AUTOPILOT, "NAME", "The autopilot that a .plan file is written for: ardupilot or px4.", default="either"
    ),
]
DjiModel = Annotated[
    str | None,
    option(
        panel.AUTOPILOT,
        "A,V,C",
        "For a DJI .kmz file: DJI's numbers for the aircraft, its variant and its camera.",
        default="77,0,66, the Mavic 3E",
    ),
]
LostLink = Annotated[
    str | None,
    option(
        panel.AUTOPILOT,
        "ACTION",
        "For a DJI .kmz file: what the aircraft does if it loses the radio link: continue, return, hover or land.",
        default="continue",
    ),
]


def _server(what: str) -> Any:
    return option(panel.DOWNLOADS, "URL", f"The address of another {what}.", default="the public one")


OverpassUrl = Annotated[str | None, _server("Overpass server, from which the map is downloaded")]
NominatimUrl = Annotated[str | None, _server("Nominatim server, which finds a place by its name")]
DemUrl = Annotated[str | None, _server("server of the Copernicus DEM, which gives the elevation of the ground")]
PopulationUrl = Annotated[str | None, _server("server of the tiles of GHS-POP, which give the residents")]
BuildingsUrl = Annotated[str | None, _server("server of Overture Maps' catalogue, which gives more buildings")]
Offline = Annotated[
    bool, switch(panel.DOWNLOADS, "--offline", "Download nothing, and use only what was downloaded before.")
]
Host = Annotated[
    str,
    option(
        panel.SERVER,
        "ADDRESS",
        "The address to serve the app on. On one that other computers can reach, "
        "visitors need the token that is then printed.",
    ),
]
Port = Annotated[int, option(panel.SERVER, "NUMBER", "The port to serve the app on; 0 takes any free one.")]

# The scenario. A command that reads a terrain starts from the terrain's settings. One that reads none takes the flags
# named `New...`, which differ only in the default that their help states.
_STORED = "the terrain's"
_HOUR = (
    "The local time of the flight: 17 (for 17:00), 17:30, a range such as 9-17, or all. "
    "A range takes the worst of its hours."
)
_CONFIDENCE = (
    "How cautious the estimate of people is: the chance that a street is no busier than it is taken to be. "
    "0.5 takes the median."
)
_MEASURE = "Which risk limits forbid air: individual, collective or both."
_LIMIT = (
    "The limit on the individual risk: the chance per flight hour of harming somebody "
    "on the worst-placed 2 m x 2 m patch of ground."
)
_COLLECTIVE = "The limit on the collective risk: the expected number of people harmed per flight hour."
FAILURES = "How often the aircraft fails, per flight hour."
_FAILURE_RATE = f"{FAILURES} Pass subsystems to add up published rates of its parts."
_LEGAL_CEILING = "The height above the ground that flights must keep under."
_PARACHUTE = "Whether the aircraft has a parachute, which recovers some failures."
AIRCRAFT = (
    "A generic aircraft: multirotor-250g, multirotor-1kg, multirotor-4kg, multirotor-10kg, multirotor-25kg "
    "or fixed-wing-3kg."
)

Hour = Annotated[str | None, option(panel.WHEN, "HOUR", _HOUR, default=_STORED)]
NewHour = Annotated[str | None, option(panel.WHEN, "HOUR", _HOUR, default="17")]
Confidence = Annotated[float | None, option(panel.LIMITS, "CHANCE", _CONFIDENCE, default=_STORED)]
NewConfidence = Annotated[float | None, option(panel.LIMITS, "CHANCE", _CONFIDENCE, default="0.9")]
Measure = Annotated[str | None, option(panel.LIMITS, "NAME", _MEASURE, default=_STORED)]
NewMeasure = Annotated[str | None, option(panel.LIMITS, "NAME", _MEASURE, default="both")]
Limit = Annotated[float | None, option(panel.LIMITS, "RISK", _LIMIT, default=_STORED)]
NewLimit = Annotated[float | None, option(panel.LIMITS, "RISK", _LIMIT, default="1e-8")]
CollectiveLimit = Annotated[float | None, option(panel.LIMITS, "RISK", _COLLECTIVE, default=_STORED)]
NewCollectiveLimit = Annotated[float | None, option(panel.LIMITS, "RISK", _COLLECTIVE, default="1e-6")]
FailureRate = Annotated[str | None, option(panel.AIRCRAFT, "RATE", _FAILURE_RATE, default=_STORED)]
NewFailureRate = Annotated[str | None, option(panel.AIRCRAFT, "RATE", _FAILURE_RATE, default="1e-5")]
LegalCeiling = Annotated[float | None, option(panel.LIMITS, "METRES", _LEGAL_CEILING, default=_STORED)]
NewLegalCeiling = Annotated[float | None, option(panel.LIMITS, "METRES", _LEGAL_CEILING, default="120")]
Parachute = Annotated[
    bool | None, option(panel.AIRCRAFT, None, _PARACHUTE, "--parachute/--no-parachute", default=_STORED)
]
NewParachute = Annotated[
    bool | None, option(panel.AIRCRAFT, None, _PARACHUTE, "--parachute/--no-parachute", default="no parachute")
]

ScenarioFile = Annotated[
    Path | None,
    option(
        panel.MODELS,
        "FILE.toml",
        "Read the settings from this file, which riskterrain scenario writes. Other flags override it.",
        "--scenario",
    ),
]
Day = Annotated[
    str | None,
    option(
        panel.WHEN,
        "NAME",
        "The kind of day: weekday, saturday, sunday, or weekend for the busier of those two.",
        default="weekday",
    ),
]
When = Annotated[
    str | None,
    option(
        panel.WHEN,
        "DATE",
        "The local date and time, such as 2027-06-12T21:30, which set the day and the hour. "
        "A date alone means all that day, or its --hour.",
    ),
]
Aircraft = Annotated[str | None, option(panel.AIRCRAFT, "NAME", AIRCRAFT, default="the 25 kg multirotor of Gao et al.")]
Wind = Annotated[
    str | None,
    option(
        panel.WHEN,
        "SPEED,FROM",
        "The wind: its speed in m/s, and the direction that it comes from, in degrees from true north or like SW.",
        default="no wind",
    ),
]
Ceiling = Annotated[
    float | None,
    option(panel.COMPUTING, "METRES", "The height above the ground up to which the risk is computed.", default="200"),
]
Impact = Annotated[
    str | None,
    option(
        panel.MODELS,
        "NAME",
        "The model of where a failed aircraft lands: gaussian, rayleigh, ballistic, glide, drift or drop.",
        default="gaussian, or ballistic with --aircraft",
    ),
]
Harm = Annotated[
    str | None,
    option(
        panel.MODELS,
        "NAME",
        "The model of what an impact does to a person. ais3 counts serious injuries; "
        "shelley, dalamagkidis, low-energy, weibel and melnyk count deaths.",
        default="ais3; with --aircraft, low-energy, or shelley up to 250 g",
    ),
]
Window = Annotated[
    float | None,
    option(
        panel.MODELS,
        "METRES",
        "Leave impacts beyond this window out of the individual risk. "
        "This can understate the risk, and serves only to reproduce the paper of Gao et al.",
        default="no window",
    ),
]
