"""The shapes and layers of `activity`. A street's shapes hold a factor on its surroundings, and not yet a density."""

from typing import Any

from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.people import INDOORS, OUTDOORS
from riskterrain.exposure.strips import Strip, line_and_width, polygon_of
from riskterrain.files.notes import listed
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.count_sites import Counts
from riskterrain.sources.osm import Tags

# The row of `Activity.traffic` for a class of road, and an assumed factor for the classes that were not counted.
TRAFFIC_ROWS = {
    "motorway": ("major", 2.0),
    **dict.fromkeys(("trunk", "primary"), ("major", 1.0)),
    "secondary": ("secondary", 1.0),
    **dict.fromkeys(("tertiary", "road"), ("tertiary", 1.0)),
    **dict.fromkeys(("unclassified", "residential", "busway"), ("minor", 1.0)),
    "service": ("minor", 0.25),
    "track": ("minor", 0.02),
}
# Places that `activity` tells apart from the others of their kind.
_FINER_KINDS = {
    ("leisure", "bleachers"): "stand",
    ("building", "grandstand"): "stand",
    ("leisure", "outdoor_seating"): "terrace",
    ("theatre:type", "amphi"): "stadium",
    ("theatre:type", "open_air"): "stadium",
    ("amenity", "biergarten"): "terrace",
    ("amenity", "food_court"): "terrace",
    ("outdoor_seating", "nearby"): "seating",
    ("tourism", "theme_park"): "fair",
    ("amenity", "events_venue"): "fair",
    ("amenity", "festival_grounds"): "fair",
    ("landuse", "fairground"): "fair",
    ("amenity", "bus_station"): "concourse",
    ("amenity", "ferry_terminal"): "concourse",
    ("amenity", "refugee_site"): "concourse",
}
_EVENTS = ("stand", "stadium", "market", "terrace", "seating", "fair")
_OUTINGS = (("leisure", "park"), ("leisure", "garden"), ("natural", "beach"))
_BESIDE = 20.0  # m from a park or a beach within which a walkway is a promenade
_MEDIAN_SHARE = 0.2  # of the density of a sidewalk, assumed for the strip between the halves of a street
_FULL_WIDTH, _THINNEST = 12.0, 1 / 3  # m up to which a walkway is as full as a sidewalk, and the least share beyond
_PLACES_PLANE = 1
_LEAST_OF_USUAL = 0.25  # the share of its usual people that a street keeps at any hour, whatever was counted


def _at_least_share_of(profile: tuple[float, ...], usual: tuple[float, ...], share: float) -> tuple[float, ...]:
    return tuple(max(own, share * other) for own, other in zip(profile, usual, strict=True))


def _thinning(shape: Any) -> float:
    """The factor by which passers-by spread out on a wide square. Its width is twice its area over its outline."""
    if isinstance(shape, Strip) and shape.width <= _FULL_WIDTH:
        return 1.0
    shape = polygon_of(shape)
    return float(min(1.0, max(_THINNEST, _FULL_WIDTH * shape.length / (2 * shape.area or 1))))


