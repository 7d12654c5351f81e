"""The folder of a reach: which of its files are ours, and whether it can be written."""

import re
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import in_the_way, require_free
from riskterrain.files.ownership import are_facts, content, digest, is_taken, unchanged
from riskterrain.formats.missions.saving import require_options
from riskterrain.formats.missions.written import WriteOptions

_OWN = re.compile(r"reach\.(tif|qml|png)|destinations\.csv|missions/[a-z0-9-]+\.\w+")


def earlier_reach(folder: Path) -> set[Path]:
    """The files that an earlier result lists in its index, unless the user has changed them."""
    index, own = content(folder / "reach.json"), {folder / "reach.json"}
    if not are_facts(index) or not isinstance(files := index.get("files"), dict):
        return set()
    for name in filter(_OWN.fullmatch, files):
        own |= unchanged(folder / name, files[name])
    return own


def mission_ending(missions: str) -> str:
    return f".{missions.lower().removeprefix('.')}"


def require_savable(folder: Path, missions: str, options: WriteOptions, overwrite: bool) -> None:
    """What can be known before the long work."""
    if not re.fullmatch(r"\.?\w+", missions):
        raise RiskTerrainError(
            f"--missions takes the ending of a format, such as plan or kmz, and not {missions!r:.40}."
        )
    require_options(Path(f"missions{mission_ending(missions)}"), options)
    require_free(folder, overwrite)
    if is_taken(folder) and not earlier_reach(folder):
        raise in_the_way(folder)


def digests(folder: Path) -> dict[str, str | None]:
    """Of the files just written, for the index."""
    paths = {file.relative_to(folder).as_posix(): file for file in sorted(folder.rglob("*"))}
    return {name: digest(file) for name, file in paths.items() if _OWN.fullmatch(name)}
