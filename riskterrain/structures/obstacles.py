"""All that an aircraft can hit and that is no building: whatever has a height, and what is tall by its kind."""

from typing import NamedTuple

import numpy as np
import shapely

from riskterrain.grid import Array
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import PYLON_HEIGHT, Feature
from riskterrain.sources.osm import Tags, is_height_key, label_of
from riskterrain.sources.tags import (
    MAX_HEIGHT,
    MAX_LEVELS,
    by_tags,
    has,
    is_building,
    is_underground,
    largest,
    numbers,
    values_of,
)
from riskterrain.structures.solids import TREES, Solid

# What needs no height to be an obstacle: its row of `Assumptions.obstacle_height`, and its tags. The first row counts.
_TYPES = {
    "wind_turbine": "generator:source=wind generator:method=wind_turbine seamark:landmark:category=windmotor",
    "cooling_tower": "man_made=cooling_tower tower:type=cooling",
    "communications_tower": "man_made=communications_tower",
    "chimney": "man_made=chimney man_made=flare seamark:landmark:category=chimney",
    "crane": "man_made=crane",
    "mast": "man_made=mast seamark:landmark:category=mast",
    "tower": "man_made=tower man_made=campanile man_made=mineshaft man_made=gasometer seamark:landmark:category=tower",
    "water_tower": "man_made=water_tower",
    "antenna": "man_made=antenna",
    "silo": "man_made=silo",
    "storage_tank": "man_made=storage_tank",
    "lighthouse": "man_made=lighthouse",
    "windmill": "man_made=windmill",
    "monument": "man_made=obelisk historic=monument",
    "flagpole": "man_made=flagpole",
    "ride": "attraction=big_wheel attraction=drop_tower attraction=roller_coaster roller_coaster=track",
    "bridge_pylon": "bridge:support=pylon",
    "pylon": "power=tower power=portal aerialway=pylon",
    "pole": "power=pole man_made=utility_pole",
    "line": "power=line",
    "minor_line": "power=minor_line communication=line",
    "wood": "natural=wood landuse=forest landcover=trees",
    "trees": "natural=tree_row",
    "tree": "natural=tree",
}
_BY_TAG = {tuple(tag.split("=")): kind for kind, tags in _TYPES.items() for tag in tags.split()}
_KEYS, _ORDER = {key for key, _ in _BY_TAG}, list(_TYPES)
_WIRES = ("line", "minor_line", "aerialway")
_IN_THE_AIR = ("overhead", "overground", "outdoor", "bridge", "roof")
_GONE = ("demolished", "razed", "removed", "destroyed", "was", "proposed", "planned")
# On a building, the height of these may be counted from the roof.
_FROM_THE_ROOF = ("mast", "antenna", "flagpole", "crane", "wind_turbine")
_DECK = 10.0  # m, assumed from the underside of a bridge to the top of what is on it
_LOWEST = 1.0  # m; a kerb is no obstacle


def obstacle_type(tags: Tags) -> str | None:
    """The row of `Assumptions.obstacle_height` for these tags."""
    found = [
        _BY_TAG[tag]
        for key in _KEYS & tags.keys()
        for value in values_of(tags, key)
        if (tag := (key, value)) in _BY_TAG
    ]
    if found:
        return min(found, key=_ORDER.index)
    if tags.get("power") == "cable" and tags.get("location") in _IN_THE_AIR:
        return "minor_line"
    if "tower:type" in tags and not {"man_made", "building", "power"} & tags.keys():
        return "tower"
    return "aerialway" if tags.get("aerialway", "station") not in ("station", "no", "magic_carpet") else None


def stated_height(tags: Tags, *ignored: str) -> float | None:
    """The largest height in metres under any key for one, except the `ignored` keys."""
    keys = [key for key in tags if "height" in key and is_height_key(key) and key not in ignored]
    return max((largest(tags, key, most=MAX_HEIGHT) or 0 for key in keys), default=0) or None


def has_own_height(tags: Tags) -> bool:
    """Whether a height is that of the whole. That of a door, a roof or a wood's fence is only a lower bound."""
    names = {"building", *(value for key in ("man_made", "power", "attraction") for value in values_of(tags, key))}
    if "barrier" in tags and obstacle_type(tags) == "wood":
        return False
    return any(
        (":" not in key or key.startswith("seamark:") or key.rpartition(":")[0] in names)
        and largest(tags, key, most=MAX_HEIGHT)
        for key in tags
        if "height" in key and is_height_key(key)
    )


