"""A store as it would be on another kind of day, or with more crowds and zones. Nothing is written."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.crowds import crowd_layer
from riskterrain.exposure.days import layers_on
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.painting import Painter
from riskterrain.grid import Array, Grid
from riskterrain.raster import mask
from riskterrain.structures.solids import Solid, Solids
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.store import Store


class Drawn(NamedTuple):
    """A polygon in the store's CRS: a crowd of `density` people per m2, or else a zone up to `top` above the ground."""

    shape: Any
    density: float | None
    top: float
    spans: tuple[str, ...]


class _Amended(Store):
    """It starts with the attributes of a store, and reads through that. The stored clearance does not hold for it."""

    def __init__(self, store: Store) -> None:
        vars(self).update(vars(store))
        self._base = store

    @property
    def has_clearance(self) -> bool:
        return False

    def read(self, name: str, grid: Grid) -> Array:
        return self._base.read(name, grid)

    def _has_chunks(self, name: str, grid: Grid) -> bool:
        return self._base._has_chunks(name, grid)

    def _require_same(self) -> None:
        self._base._require_same()


def layers_for(store: Store, day: str) -> tuple[ExposureLayer, ...] | None:
    """The store's exposure layers with the profiles of another kind of day.

    None if the store cannot tell: it is of format 1, holds the user's counts, or has schedules of some days only.
    """
    if any(source.get("role") == "counts" for source in store.header["sources"]):
        return None
    if not store.is_current or store.header["summary"]["notes"].get("schedules_by_day"):
        return None
    return layers_on(day, store.layers, store.scenario)


class Reprofiled(_Amended):
    """A store with other profiles. It keeps the overview only if each sheet's layers share one, before and after."""

    def __init__(self, store: Store, layers: Sequence[ExposureLayer]) -> None:
        super().__init__(store)
        self.layers, self.solids, self.layout = tuple(layers), store.solids, store.layout
        for sheet in store.layout.sheets if store.layout else ():
            if len({(store.layers[at].profile, layers[at].profile, layers[at].hours) for at in sheet.layers}) > 1:
                self.layout = None


def on_day(airspace: Airspace, day: str) -> Airspace:
    if (layers := layers_for(airspace.store, day)) is None:
        raise RiskTerrainError(
            f"This terrain holds for a {airspace.scenario.day} alone. Generate a new one with --day {day}."
        )
    store, change = Reprofiled(airspace.store, layers), {"day": day, "date": None}
    store.scenario = store.scenario.model_copy(update=change)
    return replace(airspace, store=store, scenario=airspace.scenario.model_copy(update=change), _kept={})


def or_on_day(airspace: Airspace, day: str) -> Airspace | None:
    """With the busier of its own day and another, for each layer and hour. None if the store cannot tell."""
    if (others := layers_for(airspace.store, day)) is None:
        return None
    pairs = zip(airspace.store.layers, others, strict=True)
    layers = [replace(own, profile=tuple(map(max, own.profile, other.profile))) for own, other in pairs]
    return replace(airspace, store=Reprofiled(airspace.store, layers), _kept={})


class WithDrawn(_Amended):
    """A store with drawn crowds and zones. Every answer and output warns of them, since its files lack them."""

    def __init__(self, store: Store, drawn: Sequence[Drawn]) -> None:
        super().__init__(store)
        crowds = [each for each in drawn if each.density]
        layers = [(each, crowd_layer(span, "drawn crowd")) for each in crowds for span in each.spans]
        self._painter = Painter([ExposureShape(each.shape, layer, each.density or 0) for each, layer in layers])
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
        around = mask([drawn.shape.buffer(self.grid.cell)], under, touched=True)
        ground = float(self.elevation(under)[around].max()) if self.header["has_elevation"] else 0.0
        hours = "" if "all" in drawn.spans else ",".join(drawn.spans)
        return Solid(drawn.shape, -np.inf, ground + drawn.top, "zone", f"drawn {number}", hours=hours)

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
