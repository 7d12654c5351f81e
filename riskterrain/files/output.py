"""Outputs that appear whole or not at all."""

import json
import math
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError

FilePath = str | PathLike[str]


def require_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace a result without leave."""
    if path.exists() and not overwrite:
        raise RiskTerrainError(f"{path} exists. Pass --overwrite to replace it, or choose another name.")


@contextmanager
def staged(path: Path, *, overwrite: bool, marker: str | None = None) -> Iterator[Path]:
    """Yield a path to write in place of `path`; move it there, with any side files, when all went well.

    An existing folder is replaced only when it holds a file named `marker`, which shows that it is
    an earlier output of the same kind.
    """
    require_free(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".riskterrain-") as scratch:
        new = Path(scratch, "new")
        new.mkdir()
        yield new / path.name
        written = sorted(new.iterdir(), key=lambda item: item.name == path.name)
        for item in written:
            target = path.parent / item.name
            require_free(target, overwrite)
            if target.is_dir() and not (marker and (target / marker).is_file()):
                raise RiskTerrainError(f"{target} is a folder with other content. Choose another name.")
        for item in written:
            target = path.parent / item.name
            if item.is_dir() and target.exists():
                target.rename(Path(scratch, "old"))
            item.replace(target)


def plain(value: Any) -> Any:
    """A value as JSON can hold it: NumPy types become Python's, and infinities null."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def to_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def write_json(path: Path, value: Any, indent: int | None = 2) -> None:
    """Write strict JSON."""
    path.write_text(to_json(value, indent) + "\n", encoding="utf-8")


def require_ending(path: Path, endings: Collection[str]) -> str:
    """The file's ending in lower case, which must be one of these."""
    if path.suffix.lower() not in endings:
        raise RiskTerrainError(f"The ending of {path.name} names no format for this. Use one of {' '.join(endings)}.")
    return path.suffix.lower()
