"""The ground risk class. Source: JARUS, SORA 2.5, pp. 34 to 38 and Annex B; EASA, pp. 24 to 29."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from typing import Literal, get_args

from riskterrain.models.sora import Edition, tidy

COLUMNS = ((1, 25), (3, 35), (8, 75), (20, 120), (40, 200))  # the most size in m and speed in m/s
DENSITIES = (5, 50, 500, 5000, 50_000)  # people per km2 under which a row holds
ASSEMBLIES = len(DENSITIES)  # the row above these
CONTROLLED = -1  # the row of controlled ground
Land = Literal["remote", "small-farms", "large-lots", "suburbs", "downtown"]  # each may stand in for its row
LANDS = get_args(Land)
CRITICAL_AREAS = (6.5, 65, 650, 6500, 65_000)  # m2 by column, against which M2 is measured
HIGHEST_CLASS = 7  # of the final ones within SORA
LIGHT = 0.25  # kg
CREDITS: dict[str, dict[str, int]] = {
    "m1a": {"low": 1, "medium": 2},
    "m1b": {"medium": 1, "high": 2},
    "m1c": {"low": 1},
    "m2": {"medium": 1, "high": 2},
}
CUTS = {"medium": 0.9, "high": 0.99}  # of the people at risk, that M1(B) asks for
SHELTERED = 0.9  # the share of people under a roof that M1(A) asks for
_ON_CONTROLLED_GROUND = (1, 1, 2, 3, 3)
_TOPS = (152, 305, 762, 1524, 3048, 6096)
_CELLS = (200, 400, 1000, 2000, 4000, 5000, 10_000)


def column_of(size: float, top_speed: float) -> int | None:
    """The table's first column that holds a size in m and a speed in m/s, or None beyond the table."""
    fitting = (at for at, most in enumerate(COLUMNS) if tidy(size) <= most[0] and tidy(top_speed) <= most[1])
    return next(fitting, None)


def row_of(density: float) -> int:
    """The table's row for a number of people per km2, indoors and out."""
    return bisect_right(DENSITIES, tidy(density))


def is_exempt(mass: float | None, top_speed: float, row: int, edition: Edition) -> bool:
    """Whether an aircraft is so light and slow that its class is 1. EASA denies that over assemblies."""
    is_small = mass is not None and tidy(mass) <= LIGHT and tidy(top_speed) <= COLUMNS[0][1]
    return is_small and (edition == "jarus" or row < ASSEMBLIES)


def intrinsic_class(column: int, row: int) -> int | None:
    """The ground risk class before mitigations, or None outside SORA."""
    if row == CONTROLLED:
        return _ON_CONTROLLED_GROUND[column]
    return None if row == ASSEMBLIES and column > 1 else 2 + row + column


def final_class(intrinsic: int, column: int, claimed: Mapping[str, str]) -> int:
    """`claimed` has the robustness of each mitigation. None of them leads under the class of controlled ground."""
    credit = sum(CREDITS[name][level] for name, level in claimed.items())
    return max(intrinsic - credit, _ON_CONTROLLED_GROUND[column])


def map_cell(top: float) -> int:
    """The side in m of the square over which people are counted, for the top of the operational volume in m."""
    return _CELLS[bisect_left(_TOPS, tidy(top))]
