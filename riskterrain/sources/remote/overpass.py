"""The map of a box from an Overpass server, in pieces that are each cached whole or not at all."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.notes import Notes
from riskterrain.grid import Box, Grid
from riskterrain.sources.osm import GROUND, NO_AREAS, OUT_OF_USE, WANTED, OsmData
from riskterrain.sources.osm_text import from_overpass, map_day, partial_reply
from riskterrain.sources.remote.cache import Entry, Shelf, first_format, has_first_format
from riskterrain.sources.remote.network import Network, Reply, ServerError, Service, json_of

MAX_DOWNLOAD_KM2 = 1000
PIECE_KM = 8.0  # the longest side of one query
QUERY_SECONDS = 180
# A query may wait in the server's queue before its own time starts. One who asks again within 30 s may be blocked.
OVERPASS = Service("Overpass", "map", "--overpass-url", patience=QUERY_SECONDS + 120, pause=30.0, fresh_days=30)
_SMALLEST_KM2 = 5.0  # a piece that is too much for the server is quartered, down to this
_LACKS_AREAS = re.compile(r"_areas|area_|is_in")  # in the names of the files that such a server cannot open
_FIRST_MARGIN = 910  # cells, the most around a grid that release 0.1 downloaded
_RAY = 25_000.0  # m


def require_downloadable(box: Box, asked: Box, named: str = "The area") -> None:
    """Refuse a `box` that is too large. `asked` is the user's own box, without any margin, for the advice."""
    if box.area_km2 > MAX_DOWNLOAD_KM2:
        edges = asked if asked.area_km2 < 10 * MAX_DOWNLOAD_KM2 else "W,S,E,N"
        raise RiskTerrainError(
            f"{named} has {box.area_km2:,.0f} km2, and a download at most {MAX_DOWNLOAD_KM2:,}. Choose a part of it, "
            "with --bbox or with --place and --radius. Or get its region as an .osm.pbf extract from "
            "https://download.geofabrik.de, and run: riskterrain generate FILE.osm.pbf "
            f"--bbox={edges} --dem auto --population auto --buildings auto -o DIR"
        )


def query(box: Box, has_areas: bool = True) -> str:
    """What is wanted in a box, and what encloses it.

    A box matches ways as lines. `is_in` finds what is around it, but knows only some relations, and
    nothing on a server that keeps no areas. Those are found by a thin box that runs out through their outline.
    """
    tests = [f'["{key}"]' if own is True else f'["{key}"~"^({"|".join(own or ())})$"]' for key, own in WANTED.items()]
    tests.append(f'[~"^({"|".join(OUT_OF_USE)}):|:(est_)?height$"~"."]')
    west, south, east, north = (f"{edge:.5f}" for edge in box)
    lat, lon = (box.south + box.north) / 2, (box.west + box.east) / 2
    ray = f"({lat:.6f},{lon:.6f},{lat + 1e-5:.6f},{box.grown(_RAY).east:.6f})"
    around = (
        f"is_in({lat:.6f},{lon:.6f})->.areas;\n(way(pivot.areas);rel(pivot.areas);rel{ray};)"
        if has_areas
        else f"(way{ray}(if:is_closed());rel{ray};)"
    )
    wanted = "".join(f"nwr{test}({south},{west},{north},{east});nwr.around_box{test};\n" for test in tests)
    return (
        f"[out:json][timeout:{QUERY_SECONDS}];\n{around}->.around_box;\n(\n{wanted})->.found;\n"
        f'(node.found;way.found;rel.found["type"!~"^({"|".join(NO_AREAS)})$"];);\n(._;>;);\nout qt;'
    )


def _pieces(box: Box, across: int, up: int) -> Iterator[Box]:
    lons = [round(box.west + (box.east - box.west) * step / across, 5) for step in range(across + 1)]
    lats = [round(box.south + (box.north - box.south) * step / up, 5) for step in range(up + 1)]
    return (Box(lons[col], lats[row], lons[col + 1], lats[row + 1]) for row in range(up) for col in range(across))


def _label(box: Box) -> str:
    return "_".join(str(round(edge * 1e5)) for edge in box)


def _merged(replies: list[Any]) -> dict[str, Any]:
    """Several replies as one, with the date of the oldest. Where two have the same element, the newer counts."""
    replies = sorted(replies, key=lambda reply: map_day(reply) or "")
    elements = {(each["type"], each.get("id")): each for reply in replies for each in reply["elements"]}
    return {"osm3s": replies[0].get("osm3s"), "elements": list(elements.values())}


