"""Where a terrain's data come from."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path

from riskterrain.errors import RiskTerrainError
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

    def __post_init__(self) -> None:
        given = sum(map(bool, (self.file, self.place, self.sample)))
        if given > 1 or (self.place and self.bbox is not None):
            raise RiskTerrainError("Give one map: a file, --place or --sample. --bbox does not go with --place.")
        if not given and self.bbox is None:
            raise RiskTerrainError("Give a map: an OSM file, --place NAME, --bbox W,S,E,N or --sample.")
        if isinstance(self.zones, str | PathLike):
            object.__setattr__(self, "zones", (self.zones,))


def map_file(source: Source) -> Path | None:
    """The file with the map, unless it is to be downloaded."""
    if source.sample:
        return Path(str(files("riskterrain") / "sample" / "helsinki.osm.pbf"))
    return Path(source.file) if source.file else None
