"""What one run of the app holds. None of it belongs to a visitor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from riskterrain.api.atlas import Atlas
from riskterrain.api.terrain import load
from riskterrain.app.asked import OfTerrain
from riskterrain.app.generating import Generation
from riskterrain.app.limits import Queues


@dataclass
class Site:
    """`folder` takes the terrains that the page makes, and is None if it makes none. `downloads` are keys of `Source`.

    `mission` is one that the app was started with, and `flown` says how it is flown. `look` is the page's first one.
    `stated` names the settings that it was started with, which override a mission's own time.
    """

    terrains: list[tuple[str, Atlas]] = field(default_factory=list)
    folder: Path | None = None
    downloads: Mapping[str, Any] = field(default_factory=dict)
    mission: Any = None
    flown: Mapping[str, Any] = field(default_factory=dict)
    stated: Sequence[str] = ()
    look: Mapping[str, Any] = field(default_factory=dict)
    base_map: str = ""
    generation: Generation | None = None
    queues: Queues = field(default_factory=Queues)

    def add(self, folder: Path) -> int:
        self.terrains.append((folder.name, Atlas(load(folder))))
        return len(self.terrains)

    def atlas(self, asked: OfTerrain) -> Atlas:
        if asked.terrain > len(self.terrains):
            raise HTTPException(404, f"There is no terrain {asked.terrain}. The app has {len(self.terrains)}.")
        return self.terrains[asked.terrain - 1][1]


async def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


Here = Annotated[Site, Depends(_site)]
