"""The fields over one window, for any hour, failure rate and limits.

A field is linear in the failure rate and in a factor that its layers share. Both are kept out of the
engine, so that fields which are kept answer for other values with a comparison. Layers with different profiles
are convolved together for one hour, and each on its own where many hours are asked for.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, partial
from itertools import product

import numpy as np

from riskterrain.engine import bounded, threshold
from riskterrain.engine.block_bounds import block_bounds
from riskterrain.engine.choice import with_fallback
from riskterrain.engine.cube import Cube, past_the_jump
from riskterrain.engine.device import Device, cpu
from riskterrain.engine.point_values import field_at
from riskterrain.engine.reducer import MAXIMA, ROUND_OFF, Exposure, Reducer, may_reach
from riskterrain.engine.site import Site
from riskterrain.exposure.layers import factors_over, undominated
from riskterrain.exposure.maps import ExposureMaps
from riskterrain.grid import Array, Grid
from riskterrain.parallel import each
from riskterrain.scenario import HEAD_HEIGHT, Scenario

RIM_SHARE = 0.01  # of the impacts; where more would leave the data, the air belongs to the rim
FORBIDDEN = 50.0  # the ratio given to air that is forbidden by a rule rather than by a field
LEAST_RATIO = 0.25  # a lower one does not move the surface, and may be left at 0
_KEPT_TERMS = 6
_KEPT_PART_VOXELS = 400_000_000


def levels(scenario: Scenario) -> dict[str, float]:
    """The value from which each measure forbids. A sum's is lowered by its round-off."""
    limits = {name: limit * (1 if name in MAXIMA else 1 - ROUND_OFF) for name, limit in scenario.limits.items()}
    return limits | ({"noise": 1.0} if scenario.noise_limit else {})


def target_groups(cube: Cube, measure: str) -> list[list[str]]:
    """The targets that are reduced together. A measure is the highest of its groups."""
    targets = ["pedestrians", "indoors"] if measure == "noise" else list(cube.targets(measure))
    return [[target] for target in targets] if measure == "individual" else [targets]


class Keep(IntEnum):
    """What is held for the next question: nothing, what the engine has prepared, whole fields, or each layer's too."""

    NOTHING, PREPARED, FIELDS, LAYERS = range(4)


@dataclass
class _Term:
    """One field of which a measure is the maximum, at a rate and a common factor of 1.

    With `parts`, it is their sum under each row of `weights`, at the highest of those. Where the engine takes the worst
    of several falls, each part has its own worst, so this is never lower than the field of the whole.
    """

    measure: str
    exposure: Exposure
    reducers: dict[str, Reducer] = field(default_factory=dict)
    kept: dict[bool, Array] = field(default_factory=dict)
    parts: list["_Term"] = field(default_factory=list)
    weights: Array | None = None


