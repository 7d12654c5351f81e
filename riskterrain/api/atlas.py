"""What the app shows of a terrain. It is not public; the app's HTTP routes are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from riskterrain.api.mission import Mission
from riskterrain.api.terrain import Terrain
from riskterrain.atlas import pictures
from riskterrain.atlas.cells import View, is_affordable
from riskterrain.atlas.column import Column
from riskterrain.atlas.drawn import read_drawn
from riskterrain.atlas.features import Features
from riskterrain.atlas.names import Names
from riskterrain.atlas.relief import relief
from riskterrain.atlas.tile import Tile
from riskterrain.files.output import plain
from riskterrain.flight.point import ends_of, traced_answer
from riskterrain.models.chain.crashes import model_warnings
from riskterrain.models.chain.harms import counted
from riskterrain.parallel import Memo
from riskterrain.scenario.aircraft import AIRCRAFT
from riskterrain.scenario.hours import DAYS
from riskterrain.sources.credit import brief
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.amended import WithDrawn, layers_for, on_day
from riskterrain.terrain.answers import query
from riskterrain.terrain.clearance import CAUSES

AIRCRAFT_NAMES = tuple(AIRCRAFT)
Settings = Mapping[str, Any]  # keys of a scenario, and under `drawn` a list of shapes
Place = tuple[int, int, int]  # the z, x and y of a tile
_SHOWN = (
    "hour",
    "day",
    "measure",
    "limit",
    "collective_limit",
    "failure_rate",
    "parachute",
    "legal_ceiling",
    "ceiling",
)


class Atlas:
    """One terrain for any number of visitors. Each call has its own settings, and changes nothing for another."""

    def __init__(self, terrain: Terrain) -> None:
        self._airspace, self._views, self._routes = terrain._airspace, Memo[View](64), Memo[Mission](24)
        self._spaces = Memo[Any](3)
        self._features, self._names, self._tiles = Memo[Features](1), Memo[Names](1), Memo[str](400)

    def _new_view(self, settings: Settings) -> View:
        base, changes = self._airspace, {key: value for key, value in settings.items() if key not in ("drawn", "day")}
        if settings.get("day", base.scenario.day) != base.scenario.day:
            base = on_day(base, settings["day"])
        if changes.get("aircraft") == base.scenario.aircraft.name:
            del changes["aircraft"]
        bare = base.under(**changes)
        _ = bare.cube  # settings that cannot be computed are refused here
        drawn = [read_drawn(each, number, bare.grid) for number, each in enumerate(settings.get("drawn", ()), 1)]
        return View(self, replace(bare, store=WithDrawn(bare.store, drawn)) if drawn else bare, bare, drawn)

    def _view(self, settings: Settings) -> View:
        return self._views.get(repr(sorted(settings.items())), lambda: self._new_view(settings))

    def _own(self, settings: Settings) -> Airspace:
        """It shares no kept fields with another thread."""
        return replace(self._view(settings).airspace, _kept={})

    def terrain(self, settings: Settings) -> Terrain:
        return Terrain(self._own(settings))

    @property
    def folder(self) -> str:
        """The path that no message to a visitor should show."""
        return str(self._airspace.store.path.parent)

    def facts(self, settings: Settings) -> dict[str, Any]:
        airspace, stored = self._own(settings), self._airspace
        scenario, grid, store = airspace.scenario, airspace.grid, stored.store
        outdated = model_warnings(store.scenario)
        warnings = [text for text in airspace.store.header["summary"]["warnings"] if text not in outdated]
        shown = {key: getattr(scenario, key) for key in _SHOWN}
        wind = f"{scenario.wind.speed:g},{scenario.wind.direction:g}"
        found = {
            "bbox": list(grid.box),
            "area_km2": round(grid.area_km2, 2),
            "cell_m": grid.cell,
            "settings": shown | {"aircraft": scenario.aircraft.name, "wind": wind, "date": scenario.date},
            "aircraft": list(dict.fromkeys([stored.scenario.aircraft.name, *AIRCRAFT])),
            "days": [day for day in DAYS if day == store.scenario.day or layers_for(store, day)],
            "has_names": "landmarks/zarr.json" in store.header["files"],
            "may_be_pending": not is_affordable(self._view(settings).plain),
            "has_elevation": airspace.has_elevation,
            "harm": counted(scenario.harm, scenario.vehicle_harm),
            "legends": pictures.legends(scenario),
            "causes": CAUSES,
            "credit": airspace.credit,
            "short_credit": brief(airspace.credit),
            "assumes": airspace.assumes,
            "cautions": airspace.cautions,
            "warnings": model_warnings(scenario) + warnings,
        }
        return dict(plain(found))

    def picture(self, settings: Settings, layer: str, tile: Place, height: float) -> bytes:
        return pictures.picture(self._view(settings), Tile(*tile), layer, height)

    def relief(self, settings: Settings, tile: Place) -> dict[str, Any]:
        return relief(self._view(settings), Tile(*tile))

    def _of_the_map(self) -> Features:
        return self._features.get(None, lambda: Features(self._airspace))

    def _named(self) -> Names:
        return self._names.get(None, lambda: Names(self._airspace, self._of_the_map().landmarks))

    def features(self, tile: Place) -> str:
        return self._tiles.get(tile, lambda: self._of_the_map().of(Tile(*tile)))

    def search(self, text: str) -> list[dict[str, Any]]:
        return list(plain(self._named().search(text)))

    def place(self, settings: Settings, lat: float, lon: float) -> dict[str, Any]:
        column = Column(self._own(settings), lat, lon)
        return dict(plain({"lat": lat, "lon": lon, "near": self._named().nearest(column.x, column.y)} | column.now()))

    def remedies(self, settings: Settings, lat: float, lon: float) -> Iterator[dict[str, Any] | None]:
        """The answer comes last. Before it there is None after each step of the work."""
        yield from map(plain, Column(self._own(settings), lat, lon).otherwise())

    def query(self, settings: Settings, **point: Any) -> dict[str, Any]:
        return dict(plain(self.terrain(settings).query(**point)))

    def falls(
        self, settings: Settings, speed: float | None = None, heading: float | None = None, **point: Any
    ) -> dict[str, Any]:
        """The answer of `query` with traced falls, and where those end."""
        answer, footprints = traced_answer(own := self._own(settings), query(own, **point), speed, heading)
        return dict(plain(answer | {"ends": ends_of(own, footprints)}))

    def route(self, settings: Settings, **journey: Any) -> Mission:
        """The latest are kept, so that a download is the very route that was shown."""
        key = repr((sorted(settings.items()), sorted(journey.items())))

        def planned() -> Mission:
            airspace = replace(self._own(settings), spaces=self._spaces)
            mission = Terrain(airspace).route(**journey)
            airspace._kept.clear()  # the fields of a district are large
            return mission

        return self._routes.get(key, planned)
