"""A quadratic model as a sparse graph, and its energies."""

from typing import NamedTuple

import numpy as np

from .jit import Array, Integer, kernel, step
from .lanes import WIDTH, Lanes, convert, fill, load, store

_UNROLL = np.uint64(4)


class Graph(NamedTuple):
    """Fields on nodes and couplings on edges, each edge stored as two arcs.

    Invariant: the arcs ``start[i]:start[i + 1]`` leave node i for distinct other nodes, in rising
    order, and ``reverse[arc]`` is the arc back, which has the same coupling.
    """

    start: Array
    neighbor: Array
    reverse: Array
    coupling: Array
    field: Array

    @property
    def size(self) -> int:
        return len(self.field)

    @property
    def degree(self) -> Array:
        return self.start[1:] - self.start[:-1]


class Edges(NamedTuple):
    """Couplings as a list, in any order."""

    first: Array
    second: Array
    coupling: Array


def blank_edges(count: int) -> Edges:
    return Edges(np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count))


def build_graph(field: Array, edges: Edges, count: int) -> Graph:
    """The graph of the first `count` edges. Repeats add up; loops and zeros are left out."""
    size, arcs = len(field), 2 * count
    start, cursor = np.zeros(size + 1, np.uint32), np.empty(size + 1, np.uint32)
    neighbor, reverse = np.empty(arcs, np.uint32), np.empty(arcs, np.uint32)
    graph = Graph(start, neighbor, reverse, np.empty(arcs), field)
    arcs = _build(graph, edges, count, cursor, np.empty(arcs))
    return Graph(start, neighbor[:arcs], reverse[:arcs], graph.coupling[:arcs], field)


@kernel
def _build(graph: Graph, edges: Edges, count: int, cursor: Array, spare: Array) -> int:
    start, size = graph.start, len(graph.field)
    for edge in range(count):
        start[edges.first[edge] + 1] += 1
        start[edges.second[edge] + 1] += 1
    for node in range(size):
        start[node + 1] += start[node]
        cursor[node] = start[node]
    unsorted = graph.reverse
    for edge in range(count):
        first, second = edges.first[edge], edges.second[edge]
        _append(unsorted, spare, cursor, first, second, edges.coupling[edge])
        _append(unsorted, spare, cursor, second, first, edges.coupling[edge])
    _rewind(cursor, start)
    for node in range(size):  # Transposing a symmetric matrix sorts its rows.
        for arc in range(start[node], start[node + 1]):
            _append(
                graph.neighbor, graph.coupling, cursor, unsorted[arc], np.uint32(node), spare[arc]
            )
    arcs = _merge_repeats(graph)
    _rewind(cursor, start)
    for arc in range(arcs):
        graph.reverse[arc] = cursor[graph.neighbor[arc]]
        cursor[graph.neighbor[arc]] += 1
    return arcs


@step
def _append(
    heads: Array, values: Array, cursor: Array, tail: Integer, head: Integer, value: float
) -> None:
    heads[cursor[tail]], values[cursor[tail]] = head, value
    cursor[tail] += 1


@step
def _rewind(cursor: Array, start: Array) -> None:
    for node in range(len(start)):
        cursor[node] = start[node]


@step
def _merge_repeats(graph: Graph) -> Integer:
    kept = first = np.int64(0)
    for node in range(len(graph.field)):
        end, total = np.int64(graph.start[node + 1]), 0.0
        for arc in range(first, end):
            other = graph.neighbor[arc]
            total += graph.coupling[arc]
            if arc + 1 == end or graph.neighbor[arc + 1] != other:
                graph.neighbor[kept], graph.coupling[kept] = other, total
                kept += (total != 0) & (other != node)
                total = 0.0
        first, graph.start[node + 1] = end, kept
    return kept


@step
def slope(graph: Graph, spins: Array, node: Integer) -> Lanes:
    """Each walker's h + Σ J s at a node: flipping its spin s costs -2 s times this."""
    total = fill(spins, graph.field[node])
    arc, end = np.uint64(graph.start[node]), np.uint64(graph.start[node + 1])
    while arc + _UNROLL <= end:
        for offset in range(_UNROLL):
            total = total + load(spins, graph.neighbor[arc + offset]) * graph.coupling[arc + offset]
        arc += _UNROLL
    for rest in range(arc, end):
        total = total + load(spins, graph.neighbor[rest]) * graph.coupling[rest]
    return total


def energies(graph: Graph, states: Array) -> Array:
    """The float64 energy of each column of an int8 table."""
    totals = np.empty(WIDTH)
    _energies(graph, states, totals)
    return totals


@kernel
def _energies(graph: Graph, states: Array, totals: Array) -> None:
    total = fill(totals, 0)
    for node in range(len(graph.field)):
        local = fill(totals, graph.field[node])
        for arc in range(graph.start[node], graph.start[node + 1]):
            if graph.neighbor[arc] > node:
                break
            local = local + convert(load(states, graph.neighbor[arc]), totals) * graph.coupling[arc]
        total = total + local * convert(load(states, node), totals)
    store(totals, 0, total)


@kernel
def energy(graph: Graph, state: Array) -> float:
    """The energy of one int8 state, whose values may be spins or bits."""
    total = 0.0
    for node in range(len(graph.field)):
        local = graph.field[node]
        for arc in range(graph.start[node], graph.start[node + 1]):
            if graph.neighbor[arc] > node:
                break
            local += graph.coupling[arc] * state[graph.neighbor[arc]]
        total += local * state[node]
    return total


@step
def slope_of(graph: Graph, state: Array, node: Integer) -> float:
    """As `slope`, for one state and in float64."""
    total = float(graph.field[node])
    for arc in range(graph.start[node], graph.start[node + 1]):
        total += graph.coupling[arc] * state[graph.neighbor[arc]]
    return total
