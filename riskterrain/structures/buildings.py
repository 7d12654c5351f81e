"""OSM buildings and their parts as solids."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from riskterrain.grid import Array
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import MAX_HEIGHT, MAX_LEVELS, by_tags, has, is_building, is_underground, largest, numbers
from riskterrain.structures.obstacles import has_own_height, obstacle_type, stated_height
from riskterrain.structures.solids import Solid

LOWEST_STOREY = 2.0  # m
_HALLS = ("church", "chapel", "cathedral", "mosque", "temple", "synagogue", "tower", "stadium", "grandstand", "hangar")
_POINT_RADIUS = 8.0  # m, assumed for a building that is mapped as a point
_NEIGHBOURS = 24
_SLIVER = 0.6  # m; a narrower strip of an outline beside its parts is an error of drawing
DRAWING_OFFSET = 3.0  # m by which two sources' drawings of one building may differ


def _by_levels(tags: Tags, assumed: Assumptions) -> float | None:
    if not (levels := largest(tags, "building:levels", most=MAX_LEVELS)):
        return None
    skipped = max(numbers(tags.get("building:min_level")), default=0)
    levels += skipped * (levels <= skipped)  # they were counted from the underside
    attic = assumed.storey_height * (largest(tags, "roof:levels", most=MAX_LEVELS) or 0)
    return levels * assumed.storey_height + (
        largest(tags, "roof:height", most=MAX_HEIGHT) or attic or assumed.roof_height
    )


def is_hall(tags: Tags) -> bool:
    """Whether it may reach far above its storeys, as a church or a tower does."""
    return bool(tags.get("building") in _HALLS or tags.get("amenity") == "place_of_worship" or obstacle_type(tags))


def tagged_height(tags: Tags, assumed: Assumptions) -> float | None:
    """The height from the ground to the top of the roof, if the tags give one.

    Where the height leaves no room for the levels, one of them is wrong, and the levels count.
    """
    height, levels = stated_height(tags, "roof:height"), largest(tags, "building:levels", most=MAX_LEVELS) or 0
    is_own = has_own_height(tags)
    if height and is_own and height >= LOWEST_STOREY * levels:
        return height
    by_levels = None if is_hall(tags) and not is_own else _by_levels(tags, assumed)
    return by_levels and max(by_levels, height or 0)


def tagged_bottom(tags: Tags) -> float:
    """The underside. It errs low, so a skipped storey counts as 2.5 m."""
    levels = [2.5 * level for level in numbers(tags.get("building:min_level"))]
    return min(numbers(tags.get("min_height")) or levels, default=0.0)


def guess_heights(unknown: Sequence[Feature], places: Array, heights: Array, assumed: Assumptions) -> list[float]:
    """Heights on the high side, from each building's type and from the known `heights` at `places`."""
    from scipy.spatial import KDTree

    centres, guesses = shapely.get_coordinates(shapely.centroid([shape for _, shape in unknown])), []
    tree = KDTree(places.reshape(-1, 2))
    neighbours = tree.query(centres, _NEIGHBOURS, distance_upper_bound=assumed.neighbour_radius)[1]
    counts, near = (neighbours < len(heights)).sum(axis=1), np.sort(np.append(heights, np.inf)[neighbours], axis=1)
    ranks = np.ceil(assumed.neighbour_quantile * (counts - 1)).astype(int)
    usuals, type_of = np.where(counts, near[np.arange(len(near)), ranks], 0.0).tolist(), by_tags(obstacle_type)
    areas = shapely.area([shape for _, shape in unknown]).tolist()
    for (tags, _), area, usual in zip(unknown, areas, usuals, strict=True):
        kind = tags.get("building", "yes")
        tower = assumed.obstacle_height.get(type_of(tags) or "", 0.0)
        if kind in assumed.low_building_height and not tower:
            guesses.append(assumed.low_building_height[kind])
            continue
        if tags.get("amenity") == "place_of_worship" and kind not in assumed.tall_building_height:
            kind = "church"
        size = min(1.0, 0.5 + 0.5 * area / max(assumed.small_footprint, 1e-9))
        guesses.append(
            float(max(tower, assumed.tall_building_height.get(kind, 0), size * max(usual, assumed.unknown_height)))
        )
    return [_with_roof(guess, tags, assumed) for guess, (tags, _) in zip(guesses, unknown, strict=True)]


def _with_roof(guess: float, tags: Tags, assumed: Assumptions) -> float:
    """A guess is for the walls above any skipped storeys, and is never under its levels or any of its parts."""
    skipped = max(numbers(tags.get("building:min_level")), default=0) * assumed.storey_height
    roof = largest(tags, "roof:height", most=MAX_HEIGHT) or 0
    least = max(_by_levels(tags, assumed) or 0, stated_height(tags) or 0)
    return max(guess + roof + max(skipped, tagged_bottom(tags)), least)


