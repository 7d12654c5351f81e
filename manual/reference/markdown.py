"""The pieces of Markdown that the pages share."""

import inspect
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "under", "le": "at most"}


def prose(text: str) -> str:
    """One line, in which Markdown takes nothing outside backticks for a tag or for emphasis."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [part.replace("<", "&lt;").replace("*", r"\*") for part in parts[::2]]
    return "`".join(parts)


def sentence(text: str | None) -> str:
    """A description as a sentence. A first word that is a unit or a name in the code keeps its case."""
    if not (text := prose(text or "")):
        return ""
    if re.match(r"(?!(m|km|kg|ardupilot|px4)\b)[a-z]+(?![\w/]|\.\w)", text):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def paragraphs(docstring: str | None) -> list[str]:
    """A docstring's paragraphs. A doctest stays one."""
    parts = inspect.cleandoc(docstring or "").split("\n\n")
    return [
        fence("pycon", re.sub(r" *# doctest:.*", "", part)) if part.startswith(">>>") else prose(part) for part in parts
    ]


def fence(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing, if there are no rows."""
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in [header, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]]) if lines[1:] else ""


def number(value: float) -> str:
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.6g}")


def literal(value: Any) -> str:
    """A value as TOML has it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else number(value)


def choices(names: Iterable[object]) -> str:
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} or {last}" if others else last


def span(bounds: Mapping[str, float], unit: str = "") -> str:
    """The range that `gt`, `ge`, `lt` and `le` allow, in words."""
    if bounds.keys() == {"ge", "le"}:
        words = f"{number(bounds['ge'])} to {number(bounds['le'])}"
    else:
        words = " and ".join(f"{word} {number(bounds[key])}" for key, word in _BOUNDS.items() if key in bounds)
    return words and f"{words} {unit}".strip()
