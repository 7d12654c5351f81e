"""The one family of errors. A message names the cause and the way out."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class RiskTerrainError(Exception):
    """Something that the user can put right; the command line prints it and exits with 2."""


class Remedy(str):
    """The text of a remedy that changes one setting, with that change as fields for the code that offers it.

    `setting` is the name of an option or of a stop. `value` is as a user would type it, or None to leave the option
    out. `metres` is how far a stop would move.
    """

    setting: str
    value: str | None
    metres: float

    def __new__(cls, text: str, setting: str, value: str | None, metres: float = 0.0) -> "Remedy":
        remedy = super().__new__(cls, text)
        remedy.setting, remedy.value, remedy.metres = setting, value, metres
        return remedy

    def __getnewargs__(self) -> tuple[Any, ...]:
        return str(self), self.setting, self.value, self.metres


def setting_of(remedy: str) -> str | None:
    """The setting that a remedy changes, or None for one that is only advice."""
    return remedy.setting if isinstance(remedy, Remedy) else None


class NoRouteError(RiskTerrainError):
    """No route keeps out of the no-fly volume. `remedies` lists single changes that would open one."""

    def __init__(self, reason: str, remedies: Iterable[str] = ()) -> None:
        super().__init__(reason)
        self.remedies = list(remedies)


def unknown_name(what: str, name: str, known: Iterable[str]) -> RiskTerrainError:
    """The error for a name that is in no table, with the nearest and the valid ones."""
    names = list(known)
    near = get_close_matches(name, names, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return RiskTerrainError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(names)}.")
