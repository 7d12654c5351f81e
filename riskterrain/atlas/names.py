"""Finding a place by its name or its coordinates."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice
from typing import Any

import numpy as np
import shapely

from riskterrain.atlas.features import in_degrees
from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import parse_point
from riskterrain.grid import Array
from riskterrain.sources.landmarks import STREET_RANKS, Landmarks
from riskterrain.terrain.airspace import Airspace

_MOST = 8
_APART = 300.0  # m between two places of one name
_RANKS = ("main road", "street", "park", "venue", "building")  # which of one name is meant
_SHORT = {"st": "street", "rd": "road", "blvd": "boulevard", "dr": "drive", "pl": "place", "avda": "avenida"}
_LETTERS = str.maketrans("\u00f8\u0142\u0111\u0131", "oldi")  # those whose stroke is no accent


def _folded(text: str) -> str:
    """Words without case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return " ".join(re.findall(r"\w+", "".join(each for each in letters if not unicodedata.combining(each))))


class Names:
    """Those of the landmarks and the buildings that lie in the terrain."""

    def __init__(self, airspace: Airspace, landmarks: Landmarks) -> None:
        solids = airspace.store.solids[airspace.store.solids.kind != "obstacle"]
        columns = zip((solids.shapes, solids.kind, solids.name), vars(landmarks).values(), strict=True)
        every, self._box = Landmarks(*(np.append(b, a) for a, b in columns)), shapely.box(*airspace.grid.bounds)
        every = every[every.name != ""]
        self._airspace, self._marks = airspace, every[shapely.intersects(self._box, every.shapes)]
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(self._marks.name):
            self._rows[_folded(name) or name].append(row)

    def _matches(self, text: str) -> list[str]:
        """The best first. Where none has all the words, a house number is left out, and then a slip is forgiven."""
        typed = _folded(text) or text.strip()
        for words in (typed.split(), [word for word in typed.split() if not word[0].isdigit()]):
            found = [
                name
                for name in self._rows
                if words and all(word in name or _SHORT.get(word, word) in name for word in words)
            ]
            if found:
                return sorted(found, key=lambda name: (name != typed, f" {words[0]}" not in f" {name}", len(name)))
        return get_close_matches(typed, self._rows, _MOST, 0.75)

    def _places(self, rows: Array) -> Iterator[dict[str, Any]]:
        marks, grid = self._marks[rows], self._airspace.grid
        shapes = shapely.intersection(shapely.make_valid(marks.shapes), self._box)
        groups = shapely.get_parts(shapely.union_all(shapely.buffer(shapely.envelope(shapes), _APART / 2, quad_segs=1)))
        for group in sorted(groups, key=lambda group: -group.area):
            own = shapely.intersects(group, shapes)
            kind = min(marks.kind[own], key=lambda kind: _RANKS.index(kind) if kind in _RANKS else len(_RANKS))
            own &= np.isin(marks.kind, STREET_RANKS[:2] if kind in STREET_RANKS[:2] else kind)
            if (lines := own & (shapely.get_dimensions(shapes) == 1)).any():
                own = lines
            whole = shapely.geometrycollections(shapes[own])
            middle = shapely.shortest_line(whole, whole.envelope.centroid).coords[0]
            if kind not in STREET_RANKS or not lines.any():
                middle = whole.point_on_surface().coords[0]
            lon, lat = grid.to_degrees(*middle)
            found = {"name": marks.name[own][0], "kind": kind, "lat": round(lat, 6), "lon": round(lon, 6)}
            outline = in_degrees(whole.simplify(1), grid)
            yield found | {"bbox": list(outline.bounds), "geometry": shapely.geometry.mapping(outline)}

    def search(self, text: str) -> list[dict[str, Any]]:
        try:
            lat, lon = parse_point(text, "", (2, 3))[:2]
        except RiskTerrainError:
            places = (place for name in self._matches(text) for place in self._places(np.array(self._rows[name])))
            return list(islice(places, _MOST))
        self._airspace.locate(lat, lon)
        found = {"name": f"{lat:.6f}, {lon:.6f}", "kind": "coordinates", "lat": lat, "lon": lon, "bbox": [lon, lat] * 2}
        return [found | {"geometry": {"type": "Point", "coordinates": [lon, lat]}}]

    def nearest(self, x: float, y: float, within: float = 30.0) -> str | None:
        marks = self._marks
        distances = shapely.distance(shapely.Point(x, y), marks.shapes)
        return str(marks.name[distances.argmin()]) if len(marks) and distances.min() <= within else None