class _Download:
    def __init__(self, network: Network, server: str | None) -> None:
        if not server:
            from osmnx import settings

            server = settings.overpass_url
        self.url = f"{server.strip().rstrip('/').removesuffix('/interpreter')}/interpreter"
        self.network, self.shelf, self.has_areas = network, Shelf(OVERPASS.what, [self.url, WANTED]), True

    def _ask(self, box: Box) -> Any:
        found = []

        def check(reply: Reply) -> None:
            found.append(content := json_of(OVERPASS, reply.content))
            if isinstance(content, dict) and (remark := content.get("remark")):
                raise ServerError(str(partial_reply("The download", remark)), str(remark))
            from_overpass(content, "The download")

        try:
            self.network.ask(OVERPASS, self.url, check, data={"data": query(box, self.has_areas)})
        except ServerError as error:
            if ("timed out" in error.said or "out of memory" in error.said) and box.area_km2 > _SMALLEST_KM2:
                return _merged([self._ask(quarter) for quarter in _pieces(box, 2, 2)])
            if not self.has_areas or not _LACKS_AREAS.search(error.said):
                raise
            self.has_areas = False
            return self._ask(box)
        return found[-1]

    def pieces(self, box: Box) -> list[Box]:
        up = math.ceil((height := (box.north - box.south) * 111.2) / PIECE_KM)
        return list(_pieces(box, math.ceil(box.area_km2 / height / PIECE_KM), up))

    def from_cache(self, box: Box) -> list[Any] | None:
        """Cached pieces that cover a box, the newest wherever there are several, and from old to new."""
        labels, found = self.shelf.labels(), []
        boxes = [Box(*(int(edge) / 1e5 for edge in label.split("_"))) for label in labels]
        rest, chosen = shapely.box(*box), list[Box]()
        for each in boxes:
            if rest.intersection(shape := shapely.box(*each)).area:
                rest, chosen = rest.difference(shape), [each, *chosen]
        for each in chosen if rest.is_empty else ():
            if (content := self.network.kept(OVERPASS, self.shelf, _label(each))) is None:
                return None
            found.append(json.loads(content))
        return found or None

    def from_server(self, box: Box) -> list[Any]:
        pieces, found = self.pieces(box), list[Any]()
        for piece in pieces:
            if len(pieces) > 1:
                self.network.progress("Pieces of the map", len(found), len(pieces))
            if (content := self.network.kept(OVERPASS, self.shelf, _label(piece))) is None:
                found.append(self._ask(piece))
                self.network.keep(OVERPASS, self.shelf, _label(piece), json.dumps(found[-1]).encode())
            else:
                found.append(json.loads(content))
        if len(pieces) > 1:
            self.network.progress("Pieces of the map", len(pieces), len(pieces))
        if not any(each["type"] == "way" for reply in found for each in reply["elements"]):
            for piece in pieces:
                self.shelf.drop(_label(piece))
            raise RiskTerrainError(
                f"The server has no streets in {box}. Check the box: the order is WEST,SOUTH,EAST,NORTH."
            )
        return found


def _rounded(box: Box) -> Box:
    return Box(*(round(edge, 5) for edge in box))


def _of_first_release(grid: Grid, server: str | None) -> tuple[Box, Entry] | None:
    """The map that release 0.1 cached for a grid. Its key holds a margin that is not known, so each is tried."""
    for cells in range(_FIRST_MARGIN, 0, -1) if has_first_format() else ():
        box = _rounded(grid.grown(cells).box.grown(50))
        if entry := first_format(["map", list(box), GROUND, server]):
            return box, entry
    return None


def download_map(
    network: Network, server: str | None, needed: Box, context: float, notes: Notes, grid: Grid | None = None
) -> OsmData:
    """The map of a box and of `context` metres around it.

    Offline, a cached map with no context serves too, or one that release 0.1 got for this `grid`, with fewer tags.
    """
    box, download = _rounded(needed.grown(context)), _Download(network, server)
    replies = download.from_cache(box)
    if not replies and network.offline:
        replies = download.from_cache(box := _rounded(needed))
        if not replies and grid and (old := _of_first_release(grid, server)):
            box, replies = old[0], [json.loads(network.used(OVERPASS, old[1]))]
            notes.cautions.append(
                "The cached map is an older download, which lacks shops, airfields, some obstacles and any area that "
                "encloses it. Run without --offline to get it again."
            )
    data = from_overpass(_merged(replies or download.from_server(box)), "The download")
    data.bounds = [box]
    return data
