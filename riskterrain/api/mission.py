"""The public face of a mission."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any

from riskterrain.api.arguments import Numbers, parsed
from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import parse_numbers
from riskterrain.files.output import FilePath, plain, staged
from riskterrain.files.ownership import companion, digest
from riskterrain.flight.autopilots import dji
from riskterrain.flight.choices import Choice, Trip
from riskterrain.flight.flown import Flight
from riskterrain.flight.lost_link import lost_link as way_home
from riskterrain.flight.planned import Route
from riskterrain.flight.verdict import median_figures, verdict
from riskterrain.formats.missions import saving, table
from riskterrain.formats.missions.written import WriteOptions


class Mission:
    """A planned flight. Get one from `Terrain.route`.

    On a round trip that lands at its goal, the attribute `back` is the `Mission` that flies home. Otherwise it is None.
    The attribute `alternatives` lists the other missions that you asked for.
    """

    def __init__(self, route: Route, flight: Flight, weight: float = 1.0) -> None:
        self._route, self._flight, self._weight = route, flight, weight
        self._saved: tuple[saving.Link, str, WriteOptions] | None = None
        self._costs: dict[str, float] = {}
        self.back: Mission | None = None
        self.alternatives: list[Mission] = []

    @cached_property
    def _verdict(self) -> dict[str, Any]:
        return verdict(self._flight, margins=self._route.margins, median=False)

    @cached_property
    def _median(self) -> dict[str, float | None] | None:
        return median_figures(self._flight)

    def __repr__(self) -> str:
        return f"<Mission of {self._flight.track.length:,.0f} m with {len(self._route.lat)} waypoints>"

    @property
    def waypoints(self) -> list[dict[str, float]]:
        """The waypoints in order, each with its `lat`, its `lon` and its `height_m` above the ground."""
        return list(plain(self._route.waypoints()))

    def _assumes(self) -> list[str]:
        assumes = saving.assumptions(self._route, *self._saved or (self._verdict["lost_link"], None, None))
        return assumes + [text for text in self._verdict["assumes"] if "--turn-radius" not in text]

    def summary(self) -> dict[str, Any]:
        """Return the length, the duration and the risk of the flight, under the settings that it was planned for.

        The keys are those of `riskterrain route --json`. `assumes` lists what must be true of the aircraft. After
        `save`, it includes what the saved format needs.
        """
        more = {
            "median": self._median,
            "weight": self._weight,
            "cost": round(self._flight.cost(self._weight), 1),
            "hours": [{"hour": hour, "cost": round(cost, 1)} for hour, cost in self._costs.items()],
            "back": self.back and self.back.summary(),
            "alternatives": [mission.summary() for mission in self.alternatives],
        }
        return dict(
            plain({"found": True, "waypoints": self.waypoints} | self._verdict | more | {"assumes": self._assumes()})
        )

    def _companions(self) -> dict[str, Mission]:
        found = {"back": self.back} if self.back else {}
        for number, mission in enumerate(self.alternatives, 1):
            found |= {f"option-{number}": mission} | ({f"option-{number}-back": mission.back} if mission.back else {})
        return found

    def _write(self, path: Path, options: WriteOptions, **facts: Any) -> tuple[saving.Link, str, WriteOptions]:
        if (ending := saving.require_options(path, options)) in table.FOR_DJI:
            link = way_home([(self._flight, dji.RECALL)], self._route.margins)
        else:
            link = self._verdict["lost_link"]
        saving.write_route(self._flight.airspace, self._route, path, options, link, **facts)
        return link, ending, options

    @parsed
    def save(
        self,
        path: FilePath,
        *,
        autopilot: str | None = None,
        dji_model: Numbers | None = None,
        lost_link: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write the mission, and beside it a JSON file that describes it.

        The ending chooses the format: .plan, .waypoints, .kmz for DJI, .csv for Litchi, .geojson, .kml or .gpx. The way
        back and the alternatives are written too, with `-back`, `-option-1`, `-option-2` and so on before the ending.
        The options are flags of `riskterrain route`.
        """
        options, others = write_options(autopilot, dji_model, lost_link), self._companions()
        saving.require_options(Path(path), options)
        with staged(Path(path), overwrite=overwrite, earlier=saving.earlier_routes) as new:
            files = {label: companion(new, label) for label in others}
            saved = {mission: mission._write(files[label], options) for label, mission in others.items()}
            listed = {"companions": {label: digest(file) for label, file in files.items()}} if others else {}
            saved[self] = self._write(new, options, **listed)
        for mission, how in saved.items():
            mission._saved = how


def _of_trip(trip: Trip) -> Mission:
    mission = Mission(*trip.out, trip.weight)
    mission.back = Mission(*trip.back, trip.weight) if trip.back else None
    return mission


def mission_of(choice: Choice) -> Mission:
    mission = _of_trip(choice.trip)
    mission.alternatives, mission._costs = list(map(_of_trip, choice.alternatives)), choice.costs
    return mission


def write_options(autopilot: str | None, dji_model: Numbers | None, lost_link: str | None) -> WriteOptions:
    numbers = None if dji_model is None else parse_numbers(dji_model, "AIRCRAFT,VARIANT,CAMERA", (3,))
    if numbers and not all(0 <= number <= 65535 and number == int(number) for number in numbers):
        raise RiskTerrainError("--dji-model takes DJI's three whole numbers, such as 77,0,66 for a Mavic 3E.")
    model = (int(numbers[0]), int(numbers[1]), int(numbers[2])) if numbers else None
    return WriteOptions(autopilot, model, lost_link)
