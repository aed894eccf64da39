"""Recombination: search only where the parents disagree, on ever smaller graphs."""

from dataclasses import dataclass

from ...kernels.compiling import Array
from ...kernels.graphs.contraction import contract, lift
from ...kernels.graphs.graph import energies
from ...kernels.graphs.reduction import expand, reduce_graph
from ...kernels.graphs.tiny import ground_state
from ...kernels.randomness import stream
from ...running.task import Task
from ..tuned.strategy import Move
from .landscape import GraphLandscape

# Enumerating this many spins costs no more than another level of search.
_EXHAUSTIVE = 11
# A contraction that leaves more than this share of the nodes is not worth searching.
_NO_PROGRESS = 0.9
_VISITS_PER_ARC = 25
# A level of so little work gains much for a fraction of a millisecond, even when the time is up.
_TRIFLE = 250_000
# Most of the gain comes at the deeper levels, so each level leaves them half of the time.
_LEVEL_SHARE = 0.5


@dataclass(frozen=True)
class Contracting:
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

    def __call__(
        self,
        landscape: GraphLandscape,
        parents: Array,
        sweeps: float,
        task: Task,
        ranked: bool = False,
    ) -> Array:
        graph = landscape.graph
        if not ranked:
            parents = parents.take(energies(graph, parents).argsort(kind="stable"), axis=1)
        work = _VISITS_PER_ARC * len(graph.neighbor)
        if work > _TRIFLE and not task.has_time_for(work):
            return parents[:, 0].copy()
        task.tally.spend("recombination", work)
        contraction = contract(graph, parents, int(self.shrink * graph.size))
        if task.stopped():
            return parents[:, 0].copy()
        reduction = reduce_graph(contraction.graph)
        blocks = reduction.graph
        if blocks.size <= _EXHAUSTIVE:
            best = ground_state(blocks)
        elif blocks.size > _NO_PROGRESS * graph.size:
            return parents[:, 0].copy()
        else:
            smaller, states = landscape.contracted(blocks), contraction.states[reduction.kept]
            turn = task.part(_LEVEL_SHARE)
            moved = self.move(smaller, states, max(1.0, self.effort * sweeps), self.warm, turn)
            moved[:, energies(blocks, moved).argmax()] = states[:, 0]
            best = self(smaller, moved, sweeps, task)
        return lift(contraction, expand(reduction, best, stream(task.generator)))
