"""The fenced blocks of the manual's pages."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
_FENCE = re.compile(
    r"^```(?P<kind>\w+)(?: file=(?P<file>\S+))?(?: lines=(?P<lines>\d+))?\n(?P<text>.*?)^```", re.M | re.S
)


class Block(NamedTuple):
    page: Path
    kind: str
    text: str
    span: tuple[int, int]  # of the text within the page
    file: str | None  # to which the text is written before later blocks run
    lines: int | None  # the most that an output shows


def pages() -> list[Path]:
    """In the order in which their examples run. The first two make the terrains that the others use."""
    first = [ROOT / "README.md", ROOT / "docs/operator.md"]
    return first + sorted({*ROOT.glob("docs/*.md"), ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"} - {*first})


def blocks(page: Path) -> list[Block]:
    return [
        Block(page, found["kind"], found["text"], found.span("text"), found["file"], int(found["lines"] or 0) or None)
        for found in _FENCE.finditer(page.read_text(encoding="utf-8"))
    ]
