"""The map's buildings, completed with the heights and the footprints of Overture."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import shapely

from riskterrain.polygons import unions_near
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.remote.overture import Footprint
from riskterrain.sources.tags import has, is_building, is_underground
from riskterrain.structures.buildings import DRAWING_OFFSET, LOWEST_STOREY, is_hall, tagged_bottom, tagged_height
from riskterrain.structures.obstacles import has_own_height

_AT_LEAST = "overture:height"  # a key of this form raises a building and never lowers it
_SAME = 0.3  # the share of the smaller of two footprints that the other covers, if they are one building
_MEASURED = 0.8  # the share of a building that must have a measured height to replace its guess
_SLACK = 2.0  # m by which two heights of a building may differ


def _is_part(tags: Tags) -> bool:
    return not has(tags, "building")


def _is_plain(tags: Tags) -> bool:
    """Whether a measured roof is a building's top. It is not under a spire, nor for long on a building site."""
    return not is_hall(tags) and "construction" not in (tags.get("building"), *tags)


def _is_whole(footprint: Footprint) -> bool:
    """Whether its height may replace a guess. An estimate is often far too low for a tower, so it only raises one."""
    return not footprint.is_estimate and footprint.height >= LOWEST_STOREY and _is_plain({"building": footprint.kind})


def _tags(footprint: Footprint) -> dict[str, str]:
    tags, is_whole = {"building": footprint.kind}, _is_whole(footprint)
    numbers = {"height" if is_whole else _AT_LEAST: footprint.height, "building:levels": footprint.floors}
    return tags | {
        key: f"{value:.2f}" for key, value in (numbers | {"min_height": footprint.min_height}).items() if value
    }


def _overlapping(shapes: list[shapely.Geometry], others: list[shapely.Geometry]) -> dict[int, list[int]]:
    ones, twos, found = np.array(shapes, object), np.array(others, object), defaultdict(list)
    first, second = shapely.STRtree(twos).query(ones, "intersects")
    smaller = np.minimum(shapely.area(ones[first]), shapely.area(twos[second]))
    is_same = shapely.area(shapely.intersection(ones[first], twos[second])) > _SAME * smaller
    for one, two in zip(first[is_same].tolist(), second[is_same].tolist(), strict=True):
        found[one].append(two)
    return found


def _heights(own: Feature, same: list[Footprint], parts: list[float], assumed: Assumptions) -> dict[str, str]:
    """The tags that a building gains. `parts` are the heights of its parts, and 0 for those that have none."""
    whole, stated = [each for each in same if _is_whole(each)], tagged_height(own.tags, assumed)
    if stated is None and whole and not parts and _is_plain(own.tags):
        cover = shapely.union_all([each.shape for each in whole]).intersection(own.shape)
        if cover.area >= _MEASURED * own.shape.area:
            floors = max(each.floors for each in same)
            gained = {"building:levels": str(floors)} if floors and "building:levels" not in own.tags else {}
            return gained | {"height": f"{max(each.height for each in same):.2f}"}
    storey = LOWEST_STOREY if has_own_height(own.tags) else assumed.storey_height
    top = max(max(each.height * (stated is None or not each.is_estimate), each.floors * storey) for each in same)
    return {_AT_LEAST: f"{top:.2f}"} if top > max([stated or 0, *parts]) + _SLACK else {}


def _lacking(footprints: list[Footprint], drawn: list[Feature]) -> Iterator[Feature]:
    """What the map lacks of the footprints. A mapped roof or bridge does not stand for a building under it."""
    shapes, standing = [each.shape for each in footprints], [each for each in drawn if not tagged_bottom(each.tags)]
    on_ground, anywhere = (unions_near(shapes, [each.shape for each in group]) for group in (standing, drawn))
    for index, footprint in enumerate(footprints):
        cover = (anywhere if footprint.min_height else on_ground).get(index)
        rest = footprint.shape if cover is None else footprint.shape.difference(cover)
        if rest.area > footprint.shape.area / 2 or not rest.buffer(-DRAWING_OFFSET).is_empty:
            yield Feature(_tags(footprint), rest)


def _above_parts(footprints: list[Footprint], parts: list[Feature], assumed: Assumptions) -> Iterator[Feature]:
    """Where a footprint is higher than all its parts, it is not known which of them is too low, so all are raised."""
    for index, own in _overlapping([each.shape for each in footprints], [part.shape for part in parts]).items():
        footprint, heights = footprints[index], [tagged_height(parts[at].tags, assumed) or 0 for at in own]
        if footprint.height > max(heights) + _SLACK and not (footprint.is_estimate and all(heights)):
            yield from (
                Feature({"building:part": "yes", "height": f"{footprint.height:.2f}"}, parts[at].shape) for at in own
            )


def completed(
    features: list[Feature], footprints: list[Footprint], assumed: Assumptions, notes: Counter[str]
) -> list[Feature]:
    """A measured height replaces a guess, and raises a mapped height that is lower. What the map lacks is added."""
    drawn = [
        at for at, (tags, shape) in enumerate(features) if is_building(tags) and shape.area and not is_underground(tags)
    ]
    outlines, found = [at for at in drawn if not _is_part(features[at].tags)], list(features)
    shapes = [features[at].shape for at in outlines]
    parts = [features[at] for at in drawn if _is_part(features[at].tags)]
    own_parts = _overlapping(shapes, [part.shape for part in parts])
    for index, same in _overlapping(shapes, [each.shape for each in footprints]).items():
        own = features[outlines[index]]
        heights = [tagged_height(parts[at].tags, assumed) or 0 for at in own_parts[index]]
        gained = _heights(own, [footprints[each] for each in same], heights, assumed)
        found[outlines[index]] = Feature({**own.tags, **gained}, own.shape)
        notes["heights_from_overture"] += "height" in gained
    added = list(_lacking(footprints, [features[at] for at in drawn]))
    notes["buildings_from_overture"] += len(added)
    return [*found, *added, *_above_parts(footprints, parts, assumed)]