class ActivityDensities(Densities):
    """Places lie on a plane of their own, so that their people come on top of those who pass."""

    verge_share = 1.0  # its streets have their people by what is around them
    knows_medians = True

    def __init__(self, day: str, assumed: Assumptions, counts: Counts) -> None:
        self.numbers = numbers = assumed.activity
        self.profiles = {"pedestrians": numbers.profile("streets", day), "vehicles": assumed.profile("traffic", day)}
        # Counts at known sites speak for their own streets, so they never make all the others quieter.
        least = 1.0 if counts.sites else _LEAST_OF_USUAL
        counted = {
            target: _at_least_share_of(own, self.profiles[target], least) for target, own in counts.profiles.items()
        }
        super().__init__("activity", day, assumed, counted)
        walking, driving = (counted.get(target, usual) for target, usual in self.profiles.items())
        # The profile of those who are on no street.
        self.outdoors = _at_least_share_of(walking, self.profiles["pedestrians"], 1.0)
        self.streets = ExposureLayer("pedestrians, streets", "pedestrians", walking, spread=numbers.spread)
        self.traffic = ExposureLayer("vehicles, traffic", "vehicles", driving, spread=numbers.traffic_spread)
        night, trace = numbers.profile("bars", day), 2 * numbers.country_density
        self.bars = ExposureLayer("pedestrians, bars", "pedestrians", night, adds=True, spread=numbers.spread)
        self.yards = ExposureLayer("pedestrians, yards", "pedestrians", self.outdoors, adds=True, trace=trace)

    def looks_at(self, tags: Tags) -> bool:
        return any(tag in tags.items() for tag in _OUTINGS)

    def street_layers(self) -> list[ExposureLayer]:
        return [self.streets, self.traffic, self.place(None, {}, "promenade", "leisure")[0].layer]

    def warnings(self) -> list[str]:
        """Warnings for the hours at which the user's counts make all the streets much quieter."""
        return [
            f"The counts give every street under half of its usual {target} at {listed(hours)} h. "
            "If they are from one place, add the columns lat and lon, so that they do not stand for every street."
            for target, own in self.counted.items()
            if (hours := [hour for hour, usual in enumerate(self.profiles[target]) if own[hour] < usual / 2])
        ]

    def lanes(self, shape: Any, road: str) -> ExposureShape:
        row, factor = TRAFFIC_ROWS[road]
        return ExposureShape(shape, self.traffic, factor * self.numbers.traffic[row] / self.assumed.lane_width)

    def walkway(self, shape: Any, road: str, squeeze: float = 0.0) -> ExposureShape:
        """It is as full as two sidewalks that share a street's people, or fuller if it is too narrow for its own.

        People also come to a pedestrian street, or to a path in a park, for its own sake.
        """
        usual = 0.5 / self.assumed.sidewalk_width
        if road == "median":
            return ExposureShape(shape, self.streets, _MEDIAN_SHARE * usual)
        line, width = line_and_width(shape)
        if road == "pedestrian" or (
            not squeeze and road in ("footway", "path") and self.tree.query(line, "dwithin", _BESIDE + width / 2).size
        ):
            self.promenades += self.place(shape, {}, "promenade", "leisure")
        return ExposureShape(shape, self.streets, max(usual, min(1.0, squeeze)) * _thinning(shape))

    def place(self, shape: Any, tags: Tags, kind: str, profile: str) -> list[ExposureShape]:
        kinds = [_FINER_KINDS[tag] for tag in tags.items() if tag in _FINER_KINDS] + [kind]
        kind = kinds[0] if kind == "plaza" else max(kinds, key=self.numbers.place_density.__getitem__)
        if kind in _EVENTS:
            name, factors = "events", self.numbers.profiles["events"]
        elif profile == "downtown":
            name, factors = "stops and squares", self.outdoors
        else:
            name, factors = profile, self.assumed.profile(profile, self.day)
        layer = ExposureLayer(f"pedestrians, {name}", "pedestrians", factors, adds=True)
        passing = self.numbers.place_share.get(kind, 0.0) * 0.5 / self.assumed.sidewalk_width
        passing *= _thinning(shape) if kind == "plaza" else 1
        return [
            ExposureShape(shape, layer, self.numbers.place_density[kind], _PLACES_PLANE),
            ExposureShape(shape, self.streets, passing),
        ]

    def residents(self, exposed: list[ExposureShape]) -> list[ExposureShape]:
        """A population's shapes, with those outdoors going in for the night. Their sum stays the same all day."""
        share, most = self.assumed.outdoor_share, max(self.outdoors) or 1
        out = tuple(factor / most for factor in self.outdoors)
        inside = tuple((1 - share * factor) / (1 - share) if share < 1 else 0.0 for factor in out)
        layers = {
            layer: ExposureLayer(layer.name, layer.target, profile if share < 1 else layer.profile, adds=True)
            for layer, profile in ((OUTDOORS, out), (INDOORS, inside))
        }
        return [each._replace(layer=layers[each.layer]) for each in exposed]
