"""Evidence for M1: how far the hours and the route cut the people at risk, and how many of them are sheltered."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from riskterrain.assessment.case import Result
from riskterrain.assessment.crashes import Crashes
from riskterrain.assessment.sora.determination import Determination
from riskterrain.exposure.layers import factors_over
from riskterrain.flight.flown import during
from riskterrain.flight.tracer.risk import Z95
from riskterrain.grid import Array, Grid
from riskterrain.models.sora.ground import ASSEMBLIES, CREDITS, CUTS, SHELTERED, row_of
from riskterrain.scenario import Hours
from riskterrain.terrain.airspace import Airspace, groups
from riskterrain.terrain.density import ALL_DAY, When, tiles_over

_MEDIAN = 0.5
_MOST_UNSEEN = 0.001  # of the footprint or of the falls, beyond the terrain


class Figure(NamedTuple):
    """People per km2 at the terrain's confidence and at the median, and what sampling may add at 95 %."""

    high: float
    median: float
    error: float = 0.0


class AtRisk:
    """The people under an operation that has a terrain. `crashes` are the simulated ones of its mission."""

    def __init__(self, found: Determination, airspace: Airspace, crashes: Crashes | None) -> None:
        assert found.population
        self.found, self.airspace, self.people = found, airspace, found.population.people
        self.crashes = crashes if found.case.flight else None
        self.ground, self.side = found.sized.areas.buffer, found.density.side
        self.confidence, self.has_own_residents = airspace.scenario.confidence, found.population.is_new

    def hours(self, departure: Hours | None = None) -> Hours:
        """The hours at which the operation may be aloft, after this departure or its own."""
        departure, flight = departure or self.airspace.scenario.hours, self.found.case.flight
        if not flight:
            return departure
        scenario = self.airspace.scenario.model_copy(update={"hour": str(departure)})
        return during(replace(self.airspace, scenario=scenario), flight.mission, 0, flight.track.duration)

    def _heads(self, grid: Grid) -> Array:
        """The people per km2 of each layer, and last those of a census that replaces the terrain's residents."""
        layers, census = self.people.heads(grid), np.zeros((1, *grid.shape))
        if self.has_own_residents:
            layers[self.people.resident_layers], census[0] = 0, self.people.census.painted(grid)
        return 1e6 * np.concatenate([layers, census], dtype=np.float32)

    def _factors(self, when: When) -> Array:
        return np.pad(factors_over(self.airspace.store.layers, *when), ((0, 0), (0, 1)), constant_values=1)

    @cached_property
    def _under_falls(self) -> Array:
        """The people per km2 where each fall ends, as (layers, falls)."""
        assert self.crashes
        x, y = self.crashes.places.real, self.crashes.places.imag
        found = np.empty((len(self.airspace.store.layers) + 1, len(x)), np.float32)
        for members, grid in groups(self.airspace.store.grid, x, y, 512):
            found[:, members] = self._heads(grid)[:, *grid.index(x[members], y[members])]
        return found

    @cached_property
    def _stretches(self) -> tuple[Array, Array]:
        """The stretch of each fall, and the layers' means under the falls of each. One is about as long as a square."""
        assert self.crashes
        length = self.crashes.along.max() + 1e-6
        own = np.unique(self.crashes.along * math.ceil(length / self.side) // length, return_inverse=True)[1]
        return own, np.array([np.bincount(own, layer) for layer in self._under_falls]) / np.bincount(own)

    @cached_property
    def _in_footprint(self) -> Array:
        """The densities of each layer, summed over the cells of the footprint."""
        tiles = tiles_over(self.people.lattice(self.side, self.ground.bounds), self.ground)
        return np.asarray(sum(self._heads(tile)[:, inside].sum(axis=1, dtype=float) for tile, inside in tiles))

    def along_the_route(self, hours: Hours, is_worst: bool = True) -> Figure:
        """The people under the falls of the worst stretch, or else of the whole route."""
        own, means = self._stretches
        if not is_worst:
            own, means = np.zeros_like(own), self._under_falls.mean(axis=1, dtype=float)[:, None]
        high, median = (self._factors(When(hours, level)) for level in (self.confidence, _MEDIAN))
        time, stretch = np.unravel_index(np.argmax(totals := high @ means), totals.shape)
        each = high[time] @ self._under_falls[:, own == stretch]
        return Figure(float(totals.max()), float((median @ means).max()), Z95 * float(each.std()) / len(each) ** 0.5)

    def fullest_squares(self, spans: list[Hours]) -> list[Figure]:
        whens = [When(hours, level) for hours in spans for level in (self.confidence, _MEDIAN)]
        peaks, least = (
            self.people.peaks(self.ground, self.side, whens)[1],
            self.found.density.readings.get("census_zone", 0),
        )
        return [
            Figure(max(least, high.density), max(least, median.density))
            for high, median in zip(peaks[::2], peaks[1::2], strict=True)
        ]

    @cached_property
    def reference(self) -> Figure:
        """The static density, against which a cut is measured."""
        busiest = self.fullest_squares([ALL_DAY])[0]
        others = [density for name, density in self.found.density.readings.items() if name != "busiest_hour"]
        return Figure(max([busiest.high, *others]), max([busiest.median, *others]))

    @cached_property
    def sees_everybody(self) -> bool:
        """Whether the residents are known, and the terrain has the others, wherever the aircraft may come down."""
        shares, lost = self.found.density.shares, 0.0
        if self.crashes:
            places = self.crashes.places
            lost = 1 - shapely.contains_xy(self.airspace.store.known, places.real, places.imag).mean()
        return not shares["unknown"] and max(lost, shares["beyond_terrain"]) <= _MOST_UNSEEN

    @cached_property
    def _assemblies(self) -> Array:
        """Whether each layer is an assembly in the footprint."""
        tiles = tiles_over(self.people.lattice(self.side, self.ground.bounds), self.ground)
        return np.asarray(np.any([self.people.crowds(tile)[:, inside].any(axis=1) for tile, inside in tiles], axis=0))

    def _meets_an_assembly(self, hours: Hours) -> bool:
        return bool(factors_over(self.airspace.store.layers, hours, _MEDIAN)[:, self._assemblies].any())

    def _supported(self, figure: Figure, least: float, hours: Hours) -> str | None:
        """A claim needs its cut, and as many rows of the table as it earns classes."""
        rows = self.found.density.rows[0] - row_of(figure.high + figure.error)
        levels = [level for level, asked in CUTS.items() if least >= asked and rows >= CREDITS["m1b"][level]]
        return levels[-1] if levels and self.sees_everybody and not self._meets_an_assembly(hours) else None

    def cut(self, figure: Figure, hours: Hours) -> Result:
        """The share by which a figure is under the static density, and the claim that this supports.

        Each end of its range compares the high estimate of one density with the median of the other.
        """
        static = self.reference
        is_empty = not static.median
        least = 0.0 if is_empty else 1 - (figure.high + figure.error) / static.median
        most = 0.0 if is_empty else min(1.0, 1 - (figure.median - figure.error) / static.high)
        return {
            "people_per_km2": figure.high,
            "median": figure.median,
            "cut": 0.0 if is_empty else 1 - figure.high / static.high,
            "range": [least, most],
            "supports": self._supported(figure, least, hours),
        }

    def best_hour(self) -> tuple[int, Result]:
        """The whole hour of departure with the fewest people at risk, and its cut."""
        spans = [self.hours(Hours(hour, hour + (not self.crashes))) for hour in range(24)]
        figures = list(map(self.along_the_route, spans)) if self.crashes else self.fullest_squares(spans)
        hour = min(range(24), key=lambda hour: (self._meets_an_assembly(spans[hour]), figures[hour].high))
        return hour, self.cut(figures[hour], spans[hour])

    @cached_property
    def sheltered(self) -> Result:
        """The share in buildings, at the worst of the hours, in the footprint and under the falls."""
        layers, outside = self.airspace.store.layers, self.airspace.scenario.assumptions.outdoor_share
        roofed = np.array([*(layer.target == "indoors" for layer in layers), 1 - outside])

        def shares(heads: Array) -> Result:
            factors = (self._factors(When(self.hours(), level)) for level in (self.confidence, _MEDIAN))
            found = [float(np.min(each @ (heads * roofed) / np.maximum(each @ heads, 1e-12))) for each in factors]
            return dict(zip(("share", "median"), found, strict=True))

        parts = {"footprint": shares(self._in_footprint)}
        parts |= {"under_falls": shares(self._under_falls.mean(axis=1, dtype=float))} if self.crashes else {}
        is_open = self._meets_an_assembly(self.hours()) or any(part["share"] < SHELTERED for part in parts.values())
        supports = self.sees_everybody and not is_open and self.found.density.rows[1] < ASSEMBLIES
        return parts | {"supports": "low" if supports else None}

    @cached_property
    def people_at_risk(self) -> Result:
        hours = self.hours()
        figures = {"fullest_square": self.fullest_squares([hours])[0]}
        if self.crashes:
            figures |= {"worst_stretch": self.along_the_route(hours), "whole_route": self.along_the_route(hours, False)}
        cuts = {name: self.cut(figure, hours) for name, figure in figures.items()}
        if self.crashes:  # a mean over the route would hide its one busy street
            cuts["whole_route"]["supports"] = None
        return {
            "hours": str(hours),
            "static": {"people_per_km2": self.reference.high, "median": self.reference.median},
            "sees_everybody": self.sees_everybody,
            **cuts,
            "supports": cuts["worst_stretch" if self.crashes else "fullest_square"]["supports"],
        }
