"""The exact optimum of a graph with a handful of spins."""

import numpy as np

from .graph import Graph, slope_of
from .jit import Array, kernel


def ground_state(graph: Graph) -> Array:
    state = np.ones(graph.size, np.int8)
    best = _enumerate(graph, state)
    return (1 - 2 * (best >> np.arange(graph.size) & 1)).astype(np.int8)


@kernel
def _enumerate(graph: Graph, state: Array) -> int:
    """Visit all states in Gray-code order. Returns the best, with a bit for each flipped spin."""
    energy = lowest = 0.0
    best = 0
    for count in range(1, 1 << len(state)):
        node = 0
        while not count >> node & 1:
            node += 1
        energy -= 2 * state[node] * slope_of(graph, state, node)
        state[node] = -state[node]
        if energy < lowest:
            lowest, best = energy, count ^ count >> 1
    return best
