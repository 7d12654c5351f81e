"""Every number that turns a map into people, vehicles and heights.

The two downtown densities, the lane width and the downtown weekday factors at 12, 17 and 22 h are
from Gao et al. Those of `activity` say where they are from, and all others are assumed.
The `[assumptions]` table of a scenario overrides any of them.
"""

from pydantic import Field

from riskterrain.scenario.activity import Activity
from riskterrain.scenario.base import Day, NonNegative, Positive, Share, Tables


def _percent(text: str) -> tuple[float, ...]:
    return tuple(int(word) / 100 for word in text.split())


_PROFILES = {
    "downtown_weekday": "5 3 2 2 3 8 25 60 90 65 45 45 50 50 50 60 80 100 80 50 30 20 10 7",
    "downtown_weekend": "15 10 6 3 3 4 8 15 25 40 55 70 80 85 85 85 85 80 70 55 45 35 25 20",
    "residential_weekday": "4 2 2 2 3 10 35 80 90 50 40 45 50 50 60 80 90 100 95 75 50 30 15 8",
    "residential_weekend": "8 5 3 2 2 4 10 20 40 65 85 95 95 90 90 90 90 90 80 65 45 30 20 12",
    "work_weekday": "3 3 3 3 5 15 45 90 100 70 70 75 100 90 80 100 100 90 50 25 15 10 6 4",
    "work_weekend": "3 3 3 3 3 5 10 15 20 25 30 30 30 30 30 30 25 20 15 10 8 6 4 3",
    "leisure_weekday": "2 1 1 1 1 4 12 22 28 30 35 42 55 55 50 55 65 75 75 60 40 22 10 4",
    "leisure_weekend": "5 3 1 1 1 3 8 15 28 50 72 88 95 100 100 100 98 90 78 60 42 26 14 8",
    "traffic_weekday": "10 6 5 5 8 20 50 85 95 75 60 60 60 60 65 80 95 100 85 60 42 30 20 14",
    "traffic_weekend": "18 12 8 6 6 9 16 26 40 55 68 76 80 80 78 78 78 76 68 55 44 36 30 24",
}


