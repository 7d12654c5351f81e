"""The names of columns and properties, and the user's own names for them."""

import re
from collections.abc import Iterable, Mapping, Sequence

from riskterrain.errors import RiskTerrainError

Renames = str | Iterable[str] | Mapping[str, str]
_PARTS = ("sheet", "layer", "band")
_LATITUDE = {"lat", "latitude", "latitud", "breite", "breitengrad"}
_LONGITUDE = {"lon", "lng", "long", "longitude", "longitud", "l\u00e4nge", "l\u00e4ngengrad"}


def column_name(cell: str) -> str:
    """`Height (m)` becomes `height_m`."""
    return re.sub(r"\W+", "_", cell.strip().lower()).strip("_")


def words_of(name: str) -> set[str]:
    """Those of a column's name, without its numbers."""
    return set(re.findall(r"[^\W\d_]+", name))


class Columns:
    """`--columns`: pairs like `count=Total`, in which a file's column is read under another name.

    The roles `sheet`, `layer` and `band` choose a part of a file instead.
    """

    def __init__(self, given: Renames | None = None) -> None:
        if isinstance(given, Mapping):
            pairs = [(str(role), str(name)) for role, name in given.items()]
        else:
            pairs = [str(pair).partition("=")[::2] for pair in ([given] if isinstance(given, str) else given or ())]
        self.names = {column_name(role): column_name(name) for role, name in pairs}
        if len(self.names) < len(pairs) or not all(role and name for role, name in self.names.items()):
            raise RiskTerrainError("Each --columns is ROLE=NAME, like count=Total, and names another role.")
        self._used: set[str] = set()

    def renamed(self, names: list[str]) -> list[str]:
        """A column that has the name which another one is given makes way for it."""
        roles = {name: role for role, name in self.names.items() if name in names and role not in _PARTS}
        self._used.update(roles.values())
        return [roles.get(name, "other" if name in roles.values() else name) for name in names]

    def chosen(self, role: str, names: list[str]) -> int | None:
        """The index of the sheet, layer or band that was asked for by its name or its number, if this file has it."""
        wanted = self.names.get(role)
        found = [index for index, name in enumerate(names) if wanted in (column_name(name), str(index + 1))]
        self._used.update([role] * bool(found))
        return found[0] if found else None

    def require_used(self) -> None:
        for role in self.names.keys() - self._used:
            raise RiskTerrainError(f"--columns gives {self.names[role]!r} for {role}, and no file has that name.")


def axis_of(name: str) -> str | None:
    """`lat` or `lon`, for a column of either."""
    words = words_of(name)
    if words & {"home", "poi", "target", "error", "accuracy"}:
        return None
    return "lat" if words & _LATITUDE else "lon" if words & _LONGITUDE else None


def position_columns(names: Sequence[str]) -> list[int]:
    """Those of the latitude and the longitude, with the shortest names; none unless there are both."""
    found = [[index for index, name in enumerate(names) if axis_of(name) == axis] for axis in ("lat", "lon")]
    return [min(each, key=lambda index: len(names[index])) for each in found] if all(found) else []
