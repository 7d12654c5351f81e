"""Telling the files of an earlier output from a user's. What cannot be shown to be ours is the user's."""

import hashlib
import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

_FACTS = {"crs", "origin", "height_datum", "harm", "credit"}  # keys that every release has written
_HEAD = 1 << 24  # bytes of a file that are looked at


def is_file(path: Path) -> bool:
    """Whether it is a plain file. A link does not count, since no output has one."""
    return path.is_file() and not path.is_symlink()


def is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def is_taken(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def head(path: Path) -> bytes:
    """The start of a file; nothing if it cannot be read."""
    try:
        if not is_file(path):
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD)
    except OSError:
        return b""


def digest(path: Path) -> str | None:
    """The SHA-256 that shows later that a file is still as it was written; None if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def unchanged(path: Path, written: object) -> set[Path]:
    """A file with its facts, unless the user has put something with another digest there. Then both are theirs."""
    if not is_taken(path):
        return earlier_facts(path)
    return {path} | earlier_facts(path) if is_file(path) and digest(path) == str(written) else set()


def content(path: Path) -> Any:
    """The JSON in a file, or None."""
    try:
        return json.loads(head(path))
    except (ValueError, RecursionError):
        return None


def are_facts(value: Any) -> bool:
    """Whether this is what an output states about itself."""
    return isinstance(value, dict) and value.keys() >= _FACTS


def side_file(path: Path) -> Path:
    """Where an output's facts go."""
    return path.with_name(f"{path.name}.json")


def companion(path: Path, label: str) -> Path:
    """Where an output goes that belongs with the one at `path`."""
    return path.with_name(f"{path.stem}-{label}{path.suffix}")


def earlier_facts(path: Path) -> set[Path]:
    """The file of facts beside an output, if there is one."""
    side = side_file(path)
    return {side} if are_facts(content(side)) else set()


def matching(folder: Path, pattern: str) -> set[Path]:
    """The files whose path within a folder fits a regular expression."""
    fits = re.compile(pattern).fullmatch
    return {file for file in folder.rglob("*") if fits(file.relative_to(folder).as_posix()) and is_file(file)}


def divided(item: Path, own: Collection[Path]) -> tuple[list[Path], list[Path]]:
    """The largest parts of a file or folder that are wholly `own`, and those that have nothing of it."""
    if item in own:
        return [item], []
    parts = [divided(child, own) for child in sorted(item.iterdir())] if is_folder(item) else []
    ours, others = ([path for part in parts for path in part[side]] for side in (0, 1))
    if not ours:
        return [], [item]
    return (ours, others) if others else ([item], [])
