"""What the columns of a table of counts hold. One that is not understood is left out, and the table names it."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from riskterrain.files.names import axis_of, words_of
from riskterrain.files.notes import listed
from riskterrain.files.table import BLANKS, Table
from riskterrain.files.values import factor_in, split_unit
from riskterrain.grid import Array
from riskterrain.scenario.hours import WEEK

DAY_KINDS = {name[:size]: name if number > 4 else "weekday" for number, name in enumerate(WEEK) for size in (3, None)}
DAY_KINDS |= {name + plural: name for name in ("weekday", "weekend") for plural in ("", "s")}
SENSORS = ("sensor", "sensor_name", "sensor_id", "location", "location_id", "site", "site_id", "station", "name")
LABELS = ("", "year", "month", "week", "id", "index", "no", "nr", "row", *SENSORS)
_HOURS = ("hour", "hourday", "hr", "hh", "stunde", "hora", "heure", "time", "uhrzeit", "zeit")
_DATES = ("datetime", "timestamp", "date", "datum", "fecha", "day", "dayofweek", "weekday", "dow")
_NOT_WHEN = words_of("per end to until updated created type")
_PEOPLE = words_of("pedestrian pedestrians ped peds people persons person walkers footfall foot visitors passanten")
_VEHICLES = words_of("vehicle vehicles veh car cars traffic kfz motor")
_NUMBERS = words_of("count counts total totals value volume vol flow anzahl")
_DIRECTIONS = words_of(
    "in out inbound outbound direction dir north south east west northbound southbound eastbound westbound"
)
_OTHER_THINGS = words_of(
    "bike bikes bicycle bicycles cycle cycles cyclist cyclists scooter scooters id code year month week minute minutes "
    "temp temperature rain rainfall precipitation snow wind humidity pressure cloud clouds weather sun holiday "
    "duration interval speed occupancy percent pct quality status flag surveys x y easting northing"
)


def _rank_of_column(name: str, words: Sequence[str]) -> int | None:
    """How well a name fits one of the `words`, where lower is better. None if it does not fit."""
    own = words_of(name)
    if own & (_NOT_WHEN | _PEOPLE | _VEHICLES) or (own & _NUMBERS and "date" not in own):
        return None
    return min((rank + 100 * (len(own) > 1) for rank, word in enumerate(words) if word in own), default=None)


def hour_rank(name: str) -> int | None:
    return None if "date" in words_of(name) else _rank_of_column(name, (*_HOURS, "start", "from"))


def date_rank(name: str) -> int | None:
    return None if hour_rank(name) is not None else _rank_of_column(name, _DATES)


def hour_columns(names: Sequence[str]) -> dict[int, int]:
    """The column of each hour, in a table that has a day in each row."""
    found = [re.fullmatch(r"(?:h|hr|hour)?_?([0-9][0-9]?)(_00.*|h|_[0-9]{1,2}h?)?", name) for name in names]
    hours = {int(name[1]) % 24: index for index, name in enumerate(found) if name}
    return hours if len(hours) == 24 else {}


def key_columns(names: Sequence[str]) -> list[int]:
    """The columns that say when a row was counted."""
    when = [i for i, name in enumerate(names) if name == "period" or {hour_rank(name), date_rank(name)} != {None}]
    return when or list(hour_columns(names).values())


def read_columns(table: Table, columns: Sequence[int]) -> Array:
    """Counts as (rows, columns), with NaN for a gap."""
    values = np.transpose([table.numbers(column, blanks=True, whole=True) for column in columns])
    for row, column in np.argwhere(values < 0)[:1]:
        raise table.error(row, columns[column], "is negative")
    return np.asarray(values * [factor_in(table.columns[column]) for column in columns])


def _free(table: Table) -> dict[int, set[str]]:
    """The words of each column that holds numbers and is not known for something else."""
    found = {}
    for index, name in enumerate(table.columns):
        cells = (row[index] for row in table.rows if row[index].lower() not in BLANKS)
        is_numeric = any(not rest and digits[-1:].isdigit() for digits, rest in map(split_unit, islice(cells, 20)))
        is_known = index in table.read or axis_of(name) or name in LABELS
        if not is_known and not words_of(re.sub(r"\d+_?minutes?", "", name)) & _OTHER_THINGS and is_numeric:
            found[index] = words_of(name)
    return found


def day_columns(table: Table) -> dict[int, str]:
    """The day of each column, in a table that has a column for each."""
    free = _free(table)
    found = {index: words & DAY_KINDS.keys() for index, words in free.items()}
    found = {index: days for index, days in found.items() if len(days) == 1}
    is_alone = len(found) == 1 and len(free) > 1  # such as the number of the weekday
    return {} if is_alone else {index: days.pop() for index, days in found.items()}


def _named(table: Table, columns: dict[int, set[str]]) -> list[int]:
    """Of columns that are all named for one target: the plain one, the total, or else the parts."""
    plain = [index for index in columns if table.columns[index] in ("count", "vehicles", "pedestrians", "people")]
    totals = [index for index, words in columns.items() if words & {"total", "totals", "all"}]
    whole = [
        index for index, words in columns.items() if words <= {*_PEOPLE, *_VEHICLES, *_NUMBERS, "per", "hour", "h"}
    ]
    whole = [index for index in whole if not re.search(r"\d", table.columns[index])]
    return [table.unique(found[0])] if (found := plain or totals or whole) else list(columns)


def _sensors(table: Table, columns: list[int], hours: Array) -> list[int]:
    """Of columns with names of their own, those that look like counts: never negative, and far lower at some hour."""
    values = np.transpose([table.numbers(column, blanks=True, whole=True) for column in columns])
    known = ~np.isnan(values)
    means = np.array(
        [np.nansum(values[hours == h], axis=0) / known[hours == h].sum(axis=0).clip(1) for h in set(hours)]
    )
    swings = ~(values < 0).any(axis=0) & (means.min(axis=0) <= 0.55 * means.max(axis=0))
    kept = [column for column, is_kept in zip(columns, swings, strict=True) if is_kept] or columns[: len(columns) == 1]
    table.read.difference_update(set(columns) - set(kept))
    if len(kept) > 1:
        names = listed(table.columns[column] for column in kept)
        table.warnings.append(
            f"These columns of {table.path.name} are taken as sensors that count people: {names}. "
            "--columns count=NAME chooses one."
        )
    return kept


def count_columns(table: Table, hours: Array) -> dict[str, list[int]]:
    """The columns of counts for pedestrians, vehicles or both. If none is named for them, each is a sensor."""
    free = {index: words for index, words in _free(table).items() if table.columns[index] != "weekday"}
    cars = {index: words for index, words in free.items() if words & _VEHICLES and not words & _PEOPLE}
    people = {index: words for index, words in free.items() if words & _PEOPLE}
    if not people:
        unnamed = {index: words for index, words in free.items() if index not in cars}
        people = {index: words for index, words in unnamed.items() if words & _NUMBERS}
        people = people or {index: words for index, words in unnamed.items() if words and words <= _DIRECTIONS}
        people = {index: words for index, words in people.items() if not (cars and "total" in words)}
    found = {target: _named(table, each) for target, each in (("pedestrians", people), ("vehicles", cars)) if each}
    if not found and free:
        found = {"pedestrians": _sensors(table, list(free), hours)}
    if not found or not all(found.values()):
        raise table.lacks("counts", "count")
    return found


def are_parts(table: Table, columns: Sequence[int]) -> bool:
    """Whether these columns are the directions or lanes of one site, and not sensors."""
    return all(words_of(table.columns[each]) & {*_DIRECTIONS, *_NUMBERS, *_PEOPLE, *_VEHICLES} for each in columns)


def by_mode(table: Table, values: dict[str, Array]) -> dict[str, Array]:
    """Where a column says what each row counts, people and vehicles get their own rows, and others are left out."""
    column = next(
        (i for i, name in enumerate(table.columns) if words_of(name) & {"mode", "class", "type", "user"}), None
    )
    kinds = [words_of(row[column].lower()) for row in table.rows] if column is not None else []
    if len(values) != 1 or not any(words & (_PEOPLE | _VEHICLES | _OTHER_THINGS) for words in kinds):
        return values
    (counts,), texts = values.values(), table.texts(column)
    if len(counts) != len(kinds):
        return values
    people, cars = (np.array([bool(words & known) for words in kinds]) for known in (_PEOPLE, _VEHICLES))
    if others := listed(text for text, is_known in zip(texts, people | cars, strict=True) if not is_known):
        table.warnings.append(
            f"Rows of {table.path.name} that count neither people nor vehicles are left out: {others}."
        )
    found = {"pedestrians": people, "vehicles": cars & ~people}
    if not (people | cars).any():
        raise table.lacks("counts of people or vehicles", "count")
    return {target: np.where(own[:, None], counts, np.nan) for target, own in found.items() if own.any()}
