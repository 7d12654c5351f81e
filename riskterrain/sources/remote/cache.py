"""Replies that are kept on disk, each with the day of its download."""

import hashlib
import json
import os
import tempfile
import zlib
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple


class Entry(NamedTuple):
    content: bytes
    day: date


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("RISKTERRAIN_CACHE") or user_cache_path("riskterrain"))


def _digest(key: list[Any]) -> str:
    return hashlib.sha256(json.dumps(key).encode()).hexdigest()[:32]


class Shelf:
    """The entries under one key, by label. A file has a line with its day and its checksum, and then the reply."""

    def __init__(self, kind: str, key: list[Any]) -> None:
        self.folder = cache_folder() / kind / _digest(key)

    def labels(self) -> list[str]:
        """The labels of the entries, the newest first."""
        found = []
        for file in self.folder.glob("*.reply"):
            with suppress(OSError):
                found.append((file.stat().st_mtime_ns, file.stem))
        return [label for _, label in sorted(found, reverse=True)]

    def get(self, label: str) -> Entry | None:
        """An entry, or None if it is missing or damaged."""
        with suppress(OSError, ValueError), (self.folder / f"{label}.reply").open("rb") as file:
            (day, checksum), content = file.readline(80).decode().split(), file.read()
            return Entry(content, date.fromisoformat(day)) if int(checksum) == zlib.crc32(content) else None
        return None

    def put(self, label: str, entry: Entry) -> None:
        """Store an entry. A cache that cannot be written does not stop the run."""
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
                with (new := Path(scratch, "new")).open("wb") as file:
                    file.write(f"{entry.day} {zlib.crc32(entry.content)}\n".encode())
                    file.write(entry.content)
                new.replace(self.folder / f"{label}.reply")

    def drop(self, label: str) -> None:
        with suppress(OSError):
            (self.folder / f"{label}.reply").unlink()


def has_first_format() -> bool:
    return any(cache_folder().glob("*.json"))


def first_format(key: list[Any]) -> Entry | None:
    """What release 0.1 cached under a key, as JSON."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        entry = json.loads((cache_folder() / f"{_digest(key)}.json").read_bytes())
        return Entry(json.dumps(entry["content"]).encode(), date.fromisoformat(entry["day"]))
    return None
