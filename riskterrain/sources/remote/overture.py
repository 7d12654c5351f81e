"""Overture's buildings. Its catalogue names the files at a box, and their statistics the groups of rows to read."""

import io
import re
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any, NamedTuple

import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import WGS84, Box, reproject
from riskterrain.polygons import valid_area
from riskterrain.sources.remote.cache import Shelf
from riskterrain.sources.remote.network import AbsentError, Network, Reply, ServerError, Service, cut_short, json_of
from riskterrain.sources.remote.remote_file import RemoteFile, forget_absence

OVERTURE = Service("Overture", "list of buildings", "--buildings-url", fresh_days=90)
_CATALOGUE = "https://stac.overturemaps.org"
_NEEDED_COLUMNS = ("geometry", "bbox", "height")
_OTHER_COLUMNS = ("num_floors", "min_height", "class", "is_underground", "sources")
_MEASURING = re.compile(r"openstreetmap|lidar|esri|instituto geogr|city of|cadast", re.I)  # in the names of datasets


class Footprint(NamedTuple):
    """A building of Overture, with 0 for an unknown number. `is_estimate` means that no known survey measured it."""

    shape: Any
    height: float
    is_estimate: bool
    floors: int
    min_height: float
    kind: str


def _touching(table: Any, box: Box) -> Any:
    import pyarrow.compute as pc

    west, south, east, north = (pc.field("bbox", name) for name in ("xmin", "ymin", "xmax", "ymax"))
    return table.filter((west <= box.east) & (east >= box.west) & (south <= box.north) & (north >= box.south))


def _may_touch(group: Any, box: Box) -> bool:
    columns = (group.column(index) for index in range(group.num_columns))
    known = {each.path_in_schema: each.statistics for each in columns if each.path_in_schema.startswith("bbox.")}
    if not all(each and each.has_min_max for each in known.values()):
        return True
    return box.touches((known["bbox.xmin"].min, known["bbox.ymin"].min, known["bbox.xmax"].max, known["bbox.ymax"].max))


def _footprint(row: dict[str, Any]) -> Footprint:
    sources = row.get("sources") or ()
    own = [each for each in sources if (each.get("property") or "").rpartition("/")[2] == "height"]
    datasets = [each.get("dataset") or "" for each in own or sources if own or not each.get("property")]
    is_estimate = "sources" in row and not (datasets and all(map(_MEASURING.search, datasets)))
    height, floors, bottom = (max(0, row.get(key) or 0) for key in ("height", "num_floors", "min_height"))
    return Footprint(shapely.from_wkb(row["geometry"]), height, is_estimate, floors, bottom, row.get("class") or "yes")


def _read(network: Network, url: str, box: Box) -> Iterator[Footprint]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = RemoteFile(network, OVERTURE, url)
    except AbsentError:
        forget_absence(OVERTURE, url)
        raise
    try:
        parquet = pq.ParquetFile(file, pre_buffer=False)
        columns = [*_NEEDED_COLUMNS, *(name for name in _OTHER_COLUMNS if name in parquet.schema_arrow.names)]
        for index in range(parquet.num_row_groups):
            if _may_touch(parquet.metadata.row_group(index), box):
                rows = _touching(parquet.read_row_group(index, columns, use_threads=False).select(columns), box)
                yield from (_footprint(row) for row in rows.to_pylist() if not row.get("is_underground"))
    except (pa.ArrowException, OSError, KeyError, TypeError, shapely.errors.ShapelyError):
        file.forget()
        raise ServerError(f"{url.rpartition('/')[2]} on the Overture server is damaged, or of a new form.") from None


def _is_whole(reply: Reply) -> None:
    if reply.content[:4] in (b"PAR1", b"") and not reply.content.endswith(b"PAR1"):
        raise cut_short()


def _files(network: Network, url: str, box: Box) -> list[str]:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    shelf = Shelf(OVERTURE.what, [url])
    content = network.cached(OVERTURE, shelf, "index", lambda: network.ask(OVERTURE, url, _is_whole).content)
    try:
        items = pq.ParquetFile(io.BytesIO(content)).read(use_threads=False).filter(pc.field("collection") == "building")
        if not items.num_rows:
            raise KeyError("building")
        return [str(assets["aws"]["href"]) for assets in _touching(items, box)["assets"].to_pylist()]
    except (pa.ArrowException, OSError, KeyError, TypeError):
        shelf.drop("index")
        raise ServerError("The index on the Overture server is damaged, or lists no buildings.") from None


def _latest(network: Network, server: str) -> str:
    reply = network.ask(OVERTURE, f"{server}/catalog.json", lambda reply: json_of(OVERTURE, reply.content))
    catalogue = json_of(OVERTURE, reply.content)
    if not isinstance(catalogue, dict) or not re.fullmatch(r"\d{4}-[\w.-]{5,30}", str(catalogue.get("latest"))):
        raise ServerError("The Overture server's catalogue names no latest release. Check --buildings-url.")
    return str(catalogue["latest"])


def download_buildings(network: Network, server: str | None, box: Box, crs: str) -> tuple[list[Footprint], str]:
    """The footprints at a box, in a CRS, and their release.

    An area keeps to the release that is cached for it, for as long as that serves. The server has only the last few.
    """
    if not find_spec("pyarrow"):
        raise RiskTerrainError("Overture's buildings need the extra overture: pip install pyarrow.")
    server = (server or _CATALOGUE).rstrip("/").removesuffix("/catalog.json")
    shelf = Shelf(OVERTURE.what, [server])
    area = f"{round(5 * (box.west + box.east))}_{round(5 * (box.south + box.north))}"

    def read(release: str) -> tuple[list[Footprint], str]:
        files = _files(network, f"{server}/{release}/collections.parquet", box)
        found = [each for url in files for each in _read(network, url, box)]
        shapes = map(valid_area, reproject([each.shape for each in found], WGS84, crs))
        return [each._replace(shape=own) for each, own in zip(found, shapes, strict=True) if own and own.area], release

    if kept := network.kept(OVERTURE, shelf, area):
        try:
            return read(kept.decode())
        except AbsentError:
            del network.days[OVERTURE]
    footprints, release = read(_latest(network, server))
    network.keep(OVERTURE, shelf, area, release.encode())
    return footprints, release
