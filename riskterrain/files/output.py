"""Outputs that appear whole or not at all."""

import errno
import json
import math
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.files.ownership import divided, earlier_facts, is_taken

FilePath = str | PathLike[str]
NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk is full as far as your quota goes",
    errno.EFBIG: "the disk is full, or it allows no file of this size",
}


class WriteError(RiskTerrainError, OSError):
    """An output could not be written, and what was there before is as it was."""


@contextmanager
def naming_failures(path: Path, remedy: str = "Free some space and try again.") -> Iterator[None]:
    """Blame the output for a lack of room, and not the scratch file at which it showed."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM or isinstance(error, WriteError):
            raise
        failure = WriteError(f"{path} cannot be written: {NO_ROOM[error.errno]}. {remedy}")
        failure.errno = error.errno
        raise failure from None


def require_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace an existing file or folder, unless `overwrite` allows it."""
    if path.exists() and not overwrite:
        raise RiskTerrainError(f"{path} exists. Pass --overwrite to replace it, or choose another name.")


def in_the_way(path: Path) -> RiskTerrainError:
    """The error for a user's file that has the name of a part of an output."""
    if path.is_dir():
        return RiskTerrainError(f"{path} is a folder with other content. Choose another name.")
    return RiskTerrainError(
        f"{path} is in the way. It is no part of an earlier output, so it is never replaced. "
        "Move it, or choose another name."
    )


def _arrivals(item: Path, target: Path, leaving: Collection[Path]) -> list[tuple[Path, Path]]:
    """The moves that put a new file or folder at its target, among the files that stay there."""
    if target in leaving or not is_taken(target):
        return [(item, target)]
    if not (item.is_dir() and target.is_dir()):
        raise in_the_way(target)
    return [move for child in item.iterdir() for move in _arrivals(child, target / child.name, leaving)]


def _rank(path: Path) -> tuple[bool, int]:
    """An index comes after all that it lists, so a folder that is only half there does not open."""
    return path.suffix == ".json" or path.name.startswith("."), -len(path.parts)


def _moves(new: Path, path: Path, own: set[Path], old: Path, overwrite: bool) -> list[tuple[Path, Path]]:
    """The moves that swap an earlier output for `new`. Only what is `own`, and the file at `path`, is moved out."""
    require_free(path, overwrite)
    sides = [(item, path.with_name(item.name)) for item in new.parent.iterdir() if item != new]
    leaving = [file for file in own if overwrite and path not in file.parents]
    if path.is_dir():
        if not any(path in file.parents for file in own):
            raise in_the_way(path)
        inside = [part for child in path.iterdir() for part in divided(child, own)[0]]
        whole = not path.is_symlink() and set(inside) == set(path.iterdir())
        leaving += [path] if whole and path.resolve() != Path.cwd() else inside
    elif is_taken(path) and new.is_dir():
        leaving.append(path)
    for _, target in sides:
        require_free(target, overwrite or target not in own)
    gone = set(leaving)
    arriving = [move for item, target in sides for move in _arrivals(item, target, gone)]
    if new.is_dir() or path.is_dir():
        arriving += sorted(_arrivals(new, path, gone), key=lambda move: _rank(move[1]))
    else:
        arriving.append((new, path))  # one file takes the place of another in a single step
    leaving.sort(key=_rank, reverse=True)
    return [(item, old / str(number)) for number, item in enumerate(leaving)] + arriving


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make all the moves. If one fails, those before it are undone."""
    try:
        for source, target in moves:
            source.replace(target)
    except BaseException:
        if is_taken(moves[-1][0]):
            for source, target in reversed(moves):
                if not is_taken(source) and is_taken(target):
                    target.replace(source)
        raise


@contextmanager
def staged(path: Path, *, overwrite: bool, earlier: Callable[[Path], set[Path]] = earlier_facts) -> Iterator[Path]:
    """Yield a path to write in place of `path`; move it there, with any side files, when all went well.

    `earlier` finds the files of an earlier output, in `path` and beside it. Those are removed, and all others stay.
    """
    require_free(path, overwrite)
    with naming_failures(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".riskterrain-") as scratch:
            new, old = Path(scratch, "new", path.name), Path(scratch, "old")
            new.parent.mkdir()
            old.mkdir()
            yield new
            _move_all(_moves(new, path, earlier(path), old, overwrite))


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


def write_json_list(path: Path, head: Mapping[str, Any], key: str, items: Iterable[Any]) -> int:
    """Strict JSON of `head` and, under a last key, plain items that are written as they come. Returns their number."""
    count = 0
    with path.open("w", encoding="utf-8") as file:
        file.write(to_json({**head, key: []}, None).removesuffix("]}"))
        for count, item in enumerate(items, 1):
            file.write(", " * (count > 1) + json.dumps(item, allow_nan=False))
        file.write("]}\n")
    return count
