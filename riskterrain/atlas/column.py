"""The air above one place: why it is closed, what would open it, and its risk by height and by hour."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from riskterrain.atlas.pictures import CLASSES, classes_of
from riskterrain.flight.track import runs_of
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.gale import gale_height
from riskterrain.scenario import HEAD_HEIGHT, LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import CAUSES, find_clearance, find_heights
from riskterrain.terrain.risk_fields import Keep, levels

_ROOM = 10.0  # m under the legal ceiling that a remedy must open, since a flight needs its margins
WHY = {
    "head_height": f"the {HEAD_HEIGHT:g} m above people and vehicles are always closed",
    "individual": "a fall would put a person or a vehicle below at more risk than the limit allows",
    "collective": "so many people are below that falls would harm more than the limit allows",
    "collective_vehicles": "so many vehicles are below that falls would harm more than the limit allows",
    "noise": "the aircraft would be louder on the ground than the limit allows",
}


def _spans(hours: list[int]) -> str:
    """Such as `from 23:00 to 5:00 and at 12:00`."""
    starts = [hour for hour in hours if (hour - 1) % 24 not in hours] or [0]
    ends = [next((end % 24 for end in range(start, 48) if (end + 1) % 24 not in hours), 23) for start in starts]
    spans = zip(starts, ends, strict=True)
    return " and ".join(f"at {end}:00" if start == end else f"from {start}:00 to {end}:00" for start, end in spans)


class Column:
    """Above the cell of a point. Its clearance is that of `query`."""

    def __init__(self, airspace: Airspace, lat: float, lon: float) -> None:
        self.x, self.y = airspace.locate(lat, lon)
        self._cell = cell = airspace.window(Grid.covering(airspace.grid.crs, airspace.grid.cell, (self.x, self.y) * 2))
        self._fields, self._scenario = cell.fields(keep=Keep.PREPARED), airspace.scenario
        self._maps = (
            cell.clearance_maps()
            if cell.is_as_stored
            else find_clearance(self._fields, cell.scenario, cell.solid_tops())
        )
        self._class = CLASSES[classes_of(self._maps, self._scenario).item()].name
        self._gale = gale_height(self._scenario)
        self._top = min(self._scenario.legal_ceiling, self._scenario.ceiling, self._gale)

    def _solid(self) -> str:
        cell, cause = self._cell, CAUSES[self._maps.cause.item()]
        solids = cell.solids.near(cell.grid.bounds)
        solids = solids[solids.kind == cause]
        return solids.label(int(solids.top.argmax())) if len(solids) else cause

    def _sentence(self, kind: str) -> str:
        clearance, cause, rim = self._maps.clearance.item(), CAUSES[self._maps.cause.item()], self._maps.rim.item()
        if kind == "unknown":
            return "Do not fly here: the map has no data for this ground."
        why = WHY.get(cause) or f"the {self._solid()} is in the way"
        if kind == "closed" and clearance < self._scenario.ceiling:
            lower = f" Under {math.ceil(clearance)} m, {why}." * (cause != "none")
            return f"Closed: from {math.floor(self._gale)} m up, the wind is too strong.{lower}"
        if kind == "closed":
            return f"Closed, even at {self._scenario.ceiling:g} m, because {why}."
        if kind == "edge":
            lower = f" Under {math.ceil(clearance)} m, {why}." * (cause != "none")
            return f"Not known to be open: from {math.floor(rim)} m up, falls would land beyond the map.{lower}"
        if kind == "higher":
            return f"Open only above {math.ceil(clearance)} m, which is over the legal ceiling. Lower down, {why}."
        end = f"the ceiling of {self._top:g} m"
        if rim < self._top:
            end = f"{math.floor(rim)} m, where falls would leave the map"
        elif self._top == self._gale:
            end = f"{math.floor(self._gale)} m, where the wind gets too strong"
        lower = f" Lower down, {why}." * (cause != "none")
        start = f"{math.ceil(clearance)} m above the ground" if clearance else "the ground"
        return f"Open from {start} up to {end}.{lower}"

    def _gap(self) -> str:
        """A sentence on the deepest open air under the clearance, as under a bridge or a raised zone."""
        cell, heights = self._cell, self._cell.cube.heights
        solids, elevations = cell.solids.near(cell.grid.bounds), heights[:, None] + cell.elevation().item()
        is_open = ~((elevations >= solids.bottom - LAYER_STEP) & (elevations <= solids.top + LAYER_STEP)).any(axis=1)
        is_open &= (self._ratios < 1) & (heights > HEAD_HEIGHT)
        is_open &= heights < min(self._maps.clearance.item(), self._maps.rim.item(), self._top)
        gap = max((heights[run] for run in runs_of(is_open)), key=len, default=[0])
        return f" There is an open gap from {gap[0]:g} to {gap[-1]:g} m." * bool(gap[-1] - gap[0] >= _ROOM)

    def _opens(self, clearance: float, rim: float) -> bool:
        return clearance + _ROOM <= min(self._top, rim)

    def _remedies(self, by_hour: list[float]) -> Iterator[tuple[str, dict[str, Any]]]:
        """Single changes, each of which was computed for this cell."""
        scenario, rim, clearance = self._scenario, self._maps.rim.item(), self._maps.clearance.item()
        if hours := [hour for hour, then in enumerate(by_hour) if self._opens(then, rim)]:
            now = scenario.hours.start
            best = min(hours, key=lambda hour: abs((hour - now + 12) % 24 - 12))
            yield (
                f"Fly at {best}:00, above {math.ceil(by_hour[best])} m. It is open {_spans(hours)}.",
                {"hour": str(best)},
            )
        trials: list[tuple[str, dict[str, Any]]] = [("Carry a parachute", {"parachute": True})] * (
            not scenario.parachute
        )
        if (over := self._ratios[self._cell.cube.heights >= self._top - _ROOM - 2].max(initial=0)) >= 1:
            step = 10.0 ** math.floor(math.log10(most := 0.99 * scenario.failure_rate / over))
            rate = float(f"{most // step * step:.1g}")
            trials.append((f"Show a failure rate of {rate:g} per flight hour", {"failure_rate": rate}))
        for words, change in trials if CAUSES[self._maps.cause.item()] in WHY else ():
            maps = self._cell.under(**change).clearance_maps()
            if self._opens(maps.clearance.item(), maps.rim.item()):
                yield f"{words}, and fly above {math.ceil(maps.clearance.item())} m.", change
        if scenario.legal_ceiling <= clearance <= min(scenario.ceiling, rim, self._gale) - _ROOM:
            top = min(scenario.ceiling, 10 * math.ceil(clearance / 10) + _ROOM)
            yield f"Get permission to fly up to {top:g} m.", {"legal_ceiling": top}

    @cached_property
    def _ratios(self) -> Array:
        """The highest of risk / limit in each layer."""
        layers = np.arange(len(self._cell.cube.heights))
        at = self._scenario, layers, 0 * layers, 0 * layers
        return np.asarray(np.max([self._fields.at(name, *at) / level for name, level in levels(at[0]).items()], axis=0))

    def now(self) -> dict[str, Any]:
        return {
            "class": self._class,
            "sentence": self._sentence(self._class) + self._gap(),
            "hour": self._scenario.hour,
            "clearance_m": self._maps.clearance.item(),
            "rim_m": self._maps.rim.item(),
            "by_height": {"height_m": self._cell.cube.heights, "times_limit": self._ratios},
            "warnings": self._cell.cautions,
        }

    def otherwise(self) -> Iterator[dict[str, Any] | None]:
        """None after each hour, and then the clearances by hour with the remedies.

        Where a zone or a crowd has hours, each clearance holds until the next hour.
        """
        store, by_hour = self._cell.store, []
        is_timed = store.has_schedules or any(layer.hours for layer in store.layers)
        for hour in range(24):
            then = self._cell.under(hour=f"{hour}-{hour}:59" if is_timed else hour)
            by_hour.append(find_heights(self._fields, then.scenario, then.solid_tops())[0].item())
            yield None
        remedies = self._remedies(by_hour) if self._class in ("higher", "closed") else ()
        yield {
            "by_hour": {"hour": list(range(24)), "clearance_m": by_hour},
            "remedies": [{"words": words, "settings": change} for words, change in remedies],
        }
