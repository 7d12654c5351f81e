"""The cheapest ways over a lattice: A* to one goal, or Dijkstra's search to every node."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.flight.lattice import End, Graph, Lattice, column_cost
from riskterrain.grid import Array


class Tree(NamedTuple):
    """For each node, the cost and the metres of the way to it, those metres times risk / limit, and the node before."""

    spent: Array
    flown: Array
    exposed: Array
    parent: Array

    def way_to(self, node: int) -> Array:
        nodes = [node]
        while self.parent[nodes[-1]] >= 0:
            nodes.append(int(self.parent[nodes[-1]]))
        return np.array(nodes[::-1])


@compiled
def _is_open(price: Array, swept: Array, node: int, first: int, last: int) -> bool:
    """Whether the nodes that a move touches are."""
    highest = 0.0
    for index in range(first, last):
        highest = max(highest, price[node + swept[index]])
    return highest < np.inf


@compiled
def _grow(graph: Graph, tree: Tree, seeds: Array, goal: int, tolls: Array, width: int, cell: float) -> int:
    """From the `seeds`, which the tree has. Returns the node over the cell `goal` that is cheapest with its toll.

    A goal of -1 is none, and then the tree grows as far as it can.
    """
    price, risk, ground, is_level, moves, sizes, swept, slope = graph
    (spent, flown, exposed, parent), cells, done = tree, len(ground), np.zeros(len(price), np.bool_)
    heap, best, last, least_toll = [(np.float64(spent[node]), node) for node in seeds], np.inf, -1, tolls.min()
    heapq.heapify(heap)
    while heap and heap[0][0] < best:
        node = heapq.heappop(heap)[1]
        if done[node]:
            continue
        done[node], here = True, node % cells
        if here == goal and spent[node] + tolls[node // cells] < best:
            best, last = spent[node] + tolls[node // cells], node
        for move in range(len(moves)):
            target, there = node + moves[move, 0], here + moves[move, 1]
            if done[target]:
                continue
            run, climb = sizes[move, 0], sizes[move, 1] + ground[there] - ground[here]
            length = math.sqrt(run**2 + climb**2)
            total = spent[node] + length * (price[node] + price[target]) / 2
            if not total < spent[target] or (run and abs(climb) > slope * run + 1e-6):
                continue
            if not (sizes[move, 1] and (is_level[here] or is_level[there])) and _is_open(
                price, swept, node, moves[move, 2], moves[move, 3]
            ):
                spent[target], flown[target], parent[target] = total, flown[node] + length, node
                exposed[target] = exposed[node] + length * (risk[node] + risk[target]) / 2
                left = cell * math.hypot(there // width - goal // width, there % width - goal % width) + least_toll
                heapq.heappush(heap, (total + (left if goal >= 0 else 0.0), target))
    return last


def _searched(lattice: Lattice, start: End, goal: End | None, slower: float = 1.0) -> tuple[Tree, int]:
    price, grid, tolls = lattice.graph.price, lattice.grid, lattice.tolls(start)
    flown, exposed = np.zeros((2, len(price)), np.float32)
    tree = Tree(np.full(len(price), np.inf, np.float32), flown, exposed, np.full(len(price), -1, np.int32))
    seeds = lattice.cell_of(start) + grid.size * np.arange(len(tolls))
    kept = np.isfinite(tolls + price[seeds])
    tree.spent[seeds[kept]] = tolls[kept]
    if start.column:
        flown[seeds[kept]] = climbed = lattice.heights[kept] - start.floor
        exposed[seeds[kept]] = slower * (column_cost(lattice.space, start, lattice.heights[kept], 1.0) - climbed)
    cell, tolls = (lattice.cell_of(goal), lattice.tolls(goal)) if goal else (-1, tolls)
    return tree, _grow(lattice.graph, tree, seeds[kept], cell, tolls, grid.cols, float(grid.cell))


def search(lattice: Lattice, start: End, goal: End) -> Array | None:
    """The cheapest path, as rows of x, y and elevation."""
    tree, last = _searched(lattice, start, goal)
    return None if last < 0 else lattice.points(tree.way_to(last))


def tree_from(lattice: Lattice, start: End, slower: float) -> Tree:
    """The cheapest ways to all nodes. A metre of the first column takes `slower` times as long as any other."""
    return _searched(lattice, start, None, slower)[0]
