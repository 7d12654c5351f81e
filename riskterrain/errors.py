"""The one family of errors. A message names the cause and the way out."""

from collections.abc import Iterable
from difflib import get_close_matches


class RiskTerrainError(Exception):
    """Something that the user can put right; the command line prints it and exits with 2."""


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
