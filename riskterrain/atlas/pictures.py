"""Tiles as PNG pictures, and their legends."""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from riskterrain.atlas.cells import View, clearance_under, factor_for, ratio_under
from riskterrain.atlas.tile import PIXELS, Tile
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.gale import gale_height
from riskterrain.scenario import Scenario
from riskterrain.terrain.clearance import CAUSES, ClearanceMaps


class Shade(NamedTuple):
    """A colour as #rrggbbaa. With a `stripe`, it is hatched in that one."""

    name: str
    words: str
    colour: str
    stripe: str | None = None


_NOTHING = Shade("beyond", "", "#00000000")
_PENDING = Shade("pending", "Not computed at this zoom: move closer", "#c9ced6ff", "#aab1bcff")
# Where one pixel has several, the last shows. The three classes differ in lightness, which every eye can tell.
CLASSES = (
    Shade("open", "Open at some height under the legal {legal:g} m", "#ffffff00"),
    Shade("higher", "Open only higher up, above {legal:g} m", "#e68a00c4"),
    Shade("edge", "Unknown: falls would land beyond the map", "#8a919c50", "#5c6470b0"),
    Shade("unknown", "Unknown: no map data, so do not fly", "#79808be0", "#3f4650ff"),
    Shade("closed", "Closed, even at {ceiling:g} m", "#7a0a45c0"),
)
_PEOPLE = (3, 30, 300, 3000)  # per ha
PEOPLE = tuple(
    Shade(f"{least}", f"Over {least:,} people outdoors per hectare", colour)
    for least, colour in zip(_PEOPLE, ("#9ecae1b0", "#4292c6d0", "#08519ce8", "#0b1540ff"), strict=True)
)
_RATIOS = (0.1, 1, 10)
RISK = (
    Shade("near", "Risk at that height: over a tenth of the limit", "#9fd8cfb0"),
    Shade("over", "Over the limit", "#1a9988d8"),
    Shade("far over", "Over ten times the limit", "#04423cf0"),
)
LAYERS = {"classes": CLASSES, "people": PEOPLE, "risk": RISK}


def classes_of(maps: ClearanceMaps, scenario: Scenario) -> Array:
    """Positions in `CLASSES`. A clearance closes all if it reaches the ceiling, or the wind that is too strong."""
    unknown = maps.cause == CAUSES.index("unknown")
    tests = [unknown, maps.clearance >= min(scenario.ceiling, gale_height(scenario)), maps.rim <= maps.clearance]
    return np.select([*tests, maps.clearance >= scenario.legal_ceiling], [3, 4, 2, 1]).astype(np.uint8)


def legends(scenario: Scenario) -> dict[str, list[dict[str, Any]]]:
    heights = {"legal": min(scenario.legal_ceiling, scenario.ceiling), "ceiling": scenario.ceiling}
    return {
        name: [shade._replace(words=shade.words.format(**heights))._asdict() for shade in shades]
        for name, shades in (LAYERS | {"pending": (_PENDING,)}).items()
    }


def paletted_png(positions: Array, colours: Sequence[str]) -> bytes:
    """A picture in which each pixel has the colour at its position. Colours are #rrggbbaa, and row 0 is the top."""
    image, out = Image.fromarray(positions.astype(np.uint8)), io.BytesIO()
    image.putpalette(b"".join(bytes.fromhex(colour[1:]) for colour in colours), "RGBA")
    image.save(out, "PNG", compress_level=1)
    return out.getvalue()


def _hatched_png(pixels: Array, shades: Sequence[Shade]) -> bytes:
    """A pixel's number is twice its position among nothing and the shades, and one more on a stripe."""
    colours = [colour for shade in (_NOTHING, *shades) for colour in (shade.colour, shade.stripe or shade.colour)]
    is_stripe = np.add.outer(np.arange(PIXELS), np.arange(PIXELS)) % 8 < 2
    return paletted_png(2 * pixels + is_stripe, colours)


def _shade_positions(view: View, tile: Tile, layer: str, height: float) -> tuple[Grid, Array] | None:
    """Positions among nothing and the layer's shades."""
    if layer == "classes":
        found = clearance_under(view, tile)
        return found and (found[0], classes_of(found[1], view.plain.scenario) + 1)
    if layer == "risk":
        ratios = ratio_under(view, tile, height)
        return ratios and (ratios[0], np.digitize(ratios[1], _RATIOS).astype(np.uint8))
    grid = tile.window(view.plain.grid).coarsened(factor_for(tile, view.plain.grid))
    return grid, np.digitize(1e4 * view.airspace.window(grid).outdoors()[0], _PEOPLE).astype(np.uint8)


def picture(view: View, tile: Tile, layer: str, height: float) -> bytes:
    """`height` is that of the layer `risk`."""
    shades, window = (*LAYERS[layer], _PENDING), tile.window(view.plain.grid)
    if not window.size:
        return _hatched_png(np.zeros((PIXELS, PIXELS), np.uint8), shades)
    if not (found := _shade_positions(view, tile, layer, height)):
        grid = window.coarsened(factor_for(tile, window))
        found = grid, np.full(grid.shape, len(shades), np.uint8)
    return _hatched_png(tile.highest(found[1], found[0]), shades)
