"""Where a terrain's data come from."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
from importlib.resources import files
from os import PathLike
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Renames
from riskterrain.files.output import FilePath

_OPEN_ROLES = ("dem", "population", "buildings")


class Choice(Enum):
    """Where one kind of data comes from. Open data are `ASKED` for, or come by `DEFAULT`."""

    FILE = auto()
    ASKED = auto()
    DEFAULT = auto()
    NONE = auto()


@dataclass(frozen=True)
class Source:
    """The map and the other data from which a terrain is made.

    Each keyword is the flag of `generate` with the same name, such as `dem_unit` for `--dem-unit`. `airfields=False`
    is `--no-airfields`.

    Give the map in one of four ways: `file` is an OpenStreetMap file, `place` is a name to download, `sample=True` is
    the part of Helsinki that comes with the package, and `bbox` alone is a box to download. `bbox` is west, south, east
    and north in degrees. With `file` or `sample`, it chooses a part of that map.

    `dem` is the elevation of the ground, `population` gives the residents, and `buildings` adds to those of the map.
    Each takes the path of your own file, `"auto"` to download open data, or `"none"`. The default is `"auto"` if the
    map is downloaded, and otherwise `"none"`.

    `counts` is a table of street counts, `crowd` is a file of polygons with the people at events, and `zones` is a list
    of files with no-fly zones.

    Making a `Source` reads and downloads nothing. It raises `RiskTerrainError` for arguments that do not go together.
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
    radius: float | None = None
    refresh: bool = False
    dem_url: str | None = None
    population_url: str | None = None
    buildings_url: str | None = None

    def __post_init__(self) -> None:
        given = sum(map(bool, (self.file, self.place, self.sample)))
        if given > 1 or (self.place and self.bbox is not None):
            raise RiskTerrainError("Give one map: a file, --place or --sample. --bbox does not go with --place.")
        if not given and self.bbox is None:
            raise RiskTerrainError("Give a map: an OSM file, --place NAME, --bbox W,S,E,N or --sample.")
        if str(self.mesh_up or "z").lower() not in ("y", "z"):
            raise RiskTerrainError(f"--mesh-up is y or z, and not {self.mesh_up!r:.40}.")
        if self.geoid is not None and not (isinstance(self.geoid, int | float) and abs(self.geoid) <= 110):
            raise RiskTerrainError(f"--geoid is a number of metres from -110 to 110, and not {self.geoid!r:.40}.")
        if self.radius is not None and not (isinstance(self.radius, int | float) and 20 <= self.radius <= 50_000):
            raise RiskTerrainError(f"--radius is a number of metres from 20 to 50,000, and not {self.radius!r:.40}.")
        if self.radius is not None and not self.place:
            raise RiskTerrainError("--radius goes with --place.")
        if self.place and not str(self.place).strip():
            raise RiskTerrainError("--place needs a name, such as Bristol.")
        if self.offline and self.refresh:
            raise RiskTerrainError("--refresh downloads again, so it does not go with --offline.")
        for name, file in (
            ("dem_unit", "dem"),
            ("dem_nodata", "dem"),
            ("geoid", "dem"),
            ("population_unit", "population"),
        ):
            if getattr(self, name) is not None and choice(self, file) is not Choice.FILE:
                raise RiskTerrainError(f"--{name.replace('_', '-')} goes with --{file} and a file of your own.")
        if isinstance(self.zones, str | PathLike):
            object.__setattr__(self, "zones", (self.zones,))


def map_file(source: Source) -> Path | None:
    """The file with the map, unless it is to be downloaded."""
    if source.sample:
        return Path(str(files("riskterrain") / "sample" / "helsinki.osm.pbf"))
    return Path(source.file) if source.file else None


def choice(source: Source, role: str) -> Choice:
    """Where the `dem`, `population` or `buildings` come from. A file that is named `auto` or `none` is a file."""
    value = getattr(source, role)
    if value is None:
        return Choice.NONE if source.file or source.sample else Choice.DEFAULT
    if isinstance(value, bool) or not value:
        return Choice.ASKED if value else Choice.NONE
    if isinstance(value, str) and not Path(value).is_file():
        return {"auto": Choice.ASKED, "none": Choice.NONE, "off": Choice.NONE}.get(value.strip().lower(), Choice.FILE)
    return Choice.FILE


def own_files(source: Source) -> Source:
    """A copy in which `dem`, `population` and `buildings` are empty unless they are files."""
    dem, population, buildings = (
        getattr(source, role) if choice(source, role) is Choice.FILE else "" for role in _OPEN_ROLES
    )
    return replace(source, dem=dem, population=population, buildings=buildings)