class Assumptions(Tables):
    """The numbers that fill in what a map does not say. To change one row of a table, give only that row."""

    pedestrian_density: NonNegative = Field(
        0.15, description="with exposure = downtown or landuse: people per m2 of walkway at the peak hour"
    )
    vehicle_density: NonNegative = Field(
        0.04, description="with exposure = downtown or landuse: vehicles per m2 of lane at the peak hour"
    )
    lane_width: Positive = Field(3.0, le=50, description="width of a lane, in m")
    sidewalk_width: Positive = Field(3.0, le=50, description="width of a sidewalk, a footway or a crossing, in m")
    path_width: Positive = Field(2.0, le=50, description="width of a path, steps, a cycleway or a platform, in m")
    pedestrian_street_width: Positive = Field(
        8.0, le=50, description="width of a pedestrian street or a living street, in m"
    )
    outdoor_share: Share = Field(0.1, description="share of a given population that is outdoors")
    vehicle_occupants: NonNegative = Field(1.5, description="people in a vehicle")
    storey_height: Positive = Field(
        4.0, description="height in m of each storey that the tags building:levels and roof:levels count"
    )
    roof_height: NonNegative = Field(
        2.0, description="height in m that is added to the storeys where the map describes no roof"
    )
    neighbour_radius: Positive = Field(
        200.0, le=2000, description="a building's unknown height is guessed from the known heights within this many m"
    )
    neighbour_quantile: Share = Field(0.9, description="quantile of those neighbours' heights that the guess takes")
    unknown_height: Positive = Field(
        25.0, description="lowest guess for the height of a building whose type is not listed, in m"
    )
    small_footprint: NonNegative = Field(
        250.0, description="under this footprint in m2, the guess shrinks with the footprint, to half at 0"
    )
    lanes: dict[str, Positive] = Field(
        {
            **dict.fromkeys(("motorway", "trunk", "primary"), 4),
            **dict.fromkeys(("secondary", "tertiary", "unclassified", "residential", "road", "busway"), 2),
            **dict.fromkeys(("service", "track"), 1),
        },
        description="lanes of a two-way road with no lanes tag; one-way roads and links have half",
    )
    place_density: dict[str, NonNegative] = Field(
        {
            "park": 0.02,
            "playground": 0.1,
            "pitch": 0.03,
            "stadium": 1.0,
            "school": 0.1,
            "campus": 0.03,
            "market": 0.5,
            "beach": 0.1,
            "platform": 0.15,
            "plaza": 0.15,
            "cemetery": 0.002,
            "golf": 0.0005,
            "car_park": 0.005,
            "grounds": 0.02,
        },
        description="with exposure = downtown or landuse: people per m2 of an open place at the peak hour",
    )
    low_building_height: dict[str, Positive] = Field(
        {
            **dict.fromkeys(("shed", "garage", "garages", "carport", "kiosk", "hut", "toilets"), 6),
            **dict.fromkeys(("roof", "greenhouse", "cabin", "bungalow", "service"), 10),
            **dict.fromkeys(("house", "detached", "semidetached_house", "terrace", "farm", "barn"), 14),
        },
        description="height in m that is guessed for these types of building, whatever their neighbours are",
    )
    tall_building_height: dict[str, Positive] = Field(
        {
            "apartments": 35,
            "commercial": 35,
            "office": 45,
            "hotel": 45,
            "hospital": 45,
            "stadium": 50,
            "church": 60,
            "mosque": 60,
            "tower": 60,
            "cathedral": 100,
            "skyscraper": 250,
        },
        description="lowest height in m that is guessed for these types of building",
    )
    obstacle_height: dict[str, Positive] = Field(
        {
            "mast": 80,
            "tower": 60,
            "communications_tower": 250,
            "chimney": 100,
            "crane": 90,
            "water_tower": 50,
            "antenna": 40,
            "silo": 40,
            "storage_tank": 25,
            "lighthouse": 50,
            "wind_turbine": 220,
            "pylon": 60,
            "line": 60,
            "minor_line": 18,
            "aerialway": 60,
            "cooling_tower": 170,
            "bridge_pylon": 150,
            "ride": 80,
            "windmill": 40,
            "monument": 30,
            "flagpole": 20,
            "pole": 18,
            "wood": 35,
            "trees": 25,
            "tree": 20,
        },
        description="height in m that is guessed for an obstacle whose height is not mapped",
    )
    obstacle_radius: dict[str, Positive] = Field(
        {"other": 5, "mast": 10, "crane": 60, "wind_turbine": 75, "pylon": 12, "line": 12, "minor_line": 3}
        | {"pole": 2, "flagpole": 2},
        description="radius in m of an obstacle that is mapped as a point or a line",
    )
    airfield_margin: dict[str, Positive] = Field(
        {"airfield": 1000, "runway": 50, "helipad": 30},
        description="no-fly distance in m around an airfield that is mapped as a point, a runway and a helipad",
    )
    road_factor: dict[str, NonNegative] = Field(
        {
            **dict.fromkeys(("motorway", "trunk", "primary", "pedestrian"), 1.0),
            "secondary": 0.7,
            "tertiary": 0.5,
            "footway": 0.7,
            "busway": 0.3,
            "road": 0.5,
            **dict.fromkeys(("unclassified", "residential", "living_street", "path"), 0.25),
            "service": 0.1,
            "track": 0.02,
        },
        description="with exposure = landuse: factor on the people and the vehicles, by class of road",
    )
    land_factor: dict[str, NonNegative] = Field(
        {"downtown": 1.0, "residential": 0.15, "work": 0.2, "leisure": 0.3, "rural": 0.02, "unmapped": 0.5},
        description="with exposure = landuse: factor on the people on walkways, by the land around them",
    )
    profiles: dict[str, Day] = Field(
        {name: _percent(text) for name, text in _PROFILES.items()},
        description="share of the peak density at 0, 1 ... 23 h; it changes linearly in between",
    )

    activity: Activity = Activity()

    @property
    def uniform_keys(self) -> list[str]:
        """The changed keys among those that only the exposures `downtown` and `landuse` read."""
        usual = type(self).model_fields
        keys = [
            key
            for key in ("pedestrian_density", "vehicle_density", "place_density")
            if getattr(self, key) != usual[key].default
        ]
        rows = [row for row in self.profiles if row.startswith(("downtown", "residential"))]
        return keys + [f"profiles.{row}" for row in rows if self.profiles[row] != usual["profiles"].default[row]]

    def profile(self, name: str, day: str) -> tuple[float, ...]:
        """The row of `profiles` for a kind of day. Saturday and Sunday share the row of the weekend."""
        return self.profiles[f"{name}_{'weekday' if day == 'weekday' else 'weekend'}"]

    @classmethod
    def _may_add(cls, key: str, row: str) -> bool:
        sized = key == "obstacle_radius" and row in cls.model_fields["obstacle_height"].default
        return sized or key.endswith("building_height")
