"""Finding a place, and asking about it."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request

from riskterrain.app.asked import InAir, OnGround, Search
from riskterrain.app.site import Here

router = APIRouter(tags=["places"])


@router.get("/search")
async def search(site: Here, request: Request, asked: Annotated[Search, Query()]) -> list[dict[str, Any]]:
    """Find up to eight streets, parks and buildings of the terrain by name, or one place by its coordinates."""
    return await site.queues.questions.run(request, lambda: site.atlas(asked).search(asked.text))


@router.get("/place")
async def place(site: Here, request: Request, asked: Annotated[OnGround, Query()]) -> dict[str, Any]:
    """Describe a place: its class on the map, a `sentence` that gives the reason, and the risk at each height."""
    return await site.queues.questions.run(
        request, lambda: site.atlas(asked).place(asked.changes, asked.lat, asked.lon)
    )


@router.get("/remedies")
async def remedies(site: Here, request: Request, asked: Annotated[OnGround, Query()]) -> dict[str, Any]:
    """Return the clearance of a place by hour. For a closed place, list the single changes that would open it."""
    steps = site.atlas(asked).remedies(asked.changes, asked.lat, asked.lon)
    return dict(await site.queues.questions.in_steps(request, steps))


@router.get("/query")
async def query(site: Here, request: Request, asked: Annotated[InAir, Query()]) -> dict[str, Any]:
    """Return the risk at a point in the air, with the keys of `riskterrain query --json`."""
    return await site.queues.questions.run(request, lambda: site.atlas(asked).query(asked.changes, **_point(asked)))


@router.get("/falls")
async def falls(site: Here, request: Request, asked: Annotated[InAir, Query()]) -> dict[str, Any]:
    """Return the risk at a point in the air as `/api/query` does, and trace falls from that point.

    `ends` has the longitude and the latitude of each impact, grouped by whether it meets the ground, a roof or a wall.
    """
    return await site.queues.questions.run(request, lambda: site.atlas(asked).falls(asked.changes, **_point(asked)))


def _point(asked: InAir) -> dict[str, Any]:
    return asked.given(OnGround) | asked.given(InAir)
