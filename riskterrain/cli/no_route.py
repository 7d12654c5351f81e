"""What `route` and `reach` say when no flight is possible."""

import re
from collections.abc import Iterator
from typing import Any

from typer import Context

from riskterrain.cli.next_step import SETTINGS, again, given, next_step
from riskterrain.errors import Remedy, setting_of


def leaving_at(context: Context, hour: str | None) -> dict[str, Any]:
    """The flags for another hour on the day that the user gave."""
    day = re.match(r"\s*(\d{4}-\d\d-\d\d)", context.params["when"] or "")
    return {"when": day and day[1], "hour": hour}


def look_at_the_terrain(context: Context) -> str:
    flags = given(context, (*SETTINGS, "legal_ceiling"))
    return next_step("see where the air is open", "view", context.params["folder"], **flags)


def _next(context: Context, remedies: list[str]) -> str:
    """A failure rate or a legal ceiling is never offered to paste, since the user cannot simply choose those."""
    for remedy in (each for each in remedies if isinstance(each, Remedy)):
        if remedy.setting == "hour":
            return again("try a quieter hour", context, best_hour=None, **leaving_at(context, remedy.value))
        if remedy.setting == "speed":
            return again("try a lower speed", context, speed=remedy.value)
        if remedy.setting == "band":
            return again("try at any height", context, band=None)
    return look_at_the_terrain(context)


def refusal(context: Context, result: dict[str, Any]) -> Iterator[str]:
    yield result["reason"]
    if result["remedies"]:
        yield "What would open a route:"
    for remedy in result["remedies"]:
        yield f"  {remedy}" + ", if your aircraft really fails that rarely" * (setting_of(remedy) == "failure_rate")
    yield _next(context, result["remedies"])
