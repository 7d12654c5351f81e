"""Mission files, dossiers and exports."""

import shutil
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from riskterrain.api.assessment import assess
from riskterrain.api.on_map import area_km2, save_shared
from riskterrain.app import limits
from riskterrain.app.asked import Answers, Export, Flown, JourneyDossier, JourneyFile, UploadDossier
from riskterrain.app.routes.bodies import DOWNLOAD, FILE, download, scratch, uploaded
from riskterrain.app.routes.flights import planned
from riskterrain.app.site import Here, Site
from riskterrain.errors import RiskTerrainError

router = APIRouter(tags=["downloads"])
_ENDINGS = {"geotiff": "tif", "geopackage": "gpkg", "octomap": "bt", "netcdf": "nc"}


@router.get("/route/file", **DOWNLOAD)
async def route_file(site: Here, request: Request, asked: Annotated[JourneyFile, Query()]) -> Response:
    """Plan a route, and return it as a mission file.

    The header `Riskterrain-Notes` says what must be true of the aircraft for it to fly the mission as it was checked.
    """

    def work() -> Response:
        with scratch() as folder:
            path = folder / f"route.{asked.format}"
            return download(path, save_shared(planned(site, asked), path, asked.autopilot))

    return await site.queues.flights.run(request, work)


def _dossier(site: Site, asked: JourneyDossier | UploadDossier, mission: Any, **keys: Any) -> Response:
    with scratch() as folder:
        path, terrain = folder / f"dossier.{asked.format}", site.atlas(asked).terrain(asked.changes)
        hour = terrain.scenario.hour if {"hour", "when"} & {*site.stated, *asked.changes} else None
        result = assess(terrain, mission, report=path, sora=asked.given(Answers), hour=hour, **keys)
        return download(path, result["warnings"])


@router.get("/route/dossier", **DOWNLOAD)
async def route_dossier(site: Here, request: Request, asked: Annotated[JourneyDossier, Query()]) -> Response:
    """Plan a route, and return the SORA dossier for one flight of it."""
    return await site.queues.files.run(request, lambda: _dossier(site, asked, planned(site, asked)))


@router.post("/check/dossier", openapi_extra=FILE, **DOWNLOAD)
async def mission_dossier(site: Here, request: Request, asked: Annotated[UploadDossier, Query()]) -> Response:
    """Return the SORA dossier for one flight of the mission file in the body."""
    async with uploaded(request, asked.name, site.queues.files) as path:
        return await site.queues.files.turn(request, lambda: _dossier(site, asked, path, **asked.given(Flown)))


@router.get("/export", **DOWNLOAD)
async def export(site: Here, request: Request, asked: Annotated[Export, Query()]) -> Response:
    """Return the files that `riskterrain export` writes, in one zip archive."""

    def work() -> Response:
        terrain = site.atlas(asked).terrain(asked.changes).replace(bbox=asked.bbox)
        if (area := area_km2(terrain)) > limits.EXPORT_KM2:
            raise RiskTerrainError(
                f"The app exports up to {limits.EXPORT_KM2:g} km2, and this is {area:,.0f}. "
                "Move closer, or use riskterrain export."
            )
        with scratch() as folder:
            (files := folder / "files").mkdir()
            facts = terrain.export(files / f"no_fly.{_ENDINGS.get(asked.format, asked.format)}")
            archive = shutil.make_archive(str(folder / f"no_fly-{asked.format}"), "zip", files)
            return download(Path(archive), facts["warnings"] + facts["assumes"])

    return await site.queues.files.run(request, work)
