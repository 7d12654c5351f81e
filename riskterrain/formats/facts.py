"""What an exporter is given, and what every export states about itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.mesh import MeshOptions

Facts = dict[str, Any]
ABOVE_GROUND = "above ground"
LOCAL_FRAME = "metres from the origin along the axes of the CRS, whose north is not quite true north"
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
    def mesh(self) -> MeshOptions:
        return MeshOptions(self.parts, self.margin, self.rim, whole_cells=True, max_triangles=self.max_triangles)


def describe(air: Airspace, datum: str, options: ExportOptions | None = None, **more: Any) -> Facts:
    """Origin, CRS, height datum, scenario and credit."""
    shaped = {"margin_m": options.margin, "rim_forbidden": options.rim} if options else {}
    scenario = air.scenario.model_dump(mode="json")
    return air.facts() | {"height_datum": datum, **shaped, "warnings": [], **more, "scenario": scenario}


def notice(facts: Facts) -> list[str]:
    """The facts that matter most, as lines of ASCII for a file's header."""
    origin, limits = facts["origin"], ", ".join(f"{name} {limit:g}" for name, limit in facts["limits"].items())
    lines = [
        f"riskterrain, hour {facts['hour']}, limits {limits}; counts {facts['harm']}",
        f"origin {origin['easting']:.3f} {origin['northing']:.3f} in {facts['crs']}",
        f"heights {facts['height_datum']}; risk is computed up to {facts['ceiling_m']:g} m above ground",
        facts["credit"].replace("\u00a9", "(c)"),
    ]
    return [" ".join(line.encode("ascii", "replace").decode().split()) for line in lines]
