"""json.md, from the meanings in json_keys.toml."""

import tomllib
from pathlib import Path
from typing import Any

from manual.reference.markdown import table

_OPENING = """\
With `--json`, a command prints its result as one JSON object. This page explains the keys of those objects. The
[Python calls](python.md) return dictionaries with the same keys, and the [glossary](../glossary.md) defines the words.

The ending of a key names its unit: `_m` is metres, `_s` is seconds and `_km2` is square kilometres. A height is above
the ground, and a risk is per flight hour, unless its meaning says otherwise. A share is a number from 0 to 1. JSON has
no infinity, so `null` stands both for an infinite value and for one that does not apply."""


def meanings() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def keys_of(entry: dict[str, Any]) -> dict[str, str]:
    """The meaning of each key of a command or a record: its own, and then those that it shares."""
    shared = meanings()["shared"]
    return dict(entry["keys"]) | {key: shared[key] for key in entry.get("shared", "").split()}


def _section(heading: str, entry: dict[str, Any]) -> list[str]:
    rows = [(f"`{key}`", meaning) for key, meaning in keys_of(entry).items()]
    sometimes = [(f"`{key}`", meaning) for key, meaning in entry.get("sometimes", {}).items()]
    return [heading, entry["about"], table(("key", "meaning"), rows + sometimes)]


def blocks() -> list[str]:
    found, data = ["# JSON keys", _OPENING], meanings()
    for name, entry in data["commands"].items():
        found += _section(f"## {name}", entry)
    found.append("## Records inside a result")
    for name, entry in data["records"].items():
        found += _section(f"### {name.replace('_', ' ').capitalize()}", entry)
    return found
