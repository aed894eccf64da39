"""Recombination: search only where the parents disagree, on ever smaller graphs."""

from dataclasses import dataclass

import numpy as np

from ...kernels.contraction import contract, lift
from ...kernels.exhaustive import ground_state
from ...kernels.graph import Graph, energies
from ...kernels.jit import Array
from ...kernels.randomness import stream
from ...kernels.reduction import expand, reduce_graph
from ..landscape import Landscape
from .moves import Move, Run

_EXHAUSTIVE = 11
_NO_PROGRESS = 0.9


@dataclass(frozen=True)
class Recombination:
    """How parents are recombined.

    Attributes:
        move: What searches the contracted graphs.
        effort: Its sweeps on each of them, as a share of the epoch's.
        shrink: The most blocks that a contraction should leave, as a share of the nodes.
    """

    move: Move
    effort: float
    shrink: float

    def child(self, graph: Graph, parents: Array, sweeps: float, run: Run) -> Array:
        """A state that is no worse than any column of the table of parents."""
        parents = parents.take(np.argsort(energies(graph, parents), kind="stable"), axis=1)
        if not run.running():
            return parents[:, 0].copy()
        contraction = contract(graph, parents, int(self.shrink * graph.size))
        run.tally.work["recombination"] += 10 * len(graph.neighbor) + 40 * len(
            contraction.graph.neighbor
        )
        reduction = reduce_graph(contraction.graph)
        blocks, states = reduction.graph, contraction.states[reduction.kept]
        if blocks.size <= _EXHAUSTIVE:
            best = ground_state(blocks)
        elif blocks.size > _NO_PROGRESS * graph.size or not len(blocks.neighbor):
            return parents[:, 0].copy()
        else:
            best = self.child(blocks, self._search(blocks, states, sweeps, run), sweeps, run)
        return lift(contraction, expand(reduction, best, stream(run.generator)))

    def _search(self, blocks: Graph, states: Array, sweeps: float, run: Run) -> Array:
        """Move the states on the contracted graph. The best parent takes the worst one's place."""
        if not run.running():
            return states
        landscape = Landscape.survey(blocks, run.generator, states)
        moved = self.move(landscape, states, max(1.0, self.effort * sweeps), WARM(self.move), run)
        moved[:, energies(blocks, moved).argmax()] = states[:, 0]
        return moved


from .moves import Sweeps

WARM = lambda m: not isinstance(m, Sweeps)
