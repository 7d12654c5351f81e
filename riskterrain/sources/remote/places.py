"""The box of a named place, from a Nominatim server."""

import json
import logging
from contextlib import suppress
from typing import Any, NamedTuple

import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.notes import Notes
from riskterrain.grid import Box
from riskterrain.sources.remote.cache import Shelf, first_format
from riskterrain.sources.remote.network import Network, Reply, ServerError, Service, json_of
from riskterrain.sources.remote.overpass import MAX_DOWNLOAD_KM2, require_downloadable
from riskterrain.sources.source import Source
from riskterrain.sources.vector_files import SHAPE_ERRORS
from riskterrain.sources.world import land_cells

NOMINATIM = Service("Nominatim", "place", "--nominatim-url", gap=1.0)  # its policy allows one request a second
USUAL_RADIUS = 1000.0  # m
_TINY_KM2 = 0.002  # a smaller area, such as a kiosk, counts as a point
_OTHERS_SHOWN = 5
_SEA_KEPT = 1000.0  # m beyond the land of a place that is mostly sea
_TRIMMED_KM2 = (25.0, 100_000.0)  # the sizes of box from which the open sea is taken
_LOG = logging.getLogger("riskterrain")


class Hit(NamedTuple):
    """`outline` is None for a point or a line. One that `is_settlement` is a town or a district."""

    name: str
    lat: float
    lon: float
    box: Box
    outline: Any
    is_settlement: bool

    def is_outline_of(self, other: "Hit") -> bool:
        """Whether this is the border of the same town. A town is often mapped both as a point and as a border."""
        is_namesake = self.name.split(",")[0] == other.name.split(",")[0] and self.is_settlement and other.is_settlement
        return is_namesake and self.outline is not None and self.box.touches((other.lon, other.lat) * 2)

    def __str__(self) -> str:
        return f"{self.name} ({'a point' if self.outline is None else f'{self.box.area_km2:,.1f} km2'})"


def _hit(row: Any, asked: str) -> Hit:
    south, north, west, east = map(float, row["boundingbox"])
    box, outline = Box(west, south, east, north), None
    kind = (row.get("geojson") or {}).get("type") or ("Point" if row.get("osm_type") == "node" else "Polygon")
    if kind.endswith("Polygon"):
        outline = shapely.box(*box)
        with suppress(*SHAPE_ERRORS):
            outline = shapely.make_valid(shapely.geometry.shape(row["geojson"]))
    lat, lon = float(row.get("lat", (south + north) / 2)), float(row.get("lon", (west + east) / 2))
    name = " ".join(str(row.get("display_name") or asked).split())[:200]
    return Hit(name, lat, lon, box, outline, row.get("class", row.get("category")) in ("place", "boundary"))


def _hits(content: bytes, asked: str) -> list[Hit]:
    """The places in a reply, the most important first."""
    rows = json_of(NOMINATIM, content)
    try:
        hits = [_hit(row, asked) for row in sorted(rows, key=lambda row: -float(row.get("importance") or 0))]
    except (LookupError, TypeError, ValueError, AttributeError):
        raise ServerError("The Nominatim server's reply is no list of places. Check --nominatim-url.") from None
    if not hits:
        raise RiskTerrainError(f"No area named {asked!r} was found. Add the city or country, or use --bbox.")
    return hits


def _search(network: Network, name: str, server: str | None) -> list[Hit]:
    from osmnx import settings

    url = f"{(server or settings.nominatim_url).strip().rstrip('/').removesuffix('/search')}/search"
    shelf = Shelf(NOMINATIM.what, [url, name.strip().lower()])
    if network.offline and not shelf.labels() and (entry := first_format(["place", name.strip().lower(), server])):
        (west, south, east, north), found = json.loads(entry.content)
        return [_hit({"boundingbox": [south, north, west, east], "display_name": found}, name)]

    def check(reply: Reply) -> None:
        _hits(reply.content, name)

    asked = {"q": name, "format": "json", "limit": 10, "polygon_geojson": 1, "polygon_threshold": 0.001}
    params = asked | {"key": settings.nominatim_key}
    return _hits(
        network.cached(NOMINATIM, shelf, "hits", lambda: network.ask(NOMINATIM, url, check, params=params).content),
        name,
    )


def _without_open_sea(hit: Hit) -> Box:
    """The box of a place without the territorial sea, and also without its far islands if it is still too large."""
    if not _TRIMMED_KM2[0] < hit.box.area_km2 < _TRIMMED_KM2[1]:
        return hit.box
    cells = land_cells(hit.box)
    islands = shapely.get_parts(shapely.union_all(cells[shapely.intersects(hit.outline, cells)]))
    for land in (islands, islands[shapely.area(islands) > 0.05 * shapely.area(islands).sum()]):
        if len(land):
            box = Box(*shapely.total_bounds(land).tolist()).grown(_SEA_KEPT).within(hit.box)
            if box.area_km2 < hit.box.area_km2 / 2 and box.area_km2 < MAX_DOWNLOAD_KM2:
                return box
        if hit.box.area_km2 < MAX_DOWNLOAD_KM2:
            break
    return hit.box


def find_place(network: Network, source: Source, notes: Notes) -> tuple[Box, str]:
    """The box and the full name of what was found, which is logged before anything else is downloaded."""
    from osmnx.utils_geo import bbox_from_point

    hits = _search(network, str(source.place), source.nominatim_url)
    first = hits[0]
    hit = first if first.outline is not None else next((each for each in hits if each.is_outline_of(first)), first)
    if source.radius or hit.outline is None or hit.box.area_km2 < _TINY_KM2:
        radius = source.radius or USUAL_RADIUS
        box = Box(*map(float, bbox_from_point((first.lat, first.lon), radius))).within(Box(-180, -90, 180, 90))
        how = f", which reaches {radius:,.0f} m from its centre" + " unless --radius says more" * (not source.radius)
    else:
        box = _without_open_sea(hit)
        how = f", without the open sea and far islands of its whole box {hit.box}" * (box != hit.box)
    _LOG.info("Found %s: %s km2 in the box %s%s.", hit.name, f"{box.area_km2:,.1f}", box, how)
    others = [each for each in hits if each not in (first, hit) and not hit.is_outline_of(each)]
    if names := list(dict.fromkeys(map(str, others))):
        more = f"; and {len(names) - _OTHERS_SHOWN} more" * (len(names) > _OTHERS_SHOWN)
        told = f"The name also fits {'; '.join(names[:_OTHERS_SHOWN])}{more}. Give more of it to choose another."
        _LOG.info("%s", told)
        notes.warn(f"The place is {hit.name}. {told}")
    require_downloadable(box, box, f"The box of {hit.name}")
    return Box.parse(box), hit.name
