"""The terrains that there are, and making one."""

from typing import Annotated, Any

import anyio
from fastapi import APIRouter, HTTPException, Query, Request

from riskterrain.api.atlas import AIRCRAFT_NAMES
from riskterrain.app import limits
from riskterrain.app.asked import Beginning, Settings, file_name
from riskterrain.app.generating import Generation
from riskterrain.app.routes.bodies import FILE
from riskterrain.app.site import Here
from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.version import VERSION

router = APIRouter(tags=["terrains"])


@router.get("/app")
async def app(site: Here) -> dict[str, Any]:
    """List the app's terrains, which are numbered from 1, with the generic aircraft and the app's limits."""
    return {
        "version": VERSION,
        "terrains": [name for name, _ in site.terrains],
        "can_generate": site.folder is not None,
        "has_mission": site.mission is not None,
        "aircraft": AIRCRAFT_NAMES,
        "look": site.look,
        "base_map": site.base_map,
        "limits": {
            "mission_bytes": limits.MISSION_BYTES,
            "map_bytes": limits.MAP_BYTES,
            "export_km2": limits.EXPORT_KM2,
            "reach_m": limits.REACH_M,
        },
    }


@router.get("/terrain")
async def terrain(site: Here, request: Request, asked: Annotated[Settings, Query()]) -> dict[str, Any]:
    """Describe one terrain: its box, its settings with your changes, its legends, its warnings and its credit."""
    return await site.queues.facts.run(request, lambda: site.atlas(asked).facts(asked.changes))


@router.get("/generation")
async def generation(site: Here) -> dict[str, Any]:
    """Report the progress of the latest generation. Its `state` is none, running, done, failed or cancelled."""
    return site.generation.status if site.generation else {"state": "none"}


@router.post("/generation", status_code=202, openapi_extra=FILE)
async def generate(site: Here, request: Request, asked: Annotated[Beginning, Query()]) -> dict[str, Any]:
    """Start to generate a terrain. Give one of `sample`, `place` and `name`.

    With `name`, send an OpenStreetMap file as the body. Only an app that was started without a terrain generates one,
    and it generates one at a time.
    """
    if site.folder is None:
        raise HTTPException(409, "This app was started with its terrain. To make one here, start it without.")
    if (site.generation and site.generation.is_running) or len(site.terrains) >= limits.TERRAINS:
        raise HTTPException(409, f"The app makes one terrain at a time, and up to {limits.TERRAINS} in a run.")
    if sum(map(bool, (asked.sample, asked.place, asked.name))) != 1:
        raise RiskTerrainError("Give one map: the sample, a place, or a file with its name.")
    if asked.aircraft not in (None, *AIRCRAFT_NAMES):
        raise unknown_name("aircraft", str(asked.aircraft), AIRCRAFT_NAMES)
    file = file_name(asked.name or "")
    site.generation = job = Generation(site.folder, "helsinki" if asked.sample else asked.place or file.split(".")[0])
    source = {"sample": asked.sample, "place": asked.place, "radius": asked.radius, **site.downloads}
    try:
        if asked.name:
            source["file"] = str(path := job.work / "map" / file)
            path.parent.mkdir()
            await limits.receive(request, path, limits.MAP_BYTES)
        if job.is_running:
            job.start(source, asked.model_dump(include={"aircraft"}, exclude_none=True), site.add)
    except BaseException:
        job.cancel()
        raise
    return job.status


@router.delete("/generation")
async def cancel(site: Here) -> dict[str, Any]:
    """Cancel the generation that is running, and remove what it has written."""
    if site.generation:
        await anyio.to_thread.run_sync(site.generation.cancel)
    return await generation(site)
