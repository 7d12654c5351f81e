"""What would open a route where there is none."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from riskterrain.errors import Remedy
from riskterrain.exposure.layers import factors_over
from riskterrain.flight.search_space import Band
from riskterrain.scenario import Hours
from riskterrain.terrain.airspace import Airspace

Choice = TypeVar("Choice")


def _first(choices: Sequence[Choice], opens: Callable[[Choice], bool]) -> Choice | None:
    """The first that opens a route, of choices that get ever more lenient."""
    return choices[bisect_left(choices[:-1], True, key=opens)] if choices and opens(choices[-1]) else None


def busyness(airspace: Airspace, hours: Hours) -> float:
    """A figure that orders times of day from the quietest."""
    return float(factors_over(airspace.store.layers, hours, airspace.scenario.confidence).max(axis=0).sum())


def _flag(setting: str, value: str, caveat: str = "") -> Remedy:
    return Remedy(f"--{setting.replace('_', '-')} {value}{caveat}", setting, value)


def remedies(airspace: Airspace, speed: float | None, band: Band, opens: Callable[..., bool]) -> Iterator[Remedy]:
    """Single changes that pass a trial. `opens` takes the changed airspace, and any changed options of the route."""
    scenario, now = airspace.scenario, airspace.scenario.hours.start
    busy = [busyness(airspace, Hours(hour, hour + 0.2)) for hour in range(24)]
    quieter: list[int] = []
    for hour in sorted(range(24), key=lambda hour: abs((hour - now + 12) % 24 - 12)):
        if busy[hour] < 0.9 * min((busy[other] for other in quieter), default=busy[int(now) % 24]):
            quieter.append(hour)
    if (found := _first(quieter, lambda hour: opens(airspace.under(hour=hour)))) is not None:
        yield _flag("hour", str(found))
    ceilings = np.linspace(scenario.ceiling, scenario.legal_ceiling, 4, endpoint=False)[::-1].round().tolist()
    if scenario.ceiling > scenario.legal_ceiling and (
        top := _first(ceilings, lambda top: opens(airspace.under(legal_ceiling=top)))
    ):
        yield _flag("legal_ceiling", f"{top:g}", ", where that is permitted")
    rates = [scenario.failure_rate / times for times in (2, 5, 10, 20, 100, 1000)]
    if rate := _first(rates, lambda rate: opens(airspace.under(failure_rate=rate))):
        yield _flag("failure_rate", f"{rate:.3g}")
    slow = max(1.0, scenario.aircraft.min_speed, round((speed or 0) / 3, 1))
    if slow < (speed or 0) and opens(airspace, speed=slow):
        yield _flag("speed", f"{slow:g}")
    if band and opens(airspace, band=None):
        yield Remedy("no --band", "band", None)
