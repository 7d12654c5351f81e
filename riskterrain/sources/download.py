"""Maps and places through osmnx, with a cache of our own that holds whole replies only."""

import hashlib
import json
import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.files.notes import Notes
from riskterrain.files.output import staged, write_json
from riskterrain.grid import Box
from riskterrain.sources.osm import GROUND, WANTED, OsmData
from riskterrain.sources.osm_text import from_overpass, partial_reply
from riskterrain.sources.source import Source
from riskterrain.version import VERSION

MAX_DOWNLOAD_KM2 = 1000
RETRY_SECONDS = (2.0, 10.0)  # the waits before the second and the last attempt


class _BusyError(Exception):
    """Raised from the response hook, since osmnx would retry a busy server without end."""


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("RISKTERRAIN_CACHE") or user_cache_path("riskterrain"))


def _cache_file(key: list[Any]) -> Path:
    return cache_folder() / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:32]}.json"


def _cached(key: list[Any], what: str, offline: bool, fetch: Callable[[], Any]) -> tuple[Any, str]:
    """The content, and the day on which it was downloaded."""
    path = _cache_file(key)
    with suppress(OSError, ValueError, KeyError, TypeError):
        entry = json.loads(path.read_text(encoding="utf-8"))
        return entry["content"], entry["day"]
    if offline:
        raise RiskTerrainError(f"{what} is not in the cache at {cache_folder()}. Run once without --offline.")
    entry = {"content": fetch(), "day": time.strftime("%Y-%m-%d")}
    with suppress(OSError), staged(path, overwrite=True) as new:  # a cache that cannot be written is no loss
        write_json(new, entry, indent=None)
    return entry["content"], entry["day"]


@contextmanager
def _osmnx(source: Source, replies: list[Any]) -> Iterator[Any]:
    """osmnx, set up to append each checked reply to `replies`; what it changes is put back."""
    import osmnx

    def check(response: Any, **_: Any) -> None:
        if response.status_code in (429, 502, 503, 504):
            raise _BusyError(response.status_code)
        if response.is_redirect:
            return
        if not response.ok:
            raise RiskTerrainError(f"The server answered HTTP {response.status_code}. Check its URL, or try later.")
        try:
            replies.append(response.json())
        except (ValueError, RecursionError):
            raise RiskTerrainError("The server's reply is not JSON. Check its URL, or try later.") from None
        if isinstance(replies[-1], dict) and replies[-1].get("remark"):
            raise partial_reply("The download", replies[-1]["remark"])

    settings = {
        "use_cache": False,
        "overpass_rate_limit": False,
        "doh_url_template": None,
        "http_user_agent": f"riskterrain/{VERSION}",
        "http_referer": f"riskterrain/{VERSION}",
        "requests_kwargs": {"hooks": {"response": check}},
        "overpass_url": (source.overpass_url or osmnx.settings.overpass_url).removesuffix("/interpreter"),
        "nominatim_url": source.nominatim_url or osmnx.settings.nominatim_url,
    }
    before, resolver = {key: getattr(osmnx.settings, key) for key in settings}, socket.getaddrinfo
    vars(osmnx.settings).update(settings)
    try:
        yield osmnx
    finally:
        vars(osmnx.settings).update(before)
        socket.getaddrinfo = resolver


def _ask(source: Source, server: str, request: Callable[[Any], object]) -> list[Any]:
    """The raw replies to a request. osmnx's own tables drop broken buildings silently, so they are not used."""
    import requests

    for wait in (*RETRY_SECONDS, None):
        replies: list[Any] = []
        try:
            with _osmnx(source, replies) as osmnx:
                request(osmnx)
            return replies
        except _BusyError as error:
            problem = f"is busy (HTTP {error})"
        except (requests.RequestException, OSError) as error:
            problem = f"cannot be reached ({type(error).__name__})"
        except (ValueError, KeyError, TypeError, AttributeError):
            return replies  # osmnx found nothing of use in them; the caller says why
        if wait is not None:
            time.sleep(wait)
    raise RiskTerrainError(
        f"The {server} server {problem} after {len(RETRY_SECONDS) + 1} attempts. "
        f"Try later, pass another --{server.lower()}-url, or use an OSM file."
    )


def find_place(source: Source) -> tuple[Box, str]:
    """The box around the named place, and the full name of what was found."""

    def fetch() -> Any:
        replies = _ask(source, "Nominatim", lambda osmnx: osmnx.geocode_to_gdf(source.place))
        with suppress(LookupError, TypeError, ValueError, AttributeError):
            for hit in sorted(replies[0], key=lambda hit: -hit.get("importance", 0)):
                if hit["geojson"]["type"].endswith("Polygon"):
                    south, north, west, east = map(float, hit["boundingbox"])
                    return [[west, south, east, north], str(hit.get("display_name", source.place))]
        raise RiskTerrainError(f"No area named {source.place!r} was found. Add the city or country, or use --bbox.")

    key = ["place", str(source.place).strip().lower(), source.nominatim_url]
    (edges, name), _ = _cached(key, f"The place {source.place!r}", source.offline, fetch)
    return Box.parse(edges), name


def download_map(source: Source, needed: Box, context: float, notes: Notes) -> tuple[OsmData, str]:
    """The map of a box and of `context` metres around it, and the day of its download.

    Offline, a cached map with no context serves too, or one with fewer tags.
    """
    if needed.area_km2 > MAX_DOWNLOAD_KM2:
        raise RiskTerrainError(
            f"The area has {needed.area_km2:,.0f} km2, and a download at most {MAX_DOWNLOAD_KM2:,}. "
            "Choose a smaller one, or use an .osm.pbf extract."
        )

    wide, narrow = (Box(*(round(edge, 5) for edge in each)) for each in (needed.grown(context), needed))
    choices = [(wide, WANTED), *([(narrow, WANTED), (narrow, GROUND)] if source.offline else [])]
    keys = [(each, ["map", list(each), tags, source.overpass_url]) for each, tags in choices]
    box, key = next((pair for pair in keys if _cache_file(pair[1]).exists()), keys[0])
    if key[2] is GROUND:
        notes.warn(
            "The cached map is an older download, which lacks shops, airfields and some obstacles. Get it again."
        )

    def fetch() -> Any:
        replies = _ask(source, "Overpass", lambda osmnx: osmnx.features_from_bbox(tuple(box), WANTED))
        parts = [from_overpass(reply, "The download") for reply in replies]
        if not any(part.ways for part in parts):
            raise RiskTerrainError(
                f"The server has no streets in {box}. Check the box: the order is WEST,SOUTH,EAST,NORTH."
            )
        return {"elements": [element for reply in replies for element in reply["elements"]]}

    content, day = _cached(key, f"The map of {box}", source.offline, fetch)
    data = from_overpass(content, "The download")
    data.bounds = [box]
    return data, day
