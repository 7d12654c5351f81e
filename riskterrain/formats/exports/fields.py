"""The risk fields as CF NetCDF, Zarr and VTK."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import dask.array
import dask.threaded
import numpy as np
import xarray
from dask.delayed import delayed

from riskterrain.engine.arrays import MEASURES
from riskterrain.errors import RiskTerrainError
from riskterrain.files.guarded import guarded
from riskterrain.files.output import to_json
from riskterrain.files.zarr_folder import ZarrFolder
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, AXES, LOCAL_FRAME, Facts, describe
from riskterrain.grid import Array
from riskterrain.parallel import cores
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.datasets import CHUNK, clearance_map, lazy_risk
from riskterrain.volume.voxels import forbidden_slabs

MAX_VOXELS = 2_000_000_000
MAX_VTK_VOXELS = 200_000_000  # a VTK file is written from memory


def _dataset(airspace: Airspace, most: int) -> tuple[xarray.Dataset, Facts]:
    heights = airspace.cube.heights
    if (voxels := airspace.grid.size * len(heights)) > most:
        raise RiskTerrainError(f"Each field would have {voxels:,} values; the limit is {most:,}. Pass a --bbox.")

    def no_fly(tile: Airspace) -> Any:
        slabs = delayed(lambda: forbidden_slabs(tile, margin=0, rim=False).view(np.int8))()
        return dask.array.from_delayed(slabs, (len(heights), *tile.grid.shape), np.int8)

    tiles, across = [no_fly(tile) for tile in airspace.tiles(CHUNK)], -(-airspace.grid.cols // CHUNK)
    mask = dask.array.block([tiles[first : first + across] for first in range(0, len(tiles), across)])
    about = {"long_name": "1 if any point of the cell is no-fly between the layer below and this one", "units": "1"}
    facts, clearance = describe(airspace, ABOVE_GROUND), clearance_map(airspace)
    fields = lazy_risk(airspace).assign(
        no_fly=(("z", "y", "x"), mask, about | {"grid_mapping": "crs"}), clearance=clearance
    )
    fields.clearance.attrs = {key: clearance.attrs[key] for key in ("units", "long_name", "grid_mapping")}
    return fields.assign_attrs(riskterrain=to_json(facts, None)), facts


def _on_own_threads(check: Callable[[], None] = lambda: None) -> Any:
    """Within this, Dask calls `check` before each task, and after an error it waits for the tasks under way."""

    def get(graph: Any, keys: Any, **_: Any) -> Any:
        with ThreadPoolExecutor(cores()) as pool:
            return dask.threaded.get(graph, keys, pool=pool, callbacks=[(None, None, lambda *_: check(), None, None)])

    return dask.config.set(scheduler=get)


def write_netcdf(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    fields, facts = _dataset(airspace, MAX_VOXELS)
    for variable in fields.data_vars.values():
        chunks = tuple(1 if name == "z" else min(CHUNK, size) for name, size in variable.sizes.items())
        variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
    for axis in "zyx":
        fields[axis].encoding["_FillValue"] = None
    with guarded() as guard, guard.open(path, "w+") as file, _on_own_threads(guard.check):
        fields.to_netcdf(file, engine="h5netcdf")
    return facts


def write_zarr(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    """Zarr's format 2, which GDAL reads; GDAL takes the CRS from the attribute `_CRS`."""
    fields, facts = _dataset(airspace, MAX_VOXELS)
    for variable in fields.data_vars.values():
        variable.attrs["_CRS"] = {"wkt": fields.crs.attrs["crs_wkt"]}
    with _on_own_threads():
        fields.to_zarr(ZarrFolder(path), zarr_format=2, consolidated=True)
    return facts


def _save_vti(image: Any, arrays: dict[str, Array], path: Path) -> None:
    from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

    for name, values in arrays.items():
        image.point_data[name] = values
    writer = vtkXMLImageDataWriter()
    writer.SetInputData(image)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    path.write_bytes(writer.GetOutputString().encode())


def _save_legacy(image: Any, arrays: dict[str, Array], path: Path) -> None:
    """The legacy format is not compressed, so VTK makes only the header, and the values follow in pieces."""
    from vtkmodules.vtkIOLegacy import vtkDataSetWriter

    writer = vtkDataSetWriter()
    writer.SetInputData(image)
    writer.SetFileTypeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    header = writer.GetOutputStdString()
    with path.open("wb") as file:
        file.write(header if isinstance(header, bytes) else header.encode())
        file.write(f"POINT_DATA {image.n_points}\n".encode())
        for number, (name, values) in enumerate(arrays.items()):
            kind = "float" if values.dtype.kind == "f" else "signed_char"
            title = f"{name} 1 {len(values)} {kind}\n" if number else f"SCALARS {name} {kind}\nLOOKUP_TABLE default\n"
            file.write((f"FIELD FieldData {len(arrays) - 1}\n" * (number == 1) + title).encode())
            for piece in np.array_split(values, 64):
                file.write(piece.astype(values.dtype.newbyteorder(">")).tobytes())
            file.write(b"\n")


def write_vtk(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    """VTK only logs a failed write, so it is never given the file."""
    import pyvista

    (fields, facts), grid, heights = _dataset(airspace, MAX_VTK_VOXELS), airspace.grid, airspace.cube.heights
    facts |= {"frame": LOCAL_FRAME, "axes": AXES}
    image = pyvista.ImageData(
        dimensions=(grid.cols, grid.rows, len(heights)),
        spacing=(grid.cell, grid.cell, heights[0]),
        origin=(grid.x[0] - airspace.origin[0], grid.y[0] - airspace.origin[1], heights[0]),
    )
    image.field_data["riskterrain"] = [to_json(facts, None)]
    arrays = {name: fields[name].values.ravel() for name in (*MEASURES, "no_fly")}
    (_save_legacy if path.suffix.lower() == ".vtk" else _save_vti)(image, arrays, path)
    return facts