def _underside(tags: Tags) -> float:
    """The height of the room under a bridge or the like, which stands at least that high."""
    keys = [key for key in tags if key == "min_height" or "clearance_height" in key]
    return max((largest(tags, key, most=MAX_HEIGHT) or 0 for key in keys), default=0.0)


def _is_on_roof(tags: Tags) -> bool:
    return tags.get("location") in ("roof", "rooftop")


def is_obstacle(tags: Tags) -> bool:
    """Whether tags make an obstacle. A building is one only as a crane or a wind turbine, or if it is on a roof."""
    kind = obstacle_type(tags)
    if is_building(tags):
        return kind in ("crane", "wind_turbine") or _is_on_roof(tags)
    if is_underground(tags) or has(tags, "tunnel") or tags.get("location") in ("indoor", "underwater"):
        return False
    if kind:
        return True
    is_denied = "building" in tags or any(key.startswith(_GONE) and ":" in key for key in tags)
    if is_denied and not label_of({key: value for key, value in tags.items() if value != "no"}):
        return False
    return max(stated_height(tags) or 0, _underside(tags)) >= _LOWEST or (
        "building:levels" in tags and not label_of(tags)
    )


def _size(tags: Tags, kind: str | None, assumed: Assumptions) -> tuple[float, float, bool]:
    """The top, the radius around a point or a line, and whether the top is a guess."""
    height, levels = stated_height(tags), largest(tags, "building:levels", most=MAX_LEVELS) or 0
    guess = max(assumed.obstacle_height.get(kind or "", 0), levels * assumed.storey_height + assumed.roof_height)
    if height and height < guess and (kind or levels) and not has_own_height(tags):
        height = None
    top = height or guess
    if underside := _underside(tags):
        top = max(top, _DECK) + underside if not height else top + underside * (underside >= top)
    radius = assumed.obstacle_radius.get(kind or "", assumed.obstacle_radius["other"])
    if kind == "wind_turbine":  # a height may be that of the hub or of the tip
        rotor, hub = largest(tags, "rotor:diameter", most=400), largest(tags, "height:hub", most=MAX_HEIGHT)
        radius = rotor / 2 if rotor else min(radius, 0.75 * (hub or top))
        top = max(height or 0, (hub or height or 0) + radius) if hub or height else max(top, 3 * radius)
        return top, radius, not (rotor and (hub or height))
    if kind == "ride" or kind == "cooling_tower":
        radius = max(radius, top / 2)
    elif not kind or kind in TREES:
        radius = top / 5 if kind else min(radius, top / 5) if top < 50 else top / 10
    width = largest(tags, "diameter", "diameter_crown", "width", most=400) or 0
    return top, max(radius, width / 2, 0.3), height is None


def _footprints(found: list[Feature], kinds: list[str | None], radii: Array) -> Array:
    shapes = np.array([feature.shape for feature in found], object)
    is_fence = np.array(
        [
            not kind and "barrier" in f.tags and f.tags.get("area") != "yes"
            for f, kind in zip(found, kinds, strict=True)
        ],
        bool,
    )
    is_fence &= shapely.area(shapes) > 0  # the height is that of the fence around it
    shapes[is_fence] = shapely.boundary(shapes[is_fence])
    grows = (shapely.area(shapes) == 0) | np.array([kind in ("crane", "wind_turbine") for kind in kinds], bool)
    is_point = shapely.get_type_id(shapes) == 0
    for segments, own in ((4, radii > 8), (2, radii <= 8)):
        # The polygon of a buffer lies inside its circle, the more so the fewer segments it has.
        reach, points, others = radii / np.cos(np.pi / 4 / segments), own & is_point, own & grows & ~is_point
        circle = shapely.get_coordinates(shapely.Point(0, 0).buffer(1, quad_segs=segments))
        centres = shapely.get_coordinates(shapes[points])
        shapes[points] = shapely.polygons(centres[:, None] + reach[points, None, None] * circle)
        shapes[others] = shapely.buffer(shapes[others], reach[others], quad_segs=segments)
    return shapes


