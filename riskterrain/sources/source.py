"""Where a terrain's data come from."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Renames
from riskterrain.files.output import FilePath


@dataclass(frozen=True)
class Source:
    """The map, and the user's own data. Each field is the flag of `generate` with the same name.

    The map is one of `file`, `place` and `sample`, or is downloaded for `bbox` alone.
    """

    file: FilePath | None = None
    _: KW_ONLY
    place: str | None = None
    bbox: str | Sequence[float] | None = None
    sample: bool = False
    population: FilePath | None = None
    counts: FilePath | None = None
    crowd: FilePath | None = None
    buildings: FilePath | None = None
    zones: Sequence[FilePath] = ()
    mesh_origin: str | Sequence[float] | None = None
    dem: FilePath | None = None
    overpass_url: str | None = None
    nominatim_url: str | None = None
    offline: bool = False
    columns: Renames = ()
    mesh_up: str | None = None
    dem_unit: str | None = None
    dem_nodata: float | None = None
    geoid: float | None = None
    population_unit: str | None = None
    airfields: bool = True
    whole_map: bool = False

    def __post_init__(self) -> None:
        given = sum(map(bool, (self.file, self.place, self.sample)))
        if given > 1 or (self.place and self.bbox is not None):
            raise RiskTerrainError("Give one map: a file, --place or --sample. --bbox does not go with --place.")
        if not given and self.bbox is None:
            raise RiskTerrainError("Give a map: an OSM file, --place NAME, --bbox W,S,E,N or --sample.")
        if str(self.mesh_up or "z").lower() not in ("y", "z"):
            raise RiskTerrainError(f"--mesh-up is y or z, and not {self.mesh_up!r:.40}.")
        if self.geoid is not None and not (isinstance(self.geoid, int | float) and abs(self.geoid) <= 110):
            raise RiskTerrainError("--geoid is a number of metres from -110 to 110.")
        for name, file in (
            ("dem_unit", "dem"),
            ("dem_nodata", "dem"),
            ("geoid", "dem"),
            ("population_unit", "population"),
        ):
            if getattr(self, name) is not None and not getattr(self, file):
                raise RiskTerrainError(f"--{name.replace('_', '-')} goes with --{file}.")
        if isinstance(self.zones, str | PathLike):
            object.__setattr__(self, "zones", (self.zones,))


def map_file(source: Source) -> Path | None:
    """The file with the map, unless it is to be downloaded."""
    if source.sample:
        return Path(str(files("riskterrain") / "sample" / "helsinki.osm.pbf"))
    return Path(source.file) if source.file else None
