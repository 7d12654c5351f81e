"""The numbers of `exposure = "activity"`. Those in `fitted.toml` come from street counts; the others are assumed."""

import tomllib
from pathlib import Path

from pydantic import Field

from riskterrain.scenario.base import Day, NonNegative, Positive, Tables

FITTED_FILE = Path(__file__).with_name("fitted.toml")
_FITTED = tomllib.loads(FITTED_FILE.read_text(encoding="utf-8"))
_EVENTS = (0.3,) + (0.02,) * 5 + (0.5,) + (1.0,) * 17  # a match or a market may be on at any waking hour


class Activity(Tables):
    """The figures for streets are medians at 17 to 18 h on a weekday."""

    per_shop: Positive = Field(_FITTED["per_shop"], description="fitted: people per m of street for a shop per ha")
    station_shops: NonNegative = Field(_FITTED["station_shops"], description="fitted: shops that a station counts for")
    bar_shops: NonNegative = Field(_FITTED["bar_shops"], description="fitted: shops that a bar counts for at night")
    centrality_power: NonNegative = Field(_FITTED["centrality_power"], le=2, description="fitted: on the centrality")
    unmapped: NonNegative = Field(_FITTED["unmapped"], description="fitted: people per m of street, knowing nothing")
    spread: NonNegative = Field(_FITTED["spread"], le=3, description="fitted: deviation of the logarithm of people")
    traffic_power: NonNegative = Field(_FITTED["traffic_power"], le=1, description="fitted: on the people around")
    traffic_spread: NonNegative = Field(_FITTED["traffic_spread"], le=3, description="fitted: the same for vehicles")
    floor_per_shop: Positive = Field(20_000.0, description="m2 of floor that draw as many people as a shop")
    suburb_floor: NonNegative = Field(10_000.0, description="m2 of floor per ha up to which a place may have no shops")
    floor_per_missing_shop: Positive = Field(15_000.0, description="m2 beyond that for which there is a shop at least")
    least_shops: Positive = Field(0.02, description="shops per ha that every street counts as having")
    floor_per_resident: NonNegative = Field(40.0, description="m2, where a population implies more than is mapped")
    floor_per_street: NonNegative = Field(50.0, description="m2 for each m of town street that lacks its buildings")
    floor_per_footway: NonNegative = Field(150.0, description="m2 more for each m of footway there")
    floor_per_yard_user: Positive = Field(3000.0, description="m2 of floor for each person in a yard or a garden")
    country_density: NonNegative = Field(5e-6, le=1e-3, description="people per m2 that are anywhere at all")
    traffic: dict[str, NonNegative] = Field(
        _FITTED["traffic"], description="fitted: vehicles per m of lane, where a street has 0.02 people per m"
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
        description="what it has on top of that, as a share of the density on the sidewalks around it",
    )
    profiles: dict[str, Day] = Field(
        {name: tuple(row) for name, row in _FITTED["profiles"].items()} | {"events": _EVENTS},
        description="factor at 0, 1 ... 23 h; all but events are fitted",
    )

    def profile(self, name: str, day: str) -> tuple[float, ...]:
        """That of `streets` or of `bars`. The weekend has the busier of its days at each hour."""
        if day == "weekend":
            return tuple(map(max, self.profile(name, "saturday"), self.profile(name, "sunday")))
        return self.profiles[f"{name}_{day}"]
