"""A store as it would be on another kind of day, or with more crowds and zones. Nothing is written."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.crowds import crowd_layer
from riskterrain.exposure.days import layers_on
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.painting import Painter
from riskterrain.grid import Array, Grid
from riskterrain.structures.solids import Solid, Solids
from riskterrain.terrain.store import Store


class Drawn(NamedTuple):
    """A polygon in the store's CRS: a crowd of `density` people per m2, or else a zone up to `top` above the ground."""

    shape: Any
    density: float | None
    top: float
    hours: str


class _Amended(Store):
    def __init__(self, store: Store) -> None:
        vars(self).update(vars(store))
        self._base = store

    @property
    def has_clearance(self) -> bool:
        return False


def layers_for(store: Store, day: str) -> tuple[ExposureLayer, ...] | None:
    """None if the store cannot tell, as it holds the user's counts, or zones and crowds of some days only."""
    if any(source.get("role") == "counts" for source in store.header["sources"]):
        return None
    if not store.is_current or store.header["summary"]["notes"].get("schedules_by_day"):
        return None
    return layers_on(day, store.layers, store.scenario)


class OtherDay(_Amended):
    """It keeps the overview only if each sheet's layers share one profile on both days."""

    def __init__(self, store: Store, day: str) -> None:
        super().__init__(store)
        if (layers := layers_for(store, day)) is None:
            raise RiskTerrainError(
                f"This terrain holds for a {store.scenario.day} alone. Generate a new one with --day {day}."
            )
        self.layers, self.scenario = layers, store.scenario.model_copy(update={"day": day, "date": None})
        self.solids, self.layout = store.solids, store.layout
        for sheet in store.layout.sheets if store.layout else ():
            if len({(store.layers[at].profile, layers[at].profile, layers[at].hours) for at in sheet.layers}) > 1:
                self.layout = None


class WithDrawn(_Amended):
    """Every answer and output warns of what was drawn, since the store's own files do not have it."""

    def __init__(self, store: Store, drawn: Sequence[Drawn]) -> None:
        super().__init__(store)
        crowds = [each for each in drawn if each.density]
        self._painter = Painter(
            [ExposureShape(each.shape, crowd_layer(each.hours, "drawn crowd"), each.density or 0) for each in crowds]
        )
        zones = Solids.of(self._zone(each, number) for number, each in enumerate(drawn, 1) if not each.density)
        self.layers, self.layout = (*store.layers, *self._painter.layers), None
        self.solids = store.solids.joined(zones) if len(zones) else store.solids
        caution = (
            f"This includes what was drawn on the map. Crowds: {len(crowds)}. Closed zones: {len(drawn) - len(crowds)}."
        )
        summary = store.header["summary"]
        told = {key: [*summary.get(key, ()), caution] for key in ("cautions", "warnings")}
        self.header = store.header | {"summary": summary | told, "has_schedules": True}

    def _zone(self, drawn: Drawn, number: int) -> Solid:
        under = Grid.covering(self.grid.crs, self.grid.cell, drawn.shape.bounds).grown(1)
        ground = float(self.elevation(under).max()) if self.header["has_elevation"] else 0.0
        hours = "" if drawn.hours == "all" else drawn.hours
        return Solid(drawn.shape, -np.inf, ground + drawn.top, "zone", f"drawn {number}", hours=hours)

    def _require_same(self) -> None:
        self._base._require_same()

    def read(self, name: str, grid: Grid) -> Array:
        stored = self._base.read(name, grid)
        if name not in ("mean", "peak") or not self._painter.layers:
            return stored
        drawn = np.zeros((len(self._painter.layers), *grid.shape), np.float32)
        if (part := grid.overlap(self._crowded)).size:
            drawn[:, *part.within(grid)] = self._painter.paint(part)[name == "peak"]
        return np.concatenate([stored, drawn])

    @property
    def _crowded(self) -> Grid:
        return Grid.covering(self.grid.crs, self.grid.cell, shapely.total_bounds(self._painter.shapes))

    def _has_chunks(self, name: str, grid: Grid) -> bool:
        return self._base._has_chunks(name, grid) or bool(self._painter.layers and grid.overlap(self._crowded).size)
