"""The map's buildings, completed with the heights and the footprints of Overture."""

from collections import Counter, defaultdict

import numpy as np
import shapely

from riskterrain.polygons import unions_near
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.remote.overture import Footprint
from riskterrain.sources.tags import has, is_building, is_underground
from riskterrain.structures.buildings import is_hall, tagged_height

_AT_LEAST = "overture:height"  # a key of this form raises a building and never lowers it
_SAME = 0.3  # the share of the smaller of two footprints that the other covers, if they are one building
_MEASURED = 0.8  # the share of a building that must have a measured height to replace its guess
_OFFSET = 3.0  # m by which two drawings of a building may differ
_SLACK = 2.0  # m by which two heights of it may


def _tags(footprint: Footprint) -> dict[str, str]:
    tags = {"building": footprint.kind}
    is_whole = not footprint.is_estimate and not is_hall(tags)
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


def _heights(own: Feature, same: list[Footprint], parts: list[Tags], assumed: Assumptions) -> dict[str, str]:
    """The tags that a building gains. An estimate is often far too low for a tower, so it only raises a guess.

    So does the height of a hall, which may be that of its roof and not of its spire.
    """
    measured = [each for each in same if each.height and not each.is_estimate]
    stated, top = tagged_height(own.tags, assumed), max((each.height for each in measured), default=0.0)
    if stated is None and not parts and not is_hall(own.tags) and measured:
        cover = shapely.union_all([each.shape for each in measured]).intersection(own.shape)
        if cover.area >= _MEASURED * own.shape.area:
            floors = max(each.floors for each in same)
            gained = {"building:levels": str(floors)} if floors and "building:levels" not in own.tags else {}
            return gained | {"height": f"{max(each.height for each in same):.2f}"}
    if stated is None:
        top = max(top, *(max(each.height, each.floors * assumed.storey_height) for each in same))
    known = max([stated or 0, *(tagged_height(tags, assumed) or 0 for tags in parts)])
    return {_AT_LEAST: f"{top:.2f}"} if top > known + _SLACK else {}


def completed(
    features: list[Feature], footprints: list[Footprint], assumed: Assumptions, notes: Counter[str]
) -> list[Feature]:
    """A measured height replaces a guess, and raises a mapped height that is lower. What the map lacks is added."""
    drawn = [
        at for at, (tags, shape) in enumerate(features) if is_building(tags) and shape.area and not is_underground(tags)
    ]
    outlines = [at for at in drawn if has(features[at].tags, "building")]
    parts = [features[at] for at in drawn if not has(features[at].tags, "building")]
    shapes, theirs, found = [features[at].shape for at in outlines], [each.shape for each in footprints], list(features)
    own_parts = _overlapping(shapes, [part.shape for part in parts])
    for index, same in _overlapping(shapes, theirs).items():
        own, within = features[outlines[index]], [parts[part].tags for part in own_parts.get(index, ())]
        gained = _heights(own, [footprints[each] for each in same], within, assumed)
        found[outlines[index]] = Feature({**own.tags, **gained}, own.shape)
        notes["heights_from_overture"] += "height" in gained
    covers = unions_near(theirs, [features[at].shape for at in drawn])
    for index, footprint in enumerate(footprints):
        rest = footprint.shape.difference(covers[index]) if index in covers else footprint.shape
        if rest.area > footprint.shape.area / 2 or not rest.buffer(-_OFFSET).is_empty:
            found.append(Feature(_tags(footprint), rest))
            notes["buildings_from_overture"] += 1
    return found
