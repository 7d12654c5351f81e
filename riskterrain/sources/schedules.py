"""When a feature holds, as spans of local time on the terrain's date or its kind of day."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from itertools import product
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from riskterrain.errors import RiskTerrainError
from riskterrain.files.dates import HOUR, in_utc, is_short_name, offsets_of, on_the_clock, time_zone
from riskterrain.scenario.hours import DAYS, WEEK, Hours, ScheduledDay
from riskterrain.sources.vector_files import Row, lower_keys
from riskterrain.sources.vectors import is_blank

_EVERY_DAY = tuple(range(7))
_DAYLIGHT = {("BMCT", "SS"), ("BMCT", "EECT"), ("SR", "SS"), ("SR", "EECT"), ("", "")}  # the events of one day
_CLOCK = re.compile(r"(\d\d?)(?::(\d\d))?(?::(\d\d)(?:\.\d+)?)?\s*([ap]m)?\s*(z|utc|[-+]\d\d:?\d\d)?", re.A)


class Window(NamedTuple):
    """Hours from the start of each of some days of the week. `offset` is from UTC, and None for local time.

    It holds no earlier than `since` and no later than `until`.
    """

    days: tuple[int, ...] = _EVERY_DAY
    start: float = 0.0
    end: float = 24.0
    offset: float | None = None
    since: datetime = datetime.min.replace(tzinfo=UTC)
    until: datetime = datetime.max.replace(tzinfo=UTC)


def _first(row: Row, *keys: str) -> Any:
    return next((row[key] for key in keys if not is_blank(row.get(key))), None)


def _days(value: Any) -> tuple[int, ...]:
    text = (" ".join(map(str, value)) if isinstance(value, list) else str(value or "any")).lower()
    found: list[int] = []
    names = [name[:2] for name in WEEK]
    for first, last in re.findall(r"([^\s,;/\u2013-]+)(?:\s*[\u2013-]\s*(\w+))?", text):
        if first in ("any", "all", "daily") or first.removesuffix("s") in DAYS:
            found += DAYS.get(first.removesuffix("s"), _EVERY_DAY)
        else:
            if not all(any(day.startswith(name.removesuffix("s")) for day in WEEK) for name in (first, last or first)):
                raise ValueError(first)
            start, end = (names.index(name[:2]) for name in (first, last or first))
            found += [(start + step) % 7 for step in range((end - start) % 7 + 1)]
    return tuple(found) or _EVERY_DAY


def _clock(value: Any) -> tuple[float, float | None]:
    """The hour, and its offset from UTC if it has one."""
    if not (found := _CLOCK.fullmatch(str(value).strip().lower())) or int(found[1]) > 24:
        raise ValueError(value)
    hour = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
    zone = (found[5] or "").replace(":", "")
    offset = float(f"{zone[0]}1") * (int(zone[1:3]) + int(zone[3:]) / 60) if zone[:1] in ("+", "-") else 0.0
    return hour + int(found[2] or 0) / 60 + int(found[3] or 0) / 3600, offset if zone else None


def _is_moment(value: Any) -> bool:
    return len(str(value)) > 9 and str(value)[:4].isdigit()


def _within(window: Window, since: Any, until: Any) -> Window:
    """The window, limited to two moments. One that states no time zone may be in any, and a date lasts all day."""
    for key, value, grace in (("since", since, -15), ("until", until, 13 + 24 * (len(str(until)) < 11))):
        if _is_moment(value) and 1900 < (moment := datetime.fromisoformat(str(value))).year < 2200:
            moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC) + grace * HOUR
            window = window._replace(since=moment) if key == "since" else window._replace(until=moment)
    return window


def _between(start: Any, end: Any, days: tuple[int, ...]) -> Window:
    """Two times of day, or two moments. A span of a day or more, or one with an open end, holds all day."""
    if start is None or end is None:
        return _within(Window(days), start, end)
    if _is_moment(start):
        first, last = (datetime.fromisoformat(str(each)) for each in (start, end))
        last += timedelta(days=len(str(end)) < 11)  # a date lasts all day
        hour, span, shift = first.hour + first.minute / 60, (last - first) / timedelta(hours=1), first.utcoffset()
        offset = None if shift is None else shift / timedelta(hours=1)
        window = Window(days, hour, hour + span, offset) if 0 < span < 24 else Window(days)
        return _within(window, start, end) if span > 0 else window
    (hour, offset), (until, later) = _clock(start), _clock(end)
    offset = later if offset is None else offset
    return Window(days, hour, until if until > hour else until + 24, offset)


def _has_ended(period: Row, today: date) -> bool:
    """Whether a period ended before today. Two days' grace covers a date with no time or no time zone."""
    end = period.get("enddatetime")
    return bool(end) and datetime.fromisoformat(str(end)).date() < today - timedelta(days=2)


