"""What an exporter is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.volume.mesh import MeshOptions

_RANGES = {
    "margin": (0, 200),
    "max_triangles": (12, 1e9),
    "resolution": (0.5, 128),
    "step": (2, 1000),
    "utc_offset": (-12, 14),
    "ellipsoid_offset": (-600, 9000),
}


@dataclass(frozen=True)
class ExportOptions:
    """The flags of `riskterrain export`; each format takes some of them."""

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
    authority: str | None = None
    country: str = "XXX"
    utc_offset: float | None = None
    ellipsoid_offset: float | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise RiskTerrainError(f"--{name.replace('_', '-')} must be from {low:g} to {high:,.0f}.")
        if self.parts not in ("all", "risk", "solids"):
            raise unknown_name("--parts", self.parts, ("all", "risk", "solids"))

    @property
    def growth(self) -> dict[str, Any]:
        """How the volume was grown, as an export's facts state it."""
        return {"margin_m": self.margin, "rim_forbidden": self.rim}

    @property
    def mesh(self) -> MeshOptions:
        return MeshOptions(self.parts, self.margin, self.rim, whole_cells=True, max_triangles=self.max_triangles)
