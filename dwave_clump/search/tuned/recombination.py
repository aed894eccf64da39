"""Recombination: search only where the parents disagree, on ever smaller graphs."""

from dataclasses import dataclass

from ...kernels.contraction import contract, lift
from ...kernels.exhaustive import ground_state
from ...kernels.graph import energies
from ...kernels.jit import Array
from ...kernels.randomness import stream
from ...kernels.reduction import expand, reduce_graph
from ..landscape import Landscape
from .moves import Move
from .run import Run

_EXHAUSTIVE = 11
_NO_PROGRESS = 0.9
_VISITS_PER_ARC = 25


@dataclass(frozen=True)
class Recombination:
    """How parents are recombined.

    Attributes:
        move: What searches the contracted graphs.
        warm: Whether it goes on from the parents, rather than melting them.
        effort: Its sweeps on each of them, as a share of the epoch's.
        shrink: The most blocks that a contraction should leave, as a share of the nodes.
    """

    move: Move
    warm: bool
    effort: float
    shrink: float

    def child(
        self, landscape: Landscape, parents: Array, sweeps: float, run: Run, ranked: bool = False
    ) -> Array:
        """A state that is no worse than any column of the table of parents.

        Where they differ too much, the last are dropped: the highest, unless they come `ranked`
        in another order, with the lowest first.
        """
        graph = landscape.graph
        if not ranked:
            parents = parents.take(energies(graph, parents).argsort(kind="stable"), axis=1)
        work = _VISITS_PER_ARC * len(graph.neighbor)
        if not run.has_time_for(work):
            return parents[:, 0].copy()
        run.tally.work["recombination"] += work
        contraction = contract(graph, parents, int(self.shrink * graph.size))
        if run.stopped():
            return parents[:, 0].copy()
        reduction = reduce_graph(contraction.graph)
        blocks = reduction.graph
        if blocks.size <= _EXHAUSTIVE:
            best = ground_state(blocks)
        elif blocks.size > _NO_PROGRESS * graph.size or not run.running():
            return parents[:, 0].copy()
        else:
            smaller, states = landscape.contracted(blocks), contraction.states[reduction.kept]
            moved = self.move(smaller, states, max(1.0, self.effort * sweeps), self.warm, run)
            moved[:, energies(blocks, moved).argmax()] = states[:, 0]
            best = self.child(smaller, moved, sweeps, run)
        return lift(contraction, expand(reduction, best, stream(run.generator)))
