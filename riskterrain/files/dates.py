"""A column of dates in any common spelling."""

import re
from datetime import datetime

from riskterrain.files.table import Table

_YEAR_LAST = re.compile(r"(?<![\d:./-])(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)\b")


def read_dates(table: Table, column: int) -> list[datetime]:
    """The whole column decides whether the day or the month comes first; if it cannot, that is an error."""
    from dateutil import parser

    cells = [row[column] for row in table.rows]
    numeric = {index: found for index, cell in enumerate(cells) if (found := _YEAR_LAST.search(cell))}
    day_first = any(int(found[1]) > 12 or found[2] == "." for found in numeric.values())
    month_first = any(int(found[3]) > 12 for found in numeric.values())
    differ = [index for index, found in numeric.items() if int(found[1]) != int(found[3])]
    if differ and day_first == month_first:
        raise table.error(differ[0], column, "may have the day or the month first; write dates as 2024-03-31")
    parsed: dict[str, datetime] = {}
    for index, cell in enumerate(cells):
        if cell in parsed:
            continue
        try:
            first, second = (
                parser.parse(cell, dayfirst=day_first and index in numeric, default=datetime(year, year, year))
                for year in (1, 2)
            )
        except (ValueError, OverflowError):
            raise table.error(index, column, "is not a date, like 2024-03-31") from None
        if first != second:  # a part of it came from the default
            raise table.error(index, column, "is not a whole date, like 2024-03-31")
        parsed[cell] = first
    return [parsed[cell] for cell in cells]
