"""Lines with a width. A city has so many that they become polygons only in the tile that is being painted."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.grid import Array


class Strip(NamedTuple):
    line: Any
    width: float


def strip(line: Any, width: float) -> Strip:
    """A strip whose width is rounded up to the half metre at which shapes are sampled."""
    return Strip(line, math.ceil(2 * width - 1e-6) / 2)


def line_and_width(shape: Any) -> Strip:
    """Any shape as a strip. A polygon becomes one with a width of 0."""
    return shape if isinstance(shape, Strip) else Strip(shape, 0.0)


def lines_and_widths(shapes: Sequence[Any]) -> tuple[Array, Array]:
    strips = list(map(line_and_width, shapes))
    return np.fromiter((each.line for each in strips), object, len(strips)), np.array([each.width for each in strips])


def drawn(lines: Array, widths: Array) -> Array:
    """The polygon of each line with its width. A shape with a width of 0 stays as it is."""
    polygons = lines.copy()
    polygons[widths > 0] = shapely.buffer(lines[widths > 0], widths[widths > 0] / 2, quad_segs=2)
    return polygons


def polygon_of(shape: Any) -> Any:
    return shape.line.buffer(shape.width / 2, quad_segs=2) if isinstance(shape, Strip) else shape
