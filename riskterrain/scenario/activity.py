"""The numbers of `exposure = "activity"`. Those in `fitted.toml` come from street counts; the others are assumed."""

import tomllib
from pathlib import Path

from pydantic import Field

from riskterrain.scenario.base import Day, NonNegative, Positive, Tables

FITTED_FILE = Path(__file__).with_name("fitted.toml")
_FITTED = tomllib.loads(FITTED_FILE.read_text(encoding="utf-8"))
_EVENTS = (0.3,) + (0.02,) * 5 + (0.5,) + (1.0,) * 17  # a match or a market may be on at any waking hour


class Activity(Tables):
    """The constants of `exposure = "activity"`, which estimates people from the shops and buildings nearby.

    Those marked as fitted come from street counts, and the others are assumed. The figures for streets are medians from
    17:00 to 18:00 on a weekday.
    """

    per_shop: Positive = Field(
        _FITTED["per_shop"], description="fitted: people per m of street for each shop per hectare nearby"
    )
    station_shops: NonNegative = Field(
        _FITTED["station_shops"], description="fitted: number of shops that draw as many people as one station"
    )
    bar_shops: NonNegative = Field(
        _FITTED["bar_shops"], description="fitted: number of shops that draw as many people as one bar does at night"
    )
    centrality_power: NonNegative = Field(
        _FITTED["centrality_power"],
        le=2,
        description="fitted: exponent with which a street's people grow with its centrality",
    )
    unmapped: NonNegative = Field(
        _FITTED["unmapped"],
        description="fitted: people per m of a town street about whose surroundings the map says nothing",
    )
    spread: NonNegative = Field(
        _FITTED["spread"],
        le=3,
        description="fitted: standard deviation of the logarithm of the people; confidence builds on it",
    )
    traffic_power: NonNegative = Field(
        _FITTED["traffic_power"],
        le=1,
        description="fitted: exponent with which a street's vehicles grow with its people",
    )
    traffic_spread: NonNegative = Field(
        _FITTED["traffic_spread"], le=3, description="fitted: standard deviation of the logarithm of the vehicles"
    )
    floor_per_shop: Positive = Field(20_000.0, description="m2 of floor that draw as many people as one shop")
    suburb_floor: NonNegative = Field(
        10_000.0, description="m2 of floor per hectare up to which a map with no shops is believed"
    )
    floor_per_missing_shop: Positive = Field(
        15_000.0, description="beyond suburb_floor, at least one shop is assumed for each this many m2 of floor"
    )
    least_shops: Positive = Field(
        0.02, description="shops per hectare that are added around every street, so that none is empty"
    )
    floor_per_resident: NonNegative = Field(
        40.0, description="m2 of floor for each resident, used where a population implies more floor than is mapped"
    )
    floor_per_street: NonNegative = Field(
        50.0, description="m2 of floor assumed for each m of a town street whose buildings are not mapped"
    )
    floor_per_footway: NonNegative = Field(
        150.0, description="m2 of floor added for each m of footway where the buildings are not mapped"
    )
    floor_per_yard_user: Positive = Field(3000.0, description="m2 of floor for each person in a yard or a garden")
    country_density: NonNegative = Field(
        5e-6, le=1e-3, description="people per m2 that are assumed even in open country"
    )
    traffic: dict[str, NonNegative] = Field(
        _FITTED["traffic"],
        description="fitted: vehicles per m of lane by class of road, where a street has 0.02 people per m",
    )
    place_density: dict[str, NonNegative] = Field(
        {
            "stand": 2.0,
            "stadium": 1.0,
            "market": 0.5,
            "terrace": 0.5,
            "platform": 0.3,
            "fair": 0.15,
            "seating": 0.15,
            "playground": 0.1,
            "beach": 0.1,
            "school": 0.05,
            "concourse": 0.05,
            "pitch": 0.03,
            "plaza": 0.01,
            "promenade": 0.01,
            "campus": 0.005,
            "grounds": 0.005,
            "park": 0.002,
            "car_park": 0.002,
            "cemetery": 0.002,
            "golf": 0.0005,
        },
        description="people per m2 that an open place draws by itself, at the peak hour of a busy day",
    )
    place_share: dict[str, NonNegative] = Field(
        {"plaza": 1.0, "concourse": 1.0, "campus": 0.2, "park": 0.15, "grounds": 0.1, "car_park": 0.05},
        description="people that an open place has besides, as a share of the density on the sidewalks around it",
    )
    profiles: dict[str, Day] = Field(
        {name: tuple(row) for name, row in _FITTED["profiles"].items()} | {"events": _EVENTS},
        description="factor on the people at 0, 1 ... 23 h; all rows but events are fitted",
    )

    def profile(self, name: str, day: str) -> tuple[float, ...]:
        """The daily profile of `streets` or of `bars`. The weekend has the busier of its two days at each hour."""
        if day == "weekend":
            return tuple(map(max, self.profile(name, "saturday"), self.profile(name, "sunday")))
        return self.profiles[f"{name}_{day}"]
