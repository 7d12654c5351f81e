"""A terrain's maps and fields as xarray objects."""

from functools import partial
from typing import Any

import dask.array
import numpy as np
import xarray

from riskterrain.engine.arrays import MEASURES, risk_dataset
from riskterrain.grid import Array, Grid
from riskterrain.terrain.airspace import Airspace

CHUNK = 512


def _chunk(air: Airspace, measure: str, block_info: Any = None) -> Array:
    _, (south, north), (west, east) = block_info[None]["array-location"]
    whole = air.grid
    grid = Grid(whole.crs, whole.cell, whole.row + south, whole.col + west, north - south, east - west)
    return air.window(grid).block().field(measure, air.scenario)


def _with_crs(dataset: xarray.Dataset, air: Airspace) -> xarray.Dataset:
    from pyproj import CRS

    dataset = dataset.assign_coords(crs=((), 0, CRS(air.grid.crs).to_cf()))
    for variable in dataset.data_vars.values():
        variable.attrs["grid_mapping"] = "crs"
    return dataset.assign_attrs(credit=air.credit, Conventions="CF-1.11")


def lazy_risk(air: Airspace) -> xarray.Dataset:
    """Each chunk is computed when it is read."""
    heights = air.cube.heights
    chunks = dask.array.core.normalize_chunks((-1, CHUNK, CHUNK), (len(heights), *air.grid.shape))
    token = dask.base.tokenize(air.store.header, air.scenario.model_dump_json(), repr(air.grid), id(air.cube))
    fields = {
        name: dask.array.map_blocks(
            partial(_chunk, air, name), chunks=chunks, meta=np.empty((0, 0, 0), np.float32), name=f"{name}-{token}"
        )
        for name in MEASURES
    }
    return _with_crs(risk_dataset(fields, heights, air.grid, air.scenario), air)


def clearance_map(air: Airspace) -> xarray.DataArray:
    frame = risk_dataset({}, np.zeros(1), air.grid, air.scenario).drop_vars("z")
    about = {"units": "m", "long_name": "height above ground above which all is allowed"}
    dataset = _with_crs(frame.assign(clearance=(("y", "x"), air.tops(keep=True).clearance, about)), air)
    return dataset["clearance"].assign_attrs(dataset.attrs)
