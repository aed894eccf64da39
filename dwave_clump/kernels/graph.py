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
