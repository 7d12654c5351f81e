"""What an exporter is given."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from riskterrain.errors import unknown_name
from riskterrain.files.names import Renames
from riskterrain.flight.mission import Place
from riskterrain.flight.setup import Setup, require_within
from riskterrain.volume.mesh import MeshOptions

_RANGES: dict[str, tuple[float, float]] = {
    "margin": (0, 200),
    "max_triangles": (12, 1e9),
    "resolution": (0.5, 128),
    "step": (2, 1000),
    "utc_offset": (-12, 14),
    "ellipsoid_offset": (-600, 9000),
}


@dataclass(frozen=True)
class ExportOptions:
    """The flags of `riskterrain export`; each format takes some of them. `stated` are the scenario keys given."""

    margin: float = 0.0
    rim: bool = True
    parts: str = "all"
    max_triangles: int | None = None
    resolution: float | None = None
    band: tuple[float, float] | None = None
    step: float = 10.0
    route: Path | None = None
    heights: str | None = None
    autopilot: str = "px4"
    vehicle: str | None = None
    return_height: float | None = None
    home: Place | None = None
    home_height: float | None = None
    speed: float | None = None
    turn_radius: float | None = None
    loiter_radius: float | None = None
    acceptance_radius: float | None = None
    columns: Renames | None = None
    stated: tuple[str, ...] = ()
    authority: str | None = None
    country: str = "XXX"
    utc_offset: float | None = None
    ellipsoid_offset: float | None = None

    def __post_init__(self) -> None:
        require_within(self, _RANGES)
        if self.parts not in ("all", "risk", "solids"):
            raise unknown_name("--parts", self.parts, ("all", "risk", "solids"))

    @property
    def setup(self) -> Setup:
        """How the route is flown. `autopilot` names only whose storage the fence must fit."""
        return Setup(**{each.name: getattr(self, each.name) for each in fields(Setup) if each.name != "autopilot"})

    @property
    def growth(self) -> dict[str, Any]:
        """How the volume was grown, as an export's facts state it."""
        return {"margin_m": self.margin, "rim_forbidden": self.rim}

    @property
    def mesh(self) -> MeshOptions:
        return MeshOptions(self.parts, self.margin, self.rim, whole_cells=True, max_triangles=self.max_triangles)
