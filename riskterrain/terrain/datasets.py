"""A terrain's maps and fields as xarray objects."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.array
import numpy as np
import xarray

from riskterrain.engine.arrays import MEASURES, risk_dataset
from riskterrain.grid import Array, Grid
from riskterrain.sources.credit import described
from riskterrain.terrain.airspace import OUTDOOR_TARGETS, Airspace
from riskterrain.terrain.lookup import large_cells

CHUNK = 512


def _chunk(airspace: Airspace, measure: str, block_info: Any = None) -> Array:
    _, (south, north), (west, east) = block_info[None]["array-location"]
    whole = airspace.grid
    grid = Grid(whole.crs, whole.cell, whole.row + south, whole.col + west, north - south, east - west)
    return airspace.window(grid).fields(centred=True).field(measure, airspace.scenario)


def _with_crs(dataset: xarray.Dataset, airspace: Airspace) -> xarray.Dataset:
    from pyproj import CRS

    dataset = dataset.assign_coords(crs=((), 0, CRS(airspace.grid.crs).to_cf()))
    for variable in dataset.data_vars.values():
        variable.attrs["grid_mapping"] = "crs"
    return dataset.assign_attrs(
        credit=airspace.credit, source="; ".join(map(described, airspace.sources)), Conventions="CF-1.11"
    )


def lazy_risk(airspace: Airspace) -> xarray.Dataset:
    """Each chunk is computed when it is read."""
    heights = airspace.cube.heights
    chunks = dask.array.core.normalize_chunks((-1, CHUNK, CHUNK), (len(heights), *airspace.grid.shape))
    token = dask.base.tokenize(
        airspace.store.header, airspace.scenario.model_dump_json(), repr(airspace.grid), id(airspace.cube)
    )
    fields = {
        name: dask.array.map_blocks(
            partial(_chunk, airspace, name), chunks=chunks, meta=np.empty((0, 0, 0), np.float32), name=f"{name}-{token}"
        )
        for name in MEASURES
    }
    return _with_crs(risk_dataset(fields, heights, airspace.grid, airspace.scenario), airspace)


def _frame(airspace: Airspace) -> xarray.Dataset:
    return risk_dataset({}, np.zeros(1), airspace.grid, airspace.scenario).drop_vars("z")


def named_maps(airspace: Airspace, maps: Mapping[str, tuple[Array, str, str]]) -> xarray.Dataset:
    """Each is on the window, and has its unit and its description."""
    variables = {
        name: (("y", "x"), values, {"units": unit, "long_name": about}) for name, (values, unit, about) in maps.items()
    }
    return _with_crs(_frame(airspace).assign(variables), airspace)


def exposure_maps(airspace: Airspace) -> xarray.Dataset:
    maps = np.empty((len(OUTDOOR_TARGETS) + 1, *airspace.grid.shape), np.float32)
    for tile in airspace.tiles(2 * CHUNK):
        maps[:, *tile.grid.within(airspace.grid)] = tile.outdoors()
    named = {name: (values, "m-2", f"{name} outdoors") for name, values in zip(OUTDOOR_TARGETS, maps, strict=False)}
    return named_maps(airspace, named).assign_coords(known=(("y", "x"), maps[-1] > 0))


def clearance_map(airspace: Airspace, overview: bool = False) -> xarray.DataArray:
    about = {"units": "m", "long_name": "height above ground above which all is allowed, up to the ceiling"}
    if overview and (layout := airspace.store.layout):
        values, frame = large_cells(airspace, layout.factor).clearance, _frame(airspace.coarsened(layout.factor))
    else:
        values, frame = airspace.maps("clearance", keep=True)[0], _frame(airspace)
    dataset = _with_crs(frame.assign(clearance=(("y", "x"), values, about)), airspace)
    return dataset["clearance"].assign_attrs(dataset.attrs)