class RiskFields:
    """The fields over `grid`. The exposure and the site have the cube's halo around it.

    The rim depends on no hour, rate or limit, so `known_rim` may read it from a store. `known_bounds` may hold bounds
    on blocks for some sums, under the one scenario whose clearance will be asked for.
    """

    def __init__(
        self, exposure: ExposureMaps, site: Site, grid: Grid, cube: Cube, device: Device, keep: Keep = Keep.NOTHING
    ) -> None:
        self.exposure, self.grid, self.cube, self.device, self.keep = exposure, grid, cube, device, keep
        self.site, self.devices_used = site, set[str]()
        self.known_rim: Callable[[], Array] | None = None
        self.known_bounds: dict[str, Array] = {}
        self._terms: dict[Hashable, _Term] = {}
        self._parts: dict[Hashable, _Term] = {}
        self._asked: set[str] = set()

    @cached_property
    def head(self) -> Array:
        """The cells that hold people or vehicles at any hour."""
        return self.exposure.occupied(self.exposure.of("pedestrians", "vehicles"))[self.grid.within(self.exposure.grid)]

    @cached_property
    def unknown(self) -> Array:
        return ~self.exposure.known[self.grid.within(self.exposure.grid)]

    @cached_property
    def _landing(self) -> _Term:
        return _Term("landing", Exposure({}, [{"unknown": (~self.exposure.known).astype(np.float32)}]))

    @cached_property
    def rim(self) -> Array:
        """The height above which too many impacts would leave the data; infinite where there is none."""
        if self.known_rim:
            return self.known_rim()
        if self.unknown.all():
            return np.zeros(self.grid.shape, np.float32)
        floor = self._run(self._landing, lambda reducer: bounded.floor(reducer, "landing", RIM_SHARE, ~self.unknown))
        return np.where(self.unknown, np.float32(0), floor)

    @cached_property
    def _upper(self) -> "RiskFields | None":
        cube = self.cube.upper
        return RiskFields(self.exposure, self.site, self.grid, cube, self.device, self.keep) if cube else None

    def _by_shelter(self, target: str, values: Array) -> dict[str, Array]:
        """Pedestrians under trees become the target `shaded`, if the trees change their harm."""
        stacks = self.cube.stacks["individual"]
        if target != "pedestrians" or np.array_equal(stacks[target].scales, stacks["shaded"].scales):
            return {target: values}
        return {target: values * ~self.exposure.canopy, "shaded": values * self.exposure.canopy}

    def _exposure(self, measure: str, layers: Array, times: Array) -> Exposure:
        exposure = self.exposure
        targets = np.array([exposure.layers[layer].target for layer in layers])
        if measure == "noise":
            return Exposure({"listeners": exposure.occupied(layers).astype(np.float32)}, [])
        if measure == "individual":
            return Exposure(self._by_shelter(str(targets[0]), exposure.peak_density(layers, times)), [])
        means: list[dict[str, Array]] = [{} for _ in times]
        peaks: list[dict[str, Array]] = [{} for _ in times]
        for mean, peak, factors in zip(means, peaks, times, strict=True):
            for target in np.unique(targets).tolist():
                own = targets == target
                mean |= self._by_shelter(target, exposure.mean_density(layers[own], factors[own]))
                peak |= self._by_shelter(target, exposure.peak_density(layers[own], factors[None, own]))
        return Exposure({}, means, peaks)

    def _new_term(self, measure: str, layers: Array, times: Array) -> _Term:
        """A sum that is asked for a second mix of its layers is put together from their own fields."""
        term, again = _Term(measure, self._exposure(measure, layers, times)), measure in self._asked
        self._asked.add(measure)
        alike: dict[Hashable, list[int]] = {}
        for column, layer in enumerate(self.exposure.layers[number] for number in layers):
            alike.setdefault((layer.profile, layer.hours, layer.spread), []).append(column)
        fits = len(alike) * self.grid.size * len(self.cube.heights) <= _KEPT_PART_VOXELS
        if self.keep == Keep.LAYERS and measure not in MAXIMA and again and fits:
            for own in (layers[columns] for columns in alike.values()):
                if (key := (measure, own.tobytes())) not in self._parts:
                    exposure = self._exposure(measure, own, np.ones((1, len(own))))
                    self._parts[key] = _Term(measure, replace(exposure, is_part=True))
                term.parts.append(self._parts[key])
            term.weights = times[:, [columns[0] for columns in alike.values()]].astype(np.float32)
        return term

    def _from_parts(self, term: _Term, weights: Array, level: float) -> Array:
        every = range(len(self.cube.heights))
        fields = [self._unit_field(part, every, level) for part in term.parts]
        out = np.zeros_like(fields[0])
        for row, layer in product(weights, every):
            total = sum(weight * values[layer] for weight, values in zip(row, fields, strict=True))
            np.maximum(out[layer], total, out=out[layer])
        bound = self._reducer(term, self.device).bound(term.measure)
        return np.minimum(out, bound.astype(np.float32)[:, None, None], out=out)

    def _scaled_term(
        self, measure: str, layers: Array, factors: Array, kept: bool = True
    ) -> tuple[_Term, float] | None:
        """The term of some layers under rows of `factors`, and the factor taken out of it. None if nobody is here."""
        layers = layers[self.exposure.present[layers] & factors[:, layers].any(axis=0)]
        if not len(layers):
            return None
        common = float(factors[:, layers].max())
        times = np.ones(1) if measure == "noise" else undominated((factors[:, layers] / common).round(9))
        key = (measure, layers.tobytes(), times.tobytes())
        term = self._terms.pop(key, None) or self._new_term(measure, layers, times)
        if self.keep and kept:
            self._terms = dict(list(self._terms.items())[1 - _KEPT_TERMS :]) | {key: term}
        return term, 1.0 if measure == "noise" else common

    def _scaled_terms(self, measure: str, scenario: Scenario) -> Iterator[tuple[_Term, float]]:
        if measure == "landing":
            yield self._landing, 1.0
            return
        factors = factors_over(self.exposure.layers, scenario.hours, scenario.confidence)
        for targets in target_groups(self.cube, measure):
            if found := self._scaled_term(measure, self.exposure.of(*targets), factors):
                yield found[0], found[1] * (1.0 if measure == "noise" else scenario.failure_rate)

    def _reducer(self, term: _Term, device: Device) -> Reducer:
        if device.name not in term.reducers:
            term.reducers[device.name] = Reducer(term.exposure, self.grid.shape, self.cube, device, self.site)
        return term.reducers[device.name]

    def _run(self, term: _Term, work: Callable[[Reducer], Array]) -> Array:
        result, name = with_fallback(lambda device: work(self._reducer(term, device)), self.device)
        self.devices_used.add(name)
        return result

    def _unit_field(self, term: _Term, layers: range, level: float) -> Array:
        def work(layers: range, reducer: Reducer) -> Array:
            return reducer.device.to_host(reducer.field(term.measure, layers, 1.0, level))

        if self.keep < Keep.FIELDS:
            return self._run(term, partial(work, layers))
        precise = True in term.kept or self._reducer(term, self.device).needs_double(term.measure, level)
        if precise not in term.kept and term.weights is not None:
            term.kept = {precise: self._from_parts(term, term.weights, level)}
        elif precise not in term.kept:
            term.kept = {precise: self._run(term, partial(work, range(len(self.cube.heights))))}
        return term.kept[precise][layers.start : layers.stop]

    def field(self, measure: str, scenario: Scenario, layers: range | None = None) -> Array:
        """A measure as (layers, rows, columns)."""
        layers = range(len(self.cube.heights)) if layers is None else layers
        out = np.zeros((len(layers), *self.grid.shape), np.float32)
        for term, scale in self._scaled_terms(measure, scenario):
            level = levels(scenario).get(measure, np.inf) / scale
            _raise_to(out, self._unit_field(term, layers, level), scale)
        return out

    def at(self, measure: str, scenario: Scenario, layers: Array, rows: Array, cols: Array) -> Array:
        """What `field` has in some voxels."""
        out = np.zeros(layers.shape, np.float32)
        for term, scale in self._scaled_terms(measure, scenario):
            level = levels(scenario).get(measure, np.inf) / scale
            values = self._run(
                term, partial(field_at, measure=measure, layers=layers, rows=rows, cols=cols, level=level)
            )
            np.maximum(out, values * np.float32(scale), out=out)
        return out

    def block_bounds(self, measure: str, layers: Array, factors: Array, scenario: Scenario) -> Array | None:
        """The bounds on blocks at rate 1, for some layers under rows of `factors`. None if they have nobody here."""
        target = self.exposure.layers[layers[0]].target
        group = next(targets for targets in target_groups(self.cube, measure) if target in targets)
        is_all = {*self.exposure.of(*group)} <= {*layers}  # then the clearance will need the same term
        if not (found := self._scaled_term(measure, layers, factors, is_all)):
            return None
        level = levels(scenario).get(measure, np.inf) / found[1] / scenario.failure_rate
        return self._run(found[0], partial(block_bounds, measure=measure, level=level)) * np.float32(found[1])

    def _wanted(self, scenario: Scenario) -> Iterator[tuple[_Term, float]]:
        """Each term that can forbid, with the value from which it does."""
        for measure, level in levels(scenario).items():
            yield from ((term, level / scale) for term, scale in self._scaled_terms(measure, scenario))

    def _tops_of_kept(self, scenario: Scenario) -> list[tuple[str, Array]]:
        """The clearance of each term, read from its whole field."""

        def top(wanted: tuple[_Term, float]) -> tuple[str, Array]:
            term, level = wanted
            bound = self._reducer(term, self.device).bound(term.measure)
            kept = partial(self._unit_field, term, level=level)
            return term.measure, threshold.top_crossing(kept, level, bound, self.cube.heights, self.grid.shape, cpu())

        return each(top, [*self._wanted(scenario)], self.device.threads)

    def _tops_by_bounds(self, scenario: Scenario, rough: bool) -> list[tuple[str, Array]]:
        """The clearance of each term, searched for only above those of the terms before it."""
        found, floor = [], np.zeros(self.grid.shape, np.float32)
        search = bounded.rough_clearance if rough else partial(bounded.clearance, wanted=~self.unknown, floor=floor)
        for term, level in self._wanted(scenario):
            if (bounds := self.known_bounds.pop(term.measure, None)) is not None:
                bounds *= np.float32(level / levels(scenario)[term.measure])
                self._reducer(term, self.device).block_bounds.setdefault(term.measure, bounds)
            top = self._run(term, partial(search, measure=term.measure, level=level))
            np.maximum(floor, top, out=floor)
            found.append((term.measure, top))
        return found

    def clearances(self, scenario: Scenario, rough: bool = False) -> list[tuple[str, Array]]:
        """Causes, each with a map of the height up to which it forbids; infinite if it does so above the ceiling.

        A map may be too low where an earlier one is higher. A `rough` one may be some layers too high.
        """
        tops = self._tops_of_kept(scenario) if self.keep >= Keep.FIELDS else self._tops_by_bounds(scenario, rough)
        found = [(cause, past_the_jump(top, scenario, self.cube.heights)) for cause, top in tops]
        above = self._upper.clearances(scenario)[1:] if self._upper else []
        closed = [(cause, np.where(top > 0, np.float32(np.inf), 0)) for cause, top in above]
        return [("head_height", self.head * np.float32(HEAD_HEIGHT)), *found, *closed]

    def _visit(
        self, scenario: Scenario, least: float, use: Callable[[Array, Array, float], object], out: Array
    ) -> None:
        """Give `use` each part of `out` in which a field may reach `least` times its level, with both of those."""
        for term, level in self._wanted(scenario) if not self.unknown.all() else ():

            def part(layer: int, cells: tuple[slice, slice], values: Array, level: float = level) -> None:
                use(out[layer][cells], values, level)

            def visit(reducer: Reducer, measure: str = term.measure, level: float = level) -> Array:
                bounded.visit_layers(reducer, measure, level, least * level, part, ~self.unknown)
                return out

            if self.keep < Keep.FIELDS:
                self._run(term, visit)
                continue
            bound = self._reducer(term, self.device).bound(term.measure)
            if len(felt := np.flatnonzero(may_reach(bound, least * level))):
                for layer, values in zip(out, self._unit_field(term, range(felt[-1] + 1), level), strict=False):
                    use(layer, values, level)

    def _ruled(self, out: Array) -> Array:
        """Forbid head height and the air over unknown ground, in place."""
        low, value = out[: np.searchsorted(self.cube.heights, HEAD_HEIGHT, "right")], out.dtype.type(FORBIDDEN)
        for layers, cells in ((low, self.head), (out, self.unknown)):
            if cells.any():
                np.copyto(layers, value, where=cells)
        return out

    def ratio(self, scenario: Scenario) -> Array:
        """The highest of measure / limit at every voxel. From 1 up it is forbidden; solids are not in it."""
        out = np.zeros((len(self.cube.heights), *self.grid.shape), np.float32)
        self._visit(
            scenario, LEAST_RATIO, lambda own, values, level: np.maximum(own, values / np.float32(level), out=own), out
        )
        return self._ruled(out)

    def forbidden(self, scenario: Scenario) -> Array:
        """Where the ratio is 1 or more."""
        out = np.zeros((len(self.cube.heights), *self.grid.shape), bool)
        self._visit(scenario, 1, lambda own, values, level: np.logical_or(own, values >= level, out=own), out)
        return self._ruled(out)


def _raise_to(out: Array, values: Array, scale: float) -> None:
    scaled = np.empty_like(out[0])
    for target, layer in zip(out, values, strict=False):
        np.maximum(target, np.multiply(layer, np.float32(scale), out=scaled), out=target)
