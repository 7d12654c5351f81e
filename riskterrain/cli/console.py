"""Printing. Results go to stdout; progress and warnings to stderr."""

import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from riskterrain.files.output import to_json
from riskterrain.files.text import printable
from riskterrain.sources.credit import brief

_CAUSES = {
    "individual": "individual risk",
    "collective": "collective risk",
    "collective_vehicles": "collective risk to vehicles",
    "head_height": "head height above people or vehicles",
    "unknown": "ground with no data",
}


def say(text: str = "", *, error: bool = False) -> None:
    """Print text as text: with no control codes, and with a stand-in for what the terminal cannot show."""
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def rows(pairs: Iterable[tuple[str, object]]) -> Iterator[str]:
    pairs = list(pairs)
    width = max(len(name) for name, _ in pairs)
    return (f"  {name:{width}}  {value}" for name, value in pairs)


def report(
    result: Mapping[str, Any], as_json: bool, lines: Callable[[Any], Iterable[str]], *, warn: bool = True
) -> None:
    for warning in result.get("warnings", ()) if warn else ():
        say(f"Warning: {warning}", error=True)
    say(to_json(result) if as_json else "\n".join(lines(result)))


def metres(height: float | None, ceiling: float) -> str:
    """A clearance, which may not be reached."""
    return f"{height:.1f} m" if height is not None and math.isfinite(height) else f"not reached under {ceiling:g} m"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def warned(result: Mapping[str, Any]) -> str:
    """For the sentence that gives an answer, because the warnings themselves go to stderr."""
    return f", with {counted(len(result['warnings']), 'warning')}" if result.get("warnings") else ""


def clock_time(hour: str) -> str:
    """A scenario's hour by the clock: 6 is 'at 06:00', and 9-17 is 'between 09:00 and 17:00'."""
    from riskterrain.scenario import Hours

    start, end = (round(60 * each) for each in Hours.parse(hour))
    first, last = (f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in (start, end))
    return "at any hour" if end - start >= 24 * 60 else f"at {first}" if start == end else f"between {first} and {last}"


def plain_cause(cause: str) -> str:
    """What forbids air, in words."""
    return _CAUSES.get(cause, cause.replace("_", " "))


def conditions(assumes: list[str]) -> list[str]:
    return ["This holds only if the following is true:", *(f"  {text}" for text in assumes)]


def short_credit(result: Mapping[str, Any]) -> str:
    return f"The risk counts {result['harm']}. Map {brief(result['credit'])}."


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("Warning: " * (record.levelno >= logging.WARNING) + record.getMessage(), error=True)


@contextmanager
def show_log() -> Iterator[None]:
    logger, handler = logging.getLogger("riskterrain"), _Messages()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """One bar for each stage, or one line where stderr is no terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console, tasks = Console(stderr=True), {}
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bars:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
                if not console.is_terminal:
                    say(f"{stage} ...", error=True)
            bars.update(tasks[stage], completed=done, total=total)

        yield show
