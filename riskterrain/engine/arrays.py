"""Risk fields from plain arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.engine.choice import choose_device, tile_side, with_fallback
from riskterrain.engine.cube import Cube, build_cube, layer_heights
from riskterrain.engine.device import Device
from riskterrain.engine.reducer import Exposure, Reducer
from riskterrain.engine.site import Site
from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.harms import counted
from riskterrain.scenario import Scenario

if TYPE_CHECKING:
    import xarray

MEASURES = {
    "individual": "risk to the worst-placed 2 m x 2 m patch",
    "collective": "expected number of people harmed",
    "collective_vehicles": "expected harm to vehicles",
}
MAX_VOXELS = 1_000_000_000
_CPU_SIDE = 2048  # cells


def risk_dataset(fields: dict[str, Any], heights: Array, grid: Grid, scenario: Scenario) -> xarray.Dataset:
    """The measures as a Dataset over z, y and x, with CF attributes."""
    import xarray

    up = {"units": "m", "axis": "Z", "positive": "up", "standard_name": "height", "long_name": "height above ground"}
    coordinates = {"z": ("z", heights, up)} | {
        name: (name, values, {"units": "m", "axis": name.upper(), "standard_name": f"projection_{name}_coordinate"})
        for name, values in (("y", grid.y), ("x", grid.x))
    }
    variables = {
        name: (("z", "y", "x"), values, {"units": "h-1", "long_name": f"{MEASURES[name]}, per flight hour"})
        for name, values in fields.items()
    }
    return xarray.Dataset(
        variables, coordinates, {"harm": counted(scenario.harm, scenario.vehicle_harm), "hour": scenario.hour}
    )


def _fill(
    fields: dict[str, Array], exposure: Exposure, tile: Grid, cube: Cube, device: Device, scenario: Scenario
) -> None:
    """All layers of each measure over a tile. The CPU writes them in place where they lie in one piece."""

    def work(device: Device) -> None:
        reducer = Reducer(exposure, tile.shape, cube, device, Site(tile.grown(cube.halo), centred=True))
        for measure, out in fields.items():
            room = out if device.name == "cpu" and out.flags.c_contiguous else None
            found = reducer.field(measure, range(len(out)), scenario.failure_rate, scenario.limits.get(measure), room)
            if found is not out:
                out[...] = device.to_host(found)

    with_fallback(work, device)


def _densities(values: ArrayLike, name: str) -> Array:
    try:
        array = np.ma.filled(np.ma.asarray(values, np.float32), np.nan)
    except (TypeError, ValueError):
        array = np.empty(0, np.float32)
    if array.ndim != 2 or not array.size or not np.isfinite(array).all() or array.min() < 0:
        raise RiskTerrainError(f"{name} must be a 2D array of finite densities per m2, none of them negative.")
    return np.asarray(array)


def risk_field(
    pedestrians: ArrayLike,
    vehicles: ArrayLike | None = None,
    *,
    scenario: Scenario | None = None,
    device: str = "auto",
) -> xarray.Dataset:
    """The risk over grids of people and vehicles per m2 at the peak hour, with nobody beyond them.

    Rows run north and columns east, `scenario.cell` metres apart.

    >>> float(risk_field([[0.15]]).individual.sel(z=40).max().round(10))  # doctest: +ELLIPSIS
    9.7...e-08
    """
    scenario = scenario or Scenario()
    grids = {"pedestrians": _densities(pedestrians, "pedestrians")}
    if vehicles is not None:
        grids["vehicles"] = _densities(vehicles, "vehicles")
    if len({values.shape for values in grids.values()}) > 1:
        raise RiskTerrainError("pedestrians and vehicles must have the same shape.")
    cube, grid = (
        build_cube(scenario, heights=layer_heights(scenario.ceiling)),
        Grid("", scenario.cell, 0, 0, *grids["pedestrians"].shape),
    )
    if grid.size * len(cube.heights) > MAX_VOXELS:
        raise RiskTerrainError(f"A field holds at most {MAX_VOXELS:,} values. Pass a smaller part of the grid.")
    chosen, halo = choose_device(device)[0], cube.halo
    for target, values in grids.items():
        profile = scenario.assumptions.profile("traffic" if target == "vehicles" else "downtown", scenario.day)
        grids[target] = np.pad(values, halo) * np.float32(scenario.hours.peak(profile))
    fields = {name: np.empty((len(cube.heights), *grid.shape), np.float32) for name in MEASURES}
    for tile in grid.tiles(_CPU_SIDE if chosen.name == "cpu" else tile_side(chosen, halo)):
        part = {target: values[tile.grown(halo).within(grid.grown(halo))] for target, values in grids.items()}
        own = {name: field[:, *tile.within(grid)] for name, field in fields.items()}
        _fill(own, Exposure(part, [part]), tile, cube, chosen, scenario)
    return risk_dataset(fields, cube.heights, grid, scenario)
