"""The network of streets: its pieces, and how central each part of it is."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.grid import Array

WALK = 600.0  # m along the streets that count towards a centrality
_GRID_REACH = 10_000.0  # m of street within that walk in a town laid out as a grid, whose centrality is 1
_PIECE = 25.0  # m
_SOURCES_APART = 100.0  # m
_SQUARE = 10  # sources to the side of a square that is searched at once


class Pieces(NamedTuple):
    """Short straight pieces of line, with their ends as complex numbers."""

    starts: Array
    ends: Array

    @classmethod
    def of(cls, lines: Any) -> "Pieces":
        parts = shapely.get_parts(np.array(lines, object))
        points, line = shapely.get_coordinates(shapely.segmentize(parts, _PIECE), return_index=True)
        places, joined = points @ (1, 1j), line[1:] == line[:-1]
        return cls(places[:-1][joined], places[1:][joined])

    @property
    def middles(self) -> Array:
        return np.asarray((self.starts + self.ends) / 2)

    @property
    def lengths(self) -> Array:
        return np.asarray(np.abs(self.ends - self.starts))


def centrality(streets: Pieces) -> tuple[Array, Array]:
    """Places along the streets, and the length of street within a short walk of each, over that in a regular grid."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    nodes, index = np.unique(np.concatenate(streets).round(2), return_inverse=True)
    if not len(nodes):
        return nodes, np.zeros(0)
    links, first = np.unique(np.sort(index.reshape(2, -1), axis=0), axis=1, return_index=True)
    lengths = streets.lengths[first]
    graph = coo_array((lengths, tuple(links)), (len(nodes),) * 2).tocsr()
    share = np.bincount(links.ravel(), np.tile(lengths / 2, 2), len(nodes))
    cells = np.floor(nodes.real / _SOURCES_APART) + 1j * np.floor(nodes.imag / _SOURCES_APART)
    order = np.argsort(np.abs(nodes / _SOURCES_APART - cells - 0.5 - 0.5j), kind="stable")
    sources = order[np.unique(cells[order], return_index=True)[1]]
    squares, reach = cells[sources].real // _SQUARE + 1j * (cells[sources].imag // _SQUARE), np.empty(len(sources))
    for square in np.unique(squares):
        own, centre = squares == square, (square + 0.5 + 0.5j) * _SQUARE * _SOURCES_APART
        half = _SQUARE * _SOURCES_APART / 2 + WALK
        strip = np.arange(*np.searchsorted(nodes.real, (centre.real - half, centre.real + half)))
        near = strip[np.abs(nodes[strip].imag - centre.imag) <= half]
        apart = dijkstra(graph[near][:, near], directed=False, indices=np.searchsorted(near, sources[own]), limit=WALK)
        reach[own] = np.isfinite(apart) @ share[near]
    return nodes[sources], reach / _GRID_REACH
