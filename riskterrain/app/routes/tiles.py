"""The map, in the tiles of Web Mercator."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import JSONResponse

from riskterrain.app.asked import OfTerrain, OfTile, Settings
from riskterrain.app.site import Here

router = APIRouter(prefix="/tiles", tags=["tiles"])
Zoom = Annotated[int, Path(ge=0, le=22, description="zoom level")]
Index = Annotated[int, Path(ge=0, description="number of the tile: x counts from the west, and y from the north")]


@router.get("/features/{z}/{x}/{y}.json")
async def features(
    site: Here, request: Request, z: Zoom, x: Index, y: Index, asked: Annotated[OfTerrain, Query()]
) -> Response:
    """Return a tile of streets, water, parks, solids and named places as GeoJSON.

    The property `kind` tells them apart.
    """
    text = await site.queues.features.run(request, lambda: site.atlas(asked).features((z, x, y)))
    return Response(text, media_type="application/json")


@router.get("/relief/{z}/{x}/{y}.json")
async def relief(
    site: Here, request: Request, z: Zoom, x: Index, y: Index, asked: Annotated[Settings, Query()]
) -> Response:
    """Return the heights of a tile in metres, at 65 by 65 nodes that start in the north-west.

    `ground` is the level of the ground, and `top` is the height of the no-fly volume above it.
    """
    return await site.queues.tiles.run(
        request, lambda: JSONResponse(site.atlas(asked).relief(asked.changes, (z, x, y)))
    )


@router.get("/{layer}/{z}/{x}/{y}.png", response_class=Response, responses={200: {"content": {"image/png": {}}}})
async def picture(
    site: Here,
    request: Request,
    layer: Annotated[Literal["classes", "people", "risk"], Path(description="what the tile shows")],
    z: Zoom,
    x: Index,
    y: Index,
    asked: Annotated[OfTile, Query()],
) -> Response:
    """Return a map tile of 256 by 256 pixels. Each pixel shows the worst cell that it touches.

    The legends in `/api/terrain` explain the colours.
    """
    png = await site.queues.tiles.run(
        request, lambda: site.atlas(asked).picture(asked.changes, layer, (z, x, y), asked.height)
    )
    return Response(png, media_type="image/png")
