"""The pages of docs/reference, which are made from the code. `python -m manual.reference` writes them."""

from collections.abc import Callable
from pathlib import Path

from manual.reference import commands, http, json_keys, operation, python, scenario

FOLDER = Path(__file__).parents[2] / "docs/reference"
RENEW = "python -m manual.reference"
PAGES: dict[str, Callable[[], list[str]]] = {
    "commands.md": commands.blocks,
    "scenario.md": scenario.blocks,
    "operation.md": operation.blocks,
    "json.md": json_keys.blocks,
    "python.md": python.blocks,
    "http.md": http.blocks,
}


def text_of(name: str) -> str:
    notice = f"<!-- Made from the code by `{RENEW}`. Change the code, and run that again. -->"
    return "\n\n".join(filter(None, [*PAGES[name](), notice])) + "\n"
