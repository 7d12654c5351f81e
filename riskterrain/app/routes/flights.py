"""Planning a route, checking a mission, and the reach of a depot."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request

from riskterrain.api.mission import Mission
from riskterrain.api.on_map import check_on_map, reach_on_map, route_on_map
from riskterrain.app.asked import Depot, Flown, Journey, ShownJourney, Upload
from riskterrain.app.remedies import remedy
from riskterrain.app.routes.bodies import FILE, uploaded
from riskterrain.app.site import Here, Site
from riskterrain.errors import NoRouteError

router = APIRouter(tags=["flights"])


def planned(site: Site, asked: Journey) -> Mission:
    return site.atlas(asked).route(asked.changes, **asked.given(Journey))


def _refusal(error: NoRouteError) -> dict[str, Any]:
    return {"found": False, "reason": str(error), "remedies": list(map(remedy, error.remedies))}


@router.get("/route")
async def route(site: Here, request: Request, asked: Annotated[ShownJourney, Query()]) -> dict[str, Any]:
    """Plan and check a route. The answer has the keys of `riskterrain route --json`, and a `profile` along it.

    If there is no route, `found` is false, `reason` says why, and `remedies` lists changes that would open one.
    """
    try:
        return await site.queues.flights.run(request, lambda: route_on_map(planned(site, asked), asked.brief))
    except NoRouteError as error:
        return _refusal(error)


def _checked(site: Site, asked: Flown, mission: Path, **flown: Any) -> dict[str, Any]:
    terrain = site.atlas(asked).terrain(asked.changes)
    return check_on_map(terrain, mission, [*site.stated, *asked.changes], **flown | asked.given(Flown))


@router.post("/check", openapi_extra=FILE)
async def check(site: Here, request: Request, asked: Annotated[Upload, Query()]) -> dict[str, Any]:
    """Check the mission file in the body. `passes` is the answer.

    The result has the keys of `riskterrain check --json`, and a `profile` along the flight.
    """
    async with uploaded(request, asked.name, site.queues.flights) as path:
        return await site.queues.flights.turn(request, lambda: _checked(site, asked, path))


@router.get("/check")
async def check_given(site: Here, request: Request, asked: Annotated[Flown, Query()]) -> dict[str, Any]:
    """Check the mission that the app was started with. The answer is that of `POST /api/check`."""
    if site.mission is None:
        raise HTTPException(404, "The app was started without a mission. Send one with POST.")
    return await site.queues.flights.run(request, lambda: _checked(site, asked, site.mission, **site.flown))


@router.get("/reach")
async def reach(site: Here, request: Request, asked: Annotated[Depot, Query()]) -> dict[str, Any]:
    """Find where the aircraft can land from a depot. The answer has the keys of `riskterrain reach --json`.

    It also has a `picture` of the reach, and that picture's four `corners`, starting in the north-west.
    """

    def work() -> dict[str, Any]:
        return reach_on_map(site.atlas(asked).terrain(asked.changes).reach(asked.depot, asked.range))

    try:
        return {"found": True} | await site.queues.files.run(request, work)
    except NoRouteError as error:
        return _refusal(error)
