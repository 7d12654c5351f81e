"""The adjacent area and the containment that it asks for. Source: JARUS, SORA 2.5, pp. 48 to 51; EASA, pp. 38 to 41."""

import math
from typing import NamedTuple

from riskterrain.models.sora import LEVELS, Edition, tidy
from riskterrain.models.sora.ground import COLUMNS, column_of

ASSEMBLY_REACH = 1000.0  # m from the operational volume
_ANY, _LARGE, _SMALL = (math.inf, math.inf), 400_000, 39_999


class Table(NamedTuple):
    """`limits` has for each column the people per km2 to stay under, and the most in an assembly.

    `rows` has a letter of `LEVELS` for each column, at SAIL I to VI.
    """

    name: str
    limits: tuple[tuple[float, float], ...]
    rows: tuple[str, ...]

    def column(self, density: float, assembly: float) -> int:
        """The rightmost whose two limits are met."""
        met = (at for at, most in enumerate(self.limits) if tidy(density) < most[0] and assembly <= most[1])
        return max(met, default=0)

    def robustness(self, sail: int, column: int) -> str:
        return LEVELS[self.rows[sail - 1][column]]


_SHELTERED = (_ANY, (math.inf, _LARGE), (50_000, _SMALL), (5000, _SMALL))
_OPEN = (_ANY, (50_000, _LARGE), (5000, _SMALL), (500, _SMALL), (50, _SMALL))
_OF_3_M = ("XHML", "XHML", "XMLL", "MLLL", "LLLL", "LLLL")
_TABLES = (
    Table("1 m", _SHELTERED[:3], ("HML", "HML", "MLL", "LLL", "LLL", "LLL")),
    Table("3 m without shelter", _OPEN[:4], _OF_3_M),
    Table("8 m", _OPEN, ("XXHML", "XXHML", "XXMLL", "XMLLL", "MLLLL", "LLLLL")),
    Table("20 m", _OPEN, ("XXXHM", "XXXHM", "XXXML", "XXMLL", "XMLLL", "MLLLL")),
    Table("40 m", _OPEN, ("XXXXH", "XXXXH", "XXXXM", "XXXML", "XXMLL", "XMLLL")),
)


def table_for(size: float, top_speed: float, is_sheltered: bool, edition: Edition) -> Table | None:
    """None for an aircraft beyond SORA. JARUS heads its table of 20 m with 125 m/s, and EASA with 120."""
    column = column_of(size, top_speed)
    if column == 4 and edition == "jarus" and tidy(size) <= COLUMNS[3][0] and tidy(top_speed) <= 125:
        column = 3
    if column == 1 and is_sheltered:
        return Table("3 m with shelter", _SHELTERED, _OF_3_M)
    return None if column is None else _TABLES[column]


def adjacent_reach(top_speed: float) -> float:
    """The m from the operational volume that three minutes of flight cover, held between 5 and 35 km."""
    return min(35_000.0, max(5000.0, 180 * top_speed))
