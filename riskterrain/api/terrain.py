"""The public face of a terrain."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskterrain.scenario import Scenario
from riskterrain.terrain.airspace import Airspace, open_airspace
from riskterrain.terrain.points import query

if TYPE_CHECKING:
    import trimesh
    import xarray


class Terrain:
    """The no-fly volume of an area. Get one from `generate` or `load`."""

    def __init__(self, airspace: Airspace) -> None:
        self._airspace = airspace

    def __repr__(self) -> str:
        grid = self._airspace.grid
        return f"<Terrain of {grid.area_km2:.2f} km2 at {grid.box}, hour {self.scenario.hour}>"

    @property
    def scenario(self) -> Scenario:
        return self._airspace.scenario

    def replace(self, *, bbox: str | Sequence[float] | None = None, **settings: Any) -> Terrain:
        """The terrain within a box, or under other scenario keys such as `hour`, `limit` or `failure_rate`."""
        return Terrain(self._airspace.cropped(bbox).under(**settings))

    def risk(self) -> xarray.Dataset:
        """`individual`, `collective` and `collective_vehicles` per flight hour over z, y and x, computed lazily."""
        from riskterrain.terrain.datasets import lazy_risk

        return lazy_risk(self._airspace)

    def clearance(self) -> xarray.DataArray:
        """The height above ground above which all is allowed; infinite where the ceiling is too low for it."""
        from riskterrain.terrain.datasets import clearance_map

        return clearance_map(self._airspace)

    def mesh(self) -> trimesh.Trimesh:
        """The watertight no-fly volume, z up, in metres from `metadata["origin"]`."""
        from riskterrain.volume.mesh import MeshOptions, no_fly_mesh

        return no_fly_mesh(self._airspace, MeshOptions())

    def query(self, lat: float, lon: float, height: float) -> dict[str, Any]:
        """The risk at `height` metres above the ground, and why the point is forbidden."""
        return query(self._airspace, lat, lon, height)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the output folder, as `riskterrain generate` does."""
        from riskterrain.api.folder import save

        save(self._airspace, Path(path), overwrite)

    def plot(self) -> Any:
        """An interactive 3D view for a notebook."""
        from riskterrain.viewer.page import NotebookView

        return NotebookView(self._airspace)


def load(path: str | PathLike[str], *, device: str = "auto") -> Terrain:
    """Open an output folder of `generate`."""
    return Terrain(open_airspace(path, device))
