"""`when`, a local date with perhaps a time, which is short for the keys `date`, `day` and `hour`."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.scenario.hours import DAYS

_MOMENT = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:(?:t|\s+)(\d\d?(?::\d\d)?)(?::\d\d(?:\.\d+)?)?)?\s*(z|utc|[-+][\d:]+)?", re.A
)


def kind_of_day(date: datetime.date) -> str:
    return next(kind for kind, weekdays in DAYS.items() if date.weekday() in weekdays)


def _parsed(value: object) -> tuple[datetime.date, str | None]:
    found = _MOMENT.fullmatch(str(value).strip().lower())
    try:
        date = datetime.date.fromisoformat(found[1] if found else "")
    except ValueError:
        date = datetime.date.min
    if not found or not 1970 <= date.year < 2200 or int((found[2] or "0").partition(":")[0]) > 23:
        raise RiskTerrainError(
            f"{str(value)!r:.50} is no date. Write 2027-06-12T21:30, or 2027-06-12 for all that day."
        )
    if found[3]:
        raise RiskTerrainError(
            f"{str(value)!r:.50} has a time zone or a range. Write the local time of the place alone, like "
            "2027-06-12T21:30. For a range, give the date alone and the hours with --hour."
        )
    return date, found[2]


def spelled_out(values: Mapping[str, Any], before: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, without `when`. A date sets the kind of day, unless that is given too, as it is for a holiday.

    `before` are the keys that these override.
    """
    found = {key: value for key, value in values.items() if key != "when"}
    if values.get("when") is not None:
        date, time = _parsed(values["when"])
        if found.get("date") or (time and found.get("hour") is not None):
            raise RiskTerrainError("--when has a date and a time already. With --hour, give it the date alone.")
        found |= {"date": date, "hour": found.get("hour", time or "all")}
    if found.get("date") is None:
        return found
    date, time = _parsed(found["date"])
    if time:
        raise RiskTerrainError("The key date takes no time. Write the two together under the key when.")
    stays = str(before.get("date")) == str(date) or date.weekday() in DAYS.get(str(before.get("day")), ())
    return {"day": before["day"] if stays and "day" in before else kind_of_day(date)} | found | {"date": str(date)}