class _Roof(NamedTuple):
    """The highest roof under an obstacle.

    `height` is above the ground, and is 0 if none is known. `elevation` is above sea level, and is minus infinity
    unless the user's file states it. `lacks_height` means that the file states nothing but that elevation.
    """

    height: float
    elevation: float
    lacks_height: bool


def _roofs_under(found: list[Feature], buildings: list[Solid]) -> list[_Roof]:
    heights, elevations, lacking = np.zeros(len(found)), np.full(len(found), -np.inf), np.zeros(len(found), bool)
    shapes, outlines = (np.array([each.shape for each in group], object) for group in (found, buildings))
    own, under = shapely.STRtree(outlines).query(shapely.point_on_surface(shapes), "intersects")
    inside = shapely.intersection(shapes[own], outlines[under])
    is_on = shapely.length(inside) >= 0.9 * shapely.length(shapes[own])  # a wall that only runs into it is not on it
    is_on |= np.array([_is_on_roof(found[index].tags) for index in own], bool)
    own, roofs = own[is_on], [buildings[index] for index in under[is_on]]
    np.maximum.at(heights, own, [0.0 if roof.top_above_sea else roof.top for roof in roofs])
    np.maximum.at(elevations, own, [roof.top if roof.top_above_sea else roof.least_top for roof in roofs])
    lacking[own[np.array([roof.top_above_sea for roof in roofs], bool)]] = True
    return list(map(_Roof, heights.tolist(), elevations.tolist(), lacking.tolist()))


def read_obstacles(features: list[Feature], buildings: list[Solid], assumed: Assumptions) -> list[Solid]:
    """The map's obstacles as solids. All reach down to the ground, since nobody should fly under a wire or a jib."""
    stands, kind_of, solids = by_tags(is_obstacle), by_tags(obstacle_type), []
    size_of = by_tags(lambda tags: _size(tags, kind_of(tags), assumed))
    found = [feature for feature in features if stands(feature.tags)]
    kinds = [kind_of(feature.tags) for feature in found]
    footprints = _footprints(found, kinds, np.array([size_of(feature.tags)[1] for feature in found]))
    for (tags, shape), kind, roof, footprint in zip(
        found, kinds, _roofs_under(found, buildings), footprints, strict=True
    ):
        top, _, guessed = size_of(tags)
        is_from_ground = not guessed and roof.height - 5 <= min(numbers(tags.get("min_height")), default=-np.inf) < top
        may_be_on_roof = _is_on_roof(tags) or (kind not in (*_WIRES, *TREES) and not is_building(tags))
        lift = 0.0
        if _is_on_roof(tags) and not is_from_ground:
            lift = roof.height or assumed.unknown_height
        elif roof.height and may_be_on_roof and not is_from_ground:
            lift = roof.height * (
                guessed or top <= roof.height or kind in _FROM_THE_ROOF or ("tower" in str(kind) and not shape.area)
            )
        name = kind if kind in TREES else tags.get("name") or (kind or label_of(tags) or "structure").replace("_", " ")
        least = roof.elevation + top if lift or (roof.lacks_height and may_be_on_roof) else -np.inf
        follows = kind in TREES or top + lift < 5
        solids.append(
            Solid(footprint, 0.0, top + lift, "obstacle", name, guessed, least_top=least, follows_ground=follows)
        )
    supports = [
        (found[index].shape, solids[index].top, solids[index].least_top)
        for index, kind in enumerate(kinds)
        if kind not in (*_WIRES, *TREES)
    ]
    supports += [(shape, size_of(tags)[0], -np.inf) for tags, shape in features if is_building(tags) and kind_of(tags)]
    tree = shapely.STRtree([shape for shape, _, _ in supports])
    for index in (index for index, kind in enumerate(kinds) if kind in _WIRES):  # as high as what carries them
        (tags, shape), wire = found[index], solids[index]
        near = [supports[at] for at in tree.query(shape, "dwithin", 1)]
        solids[index] = wire._replace(
            top=max([wire.top, *(top for _, top, _ in near), *numbers(tags.get(PYLON_HEIGHT))]),
            least_top=max([wire.least_top, *(least for _, _, least in near)]),
        )
    return solids
