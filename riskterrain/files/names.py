"""The names of columns and properties, and the user's own names for them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from riskterrain.errors import RiskTerrainError
from riskterrain.files.values import DATUM_WORDS, METRES, unit_words

Renames = str | Iterable[str] | Mapping[str, str]
_LENGTHS = {
    "height",
    "alt",
    "altitude",
    "amsl",
    "agl",
    "floor",
    "ceiling",
    "lower",
    "upper",
    "radius",
    "distance",
    "x",
    "y",
}
_TIMES = {"time", "hour", "hours", "date", "datetime", "timestamp", "start", "end"}
_PARTS = ("sheet", "layer", "band")
_LATITUDE = {"lat", "latitude", "latitud", "breite", "breitengrad"}
_LONGITUDE = {"lon", "lng", "long", "longitude", "longitud", "l\u00e4nge", "l\u00e4ngengrad"}


def column_name(cell: str) -> str:
    """`Height (m)` becomes `height_m`."""
    return re.sub(r"\W+", "_", re.sub(r"[(\[]['\u2032\u2019][)\]]", " ft", cell.strip().lower())).strip("_")


def words_of(name: str) -> set[str]:
    """The words of a column's name, without its numbers."""
    return set(re.findall(r"[^\W\d_]+", name))


def _with_units(role: str, name: str) -> str:
    """A column's new name, with what its old one says of units, datum and time zone, unless the role says that."""
    own, old = set(unit_words(role)), unit_words(name)
    if own & _LENGTHS:
        kinds: list[Collection[str]] = [METRES, DATUM_WORDS]
    elif own & _TIMES:
        kinds = [("utc", "gmt"), ("ms", "millisecond", "milliseconds", "min", "minutes")]
    else:
        found = re.search(r"(?<=_)per_.*|(?<=_)(km2|ha)$", name)
        return f"{role}_{found[0]}" if found and "per" not in own else role
    return "_".join(
        [role, *(word for kind in kinds if not own & {*kind} for word in old if word in kind and len(old) > 1)]
    )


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
            raise RiskTerrainError("Each --columns is ROLE=NAME, like count=Total, and no role may be given twice.")
        self._used: set[str] = set()

    def renamed(self, names: list[str]) -> list[str]:
        """The names after the renaming. A column that already has one of the new names becomes `other`."""
        roles = {name: role for role, name in self.names.items() if name in names and role not in _PARTS}
        self._used.update(roles.values())
        return [
            _with_units(roles[name], name) if name in roles else "other" if name in roles.values() else name
            for name in names
        ]

    def chosen(self, role: str, names: list[str]) -> int | None:
        """The index of the sheet, layer or band that was asked for by its name or its number, if this file has it."""
        wanted = self.names.get(role)
        found = [index for index, name in enumerate(names) if wanted in (column_name(name), str(index + 1))]
        self._used.update([role] * bool(found))
        return found[0] if found else None

    def require_used(self) -> None:
        for role in self.names.keys() - self._used:
            raise RiskTerrainError(
                f"--columns gives {self.names[role]!r} for {role}, and no file has that name among its columns. "
                "Check the spelling."
            )


def axis_of(name: str) -> str | None:
    """`lat` or `lon`, for a column of either."""
    words = words_of(name)
    if words & {"home", "poi", "target", "error", "accuracy"}:
        return None
    return "lat" if words & _LATITUDE else "lon" if words & _LONGITUDE else None


def position_columns(names: Sequence[str]) -> list[int]:
    """The columns of the latitude and the longitude with the shortest names; none unless there are both."""
    found = [[index for index, name in enumerate(names) if axis_of(name) == axis] for axis in ("lat", "lon")]
    return [min(each, key=lambda index: len(names[index])) for each in found] if all(found) else []