def _of_geozone(periods: Any, today: date) -> Iterator[Window]:
    """The windows in the applicability of an ED-269 or ED-318 zone.

    A time with no time zone may be local or in UTC, so it gets a window for each. A period that goes by the sun holds
    all day, and the next day too if it may last through the night.
    """
    for period in map(lower_keys, periods if isinstance(periods, list) else [periods]):
        if str(period.get("permanent")).upper() in ("YES", "TRUE"):
            yield Window()
        elif not _has_ended(period, today):
            daily = _first(period, "schedule", "dailyperiod")
            whole = [{"starttime": period.get("startdatetime"), "endtime": period.get("enddatetime")}]
            for each in map(lower_keys, [daily] if isinstance(daily, dict) else daily or whole):
                window = _between(_first(each, "starttime"), _first(each, "endtime"), _days(each.get("day")))
                if (str(each.get("startevent") or ""), str(each.get("endevent") or "")) not in _DAYLIGHT:
                    window = Window(window.days, 0.0, 48.0)
                window = _within(window, period.get("startdatetime"), period.get("enddatetime"))
                yield from {window, window._replace(offset=window.offset or 0.0)}


def _span(text: str, days: tuple[int, ...]) -> Window:
    """Such as `18-23`, `8am-5pm` or `0800-1700`. A lone hour lasts for one, and `6-6` all day."""
    if text in ("all", "24", "24/7", "always", "all day", "daily"):
        return Window(days)
    start, *end = re.split(r"\s*(?:[-\u2013]|\bto\b)\s*", re.sub(r"\b([012]\d)([0-5]\d)\b", r"\1:\2", text), maxsplit=1)
    if "m" not in text:
        start, *end = (str(Hours.parse(each)) if each != "24" else each for each in (start, *end))
    return _between(start, end[0], days) if end else Window(days, _clock(start)[0], _clock(start)[0] + 1)


def _stated_offsets(name: str, place: tuple[float, float]) -> list[float | None]:
    """The offsets from UTC, in hours, that a named time zone may have. None stands for the place's own time."""
    if name.lower() in ("none", "local", "local time", "lt", "loc"):
        return [None]
    if fixed := re.fullmatch(r"(?i)(?:utc|gmt|z|zulu)?\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?", name):
        return [float(f"{fixed[1] or ''}1") * (int(fixed[2] or 0) + int(fixed[3] or 0) / 60)]
    try:
        own = offsets_of(ZoneInfo(name))
    except (LookupError, ValueError, OSError):
        own = set()
    if is_short_name(name, time_zone(*place)):  # such as EST, which people write all the year round
        return [None, *own]
    if not own:
        raise ValueError(name)
    return [None] if own == offsets_of(time_zone(*place)) else [*own]


