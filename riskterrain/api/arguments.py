"""What a caller passes, turned into what the command line's parser would give."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import overload

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import FilePath
from riskterrain.grid import parse_numbers

Numbers = str | Sequence[float]  # numbers, or text with commas between them


def as_band(band: Numbers | None) -> tuple[float, float] | None:
    if band is None:
        return None
    low, high = parse_numbers(band, "LOW,HIGH", (2,))
    return low, high


def as_path(path: FilePath | None) -> Path | None:
    return None if path is None else Path(path)


@overload
def as_number(value: float, name: str) -> float: ...
@overload
def as_number(value: float | None, name: str) -> float | None: ...
def as_number(value: float | None, name: str) -> float | None:
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError):
        raise RiskTerrainError(f"{name} must be a number, not {value!r:.60}.") from None
