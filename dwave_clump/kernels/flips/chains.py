"""Ejection chains: force a flip or two, repair greedily, and keep or undo the whole as one move.

Between two states that meet a model's constraints, that is a swap or an exchange, judged by its
cost alone however large the penalties on the way.
"""

import numpy as np

from ..compiling import Array, kernel, step
from ..graphs.graph import Graph
from ..randomness import below, uniform
from .tabu import Memory, best_free
from .walker import Walker, flip

_ADAPTATION = 0.1


@kernel
def search(
    graph: Graph,
    walker: Walker,
    memory: Memory,
    heat: Array,
    uphill: float,
    flips: int,
    margin: float,
    random: Array,
) -> None:
    """Make chains, no longer than the memory, until about `flips` flips are spent.

    The costs at stake are not known beforehand, so the temperature `heat[0]` is steered to accept
    the share `uphill` of the chains that end higher.
    """
    end = walker.moves[0] + flips
    while walker.moves[0] < end:
        before = walker.energy[0]
        length = _eject(graph, walker, memory, margin, random)
        keep = _accept(walker.energy[0] - before - margin, heat, uphill, random)
        for link in range(length - 1, -1, -1):
            node = memory.banned[link]
            if not keep:
                flip(graph, walker, node, margin)
            memory.free[node] = walker.spins[node]


@step
def _eject(graph: Graph, walker: Walker, memory: Memory, margin: float, random: Array) -> int:
    """Flip one or two random spins, then the best other while that gains. Returns the count."""
    forced = 1 + (below(random, 3) == 0)
    for length in range(len(memory.banned)):
        node = below(random, len(walker.spins))
        if length >= forced or np.isnan(memory.free[node]):
            node = best_free(walker, memory, random)
            if walker.spins[node] * walker.slopes[node] <= 0:
                return length
        flip(graph, walker, node, margin)
        memory.free[node], memory.banned[length] = np.nan, node
    return len(memory.banned)


@step
def _accept(rise: float, heat: Array, uphill: float, random: Array) -> bool:
    if rise <= 0:
        return True
    heat[0] = min(heat[0], 10 * rise)
    if heat[0] == 0:
        heat[0] = rise / 1000
    accepted = uniform(random) < np.exp(-rise / heat[0])
    heat[0] *= 1 + _ADAPTATION * (uphill - accepted) / max(uphill, 0.2)
    return accepted