def _owners(outlines: list[Feature], parts: list[Feature]) -> dict[int, list[int]]:
    """The parts that lie mostly in each outline."""
    owned: dict[int, list[int]] = defaultdict(list)
    if outlines and parts:
        outer, inner = (np.array([feature.shape for feature in group], object) for group in (outlines, parts))
        part, owner = shapely.STRtree(outer).query(inner, "intersects")
        inside = shapely.area(shapely.intersection(inner[part], outer[owner])) > 0.5 * shapely.area(inner[part])
        for first, second in zip(owner[inside], part[inside], strict=True):
            owned[int(first)].append(int(second))
    return owned


def _solid(feature: Feature, height: float, guessed: bool, name: str = "") -> Solid:
    bottom = tagged_bottom(feature.tags)
    if bottom >= height:  # the height was given from the underside, or one of the two is wrong
        bottom, height = 0.0, bottom + height
    return Solid(feature.shape, bottom, height, "building", feature.tags.get("name", name), guessed)


def uncovered(shape: Any, cover: Any, least_width: float) -> Any:
    """What a cover leaves of a shape, without the strips that are narrower than `least_width`."""
    core = shape.difference(cover).buffer(-least_width / 2, join_style="mitre")
    return core.buffer(least_width / 2, join_style="mitre").intersection(shape)


def _with_parts(whole: Solid, parts: list[Solid]) -> list[Solid]:
    """What must stand beside the parts: the outline that they leave uncovered, and any height that they lack."""
    standing = [part for part in parts if part.bottom <= whole.bottom]
    if not standing or (not whole.guessed and whole.top > 1.1 * max(part.top for part in parts)):
        return [whole]
    rest = uncovered(whole.shape, shapely.union_all([part.shape for part in standing]), _SLIVER)
    lowest, highest = min(standing, key=lambda part: part.top), max(part.top for part in parts)
    raised = [part._replace(top=whole.top) for part in parts if part.top == highest < whole.top and not whole.guessed]
    return [*raised, whole._replace(shape=rest), whole._replace(top=min(lowest.top, whole.top), guessed=lowest.guessed)]


def _with_footprints(buildings: list[Feature]) -> list[Feature]:
    """A point becomes a disc, unless it has no height and only marks a building that is drawn, or its door."""
    drawn = [f for f in buildings if f.shape.area]
    tree = shapely.STRtree([f.shape for f in drawn] if len(drawn) < len(buildings) else [])
    return drawn + [
        Feature(tags, shape.buffer(_POINT_RADIUS, quad_segs=3))
        for tags, shape in buildings
        if not shape.area
        and (stated_height(tags) or "building:levels" in tags or not tree.query(shape, "dwithin", 1).size)
    ]


def read_buildings(features: list[Feature], assumed: Assumptions, notes: Counter[str]) -> list[list[Solid]]:
    """The solids of each building."""
    found = _with_footprints([f for f in features if is_building(f.tags)])
    standing = [f for f in found if not is_underground(f.tags) or tagged_height(f.tags, assumed)]
    notes["buildings_underground"] += len(found) - len(standing)
    notes["heights_unreadable"] += sum(
        any(key in f.tags and not numbers(f.tags[key]) for key in ("height", "building:levels")) for f in standing
    )
    outlines = [f for f in standing if has(f.tags, "building")]
    parts = [f for f in standing if not has(f.tags, "building")]
    owned = _owners(outlines, parts)
    outlines += [parts[index] for index in sorted(set(range(len(parts))).difference(*owned.values()))]
    height_of = by_tags(lambda tags: tagged_height(tags, assumed))
    heights, part_heights = ([height_of(each.tags) for each in group] for group in (outlines, parts))

    tops = np.array([max([h or 0, *(part_heights[p] or 0 for p in owned.get(i, ()))]) for i, h in enumerate(heights)])
    places = shapely.get_coordinates(shapely.centroid([outline.shape for outline in outlines]))
    unknown = [outline for outline, height in zip(outlines, heights, strict=True) if height is None]
    guesses = iter(guess_heights(unknown, places[tops > 0], tops[tops > 0], assumed))

    buildings = []
    for index, (outline, height) in enumerate(zip(outlines, heights, strict=True)):
        whole = _solid(outline, height or next(guesses), height is None)
        own = [
            _solid(parts[part], part_heights[part] or whole.top, not part_heights[part] and whole.guessed, whole.name)
            for part in owned.get(index, ())
        ]
        buildings.append(
            [each for each in own + _with_parts(whole, own) if not each.shape.is_empty] if own else [whole]
        )
    return buildings
