"""Times of day: `17`, `17:30`, `9-17` (which may pass midnight) or `all`."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from riskterrain.errors import RiskTerrainError

# Not `calendar.day_name`, which is in the language of the host program's locale.
WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# The days of the week that each kind of day stands for, from Monday.
DAYS = {"weekday": (0, 1, 2, 3, 4), "saturday": (5,), "sunday": (6,), "weekend": (5, 6)}
PAST_MIDNIGHT = 6.0  # hours of the next day that a flight may reach


class ScheduledDay(NamedTuple):
    """The date or the kind of day for which schedules are read, up to `until` hours after its start."""

    which: datetime.date | str
    until: float = 24 + PAST_MIDNIGHT

    def __str__(self) -> str:
        return f"a {self.which}" if isinstance(self.which, str) else str(self.which)


class Hours(NamedTuple):
    """A closed span of local time in hours; `end` exceeds 24 when it passes midnight."""

    start: float
    end: float

    @classmethod
    def parse(cls, value: object) -> "Hours":
        """Read any spelling of an hour or a range."""
        text = value.strftime("%H:%M") if isinstance(value, datetime.time) else str(value).strip().lower()
        if text == "all":
            return cls(0.0, 24.0)
        times = [_time(part.strip()) for part in re.split("[-\u2013]", text)]
        if len(times) > 2 or not all(0 <= time <= 24 for time in times):
            raise RiskTerrainError(f"{value!r} is no hour. Write 17, 17:30, 9-17 or all.")
        start, end = times[0], times[-1]
        if start == 24:
            start, end = 0.0, end % 24
        return cls(start, end + 24 if end < start else end)

    @classmethod
    def spanning(cls, start: float, end: float) -> "Hours":
        """The whole minutes that hold a span of any length."""
        first, last = math.floor(start * 60 + 1e-6), math.ceil(end * 60 - 1e-6)
        if last - first >= 1440:
            return cls(0.0, 24.0)
        return cls(first % 1440 / 60, (first % 1440 + last - first) / 60)

    def __str__(self) -> str:
        if self.end - self.start >= 24:
            return "all"
        end = self.end - 24 if self.end > 24 else self.end
        return "-".join(dict.fromkeys(_clock(time) for time in (self.start, end)))

    def holds(self, time: float) -> bool:
        """Whether a time of day falls in the span."""
        return (time - self.start + 1e-9) % 24 <= self.end - self.start + 2e-9

    @property
    def corners(self) -> list[float]:
        """The ends and the whole hours between them: where anything linear in the profiles can peak."""
        return sorted({self.start, self.end, *range(math.ceil(self.start), math.floor(self.end) + 1)})

    def peak(self, profile: Sequence[float]) -> float:
        """The highest factor of a 24-hour profile in the span."""
        return max(factor_at(profile, time) for time in self.corners)


def departures(value: object) -> list[str]:
    """Each time of a list such as `8,12:30,17`. A range in it stands for its start and every hour after that."""
    parts = value if isinstance(value, Iterable) and not isinstance(value, str) else str(value).split(",")
    times = [start + step for start, end in map(Hours.parse, parts) for step in range(int(end - start + 1e-9) + 1)]
    if not times:
        raise RiskTerrainError("There is no hour to choose from. Write 6-22, 8,12,17 or all.")
    return list(dict.fromkeys(_clock(time % 24) for time in times))


def share_a_day(one: str, other: str) -> bool:
    """Whether two kinds of day have a day of the week in common."""
    return bool({*DAYS[one]} & {*DAYS[other]})


def factor_at(profile: Sequence[float], time: float) -> float:
    """A 24-hour profile at any time, linear between the hours."""
    hour, share = divmod(time, 1)
    return profile[int(hour) % 24] * (1 - share) + profile[int(hour + 1) % 24] * share


def _time(text: str) -> float:
    if clock := re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::00)?", text):
        return int(clock[1]) + int(clock[2]) / 60
    # `17.30` could be half past or 17.3 hours, so only halves pass as decimals.
    return float(text) if re.fullmatch(r"\d{1,2}(\.(00?|5))?", text) else -1.0


def _clock(time: float) -> str:
    hours, minutes = divmod(round(time * 60), 60)
    return f"{hours}:{minutes:02d}" if minutes else str(hours)