def _windows(row: Row, place: tuple[float, float], today: date) -> list[Window]:
    if periods := _first(row, "limitedapplicability", "applicability"):
        return list(_of_geozone(periods, today))
    days, hours = _days(_first(row, "days", "day")), _first(row, "hours", "hour")
    start, end = (
        _first(row, name, f"{name}_time", f"{name}time", other) for name, other in (("start", "from"), ("end", "to"))
    )
    text = re.sub(r"(?<![a-z])(utc|z|h|hrs|hours)\b", "", str(hours).lower())
    found = [] if hours is None else [_span(part.strip(), days) for part in re.split("[,;]", text)]
    if not found or ((start or end) and re.fullmatch(r"[\d.\s]+", text)):  # beside these, it may be a duration
        found.append(_between(start, end, days))
    elif _is_moment(start) and _is_moment(end):
        with suppress(ValueError, TypeError):  # the hours stand by themselves
            found += [once for once in [_between(start, end, days)] if once.end - once.start < 24]
    zone = "utc" if re.search(r"(?i)(utc|\dz)\b", str(hours)) else str(_first(row, "timezone", "time_zone", "tz"))
    offsets = _stated_offsets(zone.strip(), place)
    return [each._replace(offset=own if each.offset is None else each.offset) for each in found for own in offsets]


def _on_kind_of_day(window: Window, kind: str, zone: tzinfo) -> Iterator[tuple[float, float]]:
    """The spans of a window in hours from the start of any day of a kind, both in winter and in summer."""
    shifts = {0.0} if window.offset is None else {local - window.offset for local in offsets_of(zone)}
    for weekday, week, shift, own in product(window.days, (-7, 0, 7), shifts, DAYS[kind]):
        begin = 24 * (weekday + week - own) + shift
        yield begin + window.start, begin + window.end


def _on_date(window: Window, today: date, zone: tzinfo) -> Iterator[tuple[float, float]]:
    """The spans of a window in hours from the start of a date, as the local clock shows them."""
    own = zone if window.offset is None else timezone(window.offset * HOUR)
    for day in (today + timedelta(days=step) for step in range(-3, 4)):
        first, last = in_utc(day, window.start, window.end, own)
        if day.weekday() in window.days and (first := max(first, window.since)) < (last := min(last, window.until)):
            yield on_the_clock(first, last, zone, today)


def spans_of(row: Row, scheduled: ScheduledDay, place: tuple[float, float]) -> list[str]:
    """The spans of local time in which a feature holds, such as `9-17` or `all`.

    There are none if it has ended or holds on other days. Raises ValueError if its schedule cannot be read.
    """
    day, until = scheduled
    try:
        windows = _windows(row, place, date.today() if isinstance(day, str) else day)
    except (RiskTerrainError, ValueError, TypeError, OverflowError):
        raise ValueError(
            "its days or hours should be like mon-fri, 18-23, 17:30-19 or all, "
            "and its time zone like UTC+1 or Europe/London"
        ) from None
    found = set()
    for window in windows:
        if window[1:] == Window()[1:] and len(set(window.days)) == 7:
            return ["all"]
        if abs(window.offset or 0) >= 24:
            raise ValueError("its offset from UTC is over a day")
        zone = time_zone(*place)
        for start, end in _on_kind_of_day(window, day, zone) if isinstance(day, str) else _on_date(window, day, zone):
            first, last = max(start, 0), min(end, until)
            found |= {Hours.spanning(first, last)} if first < last else set()
    return _joined(found)


def note_schedule(row: Row, spans: list[str], place: tuple[float, float], notes: Counter[str]) -> None:
    """Count a feature whose `spans` differ on other days, since a terrain then cannot answer for those."""
    usual = [spans_of(row, ScheduledDay(kind), place) for kind in ("weekday", "saturday", "sunday")]
    notes["schedules_by_day"] += any(each != spans for each in usual)
    notes["schedules_ended"] += not any(usual)


def _joined(spans: set[Hours]) -> list[str]:
    """The same times, as spans that do not overlap."""
    joined: list[list[float]] = []
    for start, end in sorted((start + shift, end + shift) for start, end in spans for shift in (-24, 0, 24)):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    return [str(Hours.spanning(start, end)) for start, end in joined if 0 <= start < 24 or end - start >= 24]
