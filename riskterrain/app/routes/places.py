"""Finding a place, and asking about it."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request

from riskterrain.app.asked import InAir, OnGround, Search
from riskterrain.app.site import Here

router = APIRouter(tags=["places"])


@router.get("/search")
async def search(site: Here, request: Request, asked: Annotated[Search, Query()]) -> list[dict[str, Any]]:
    """Up to eight streets, parks and buildings of the terrain with this name, or the place with these coordinates."""
    return await site.queues.questions.run(request, lambda: site.atlas(asked).search(asked.text))


@router.get("/place")
async def place(site: Here, request: Request, asked: Annotated[OnGround, Query()]) -> dict[str, Any]:
    """The class of a place, a `sentence` that says why, and its risk by height."""
    return await site.queues.questions.run(
        request, lambda: site.atlas(asked).place(asked.changes, asked.lat, asked.lon)
    )


@router.get("/remedies")
async def remedies(site: Here, request: Request, asked: Annotated[OnGround, Query()]) -> dict[str, Any]:
    """The clearance of a place by hour, and the single changes that would open it if it is closed."""
    steps = site.atlas(asked).remedies(asked.changes, asked.lat, asked.lon)
    return dict(await site.queues.questions.in_steps(request, steps))


@router.get("/query")
async def query(site: Here, request: Request, asked: Annotated[InAir, Query()]) -> dict[str, Any]:
    """What `riskterrain query --json` prints."""
    return await site.queues.questions.run(request, lambda: site.atlas(asked).query(asked.changes, **_point(asked)))


@router.get("/falls")
async def falls(site: Here, request: Request, asked: Annotated[InAir, Query()]) -> dict[str, Any]:
    """The same with traced falls. `ends` has the longitude and the latitude of each, by what it meets."""
    return await site.queues.questions.run(request, lambda: site.atlas(asked).falls(asked.changes, **_point(asked)))


def _point(asked: InAir) -> dict[str, Any]:
    return asked.given(OnGround) | asked.given(InAir)
