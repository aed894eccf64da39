"""The search for a time limit of a few milliseconds: one anneal, with nothing measured first."""

import math
from dataclasses import dataclass

from ...kernels.flips.sweeps import Annealer, Cooling
from ...kernels.graphs.graph import Graph, energies
from ...kernels.graphs.narrowing import measure
from ...kernels.lanes import WIDTH
from ...kernels.randomness import stream
from ...running.job import Search
from ...running.task import SECONDS_PER_VISIT, Task
from ..starts import starting_table
from .moves import Sweeps
from .prepare import warm_up

# Below this many seconds, reductions, a survey and a population cost more than they bring.
DASH_SECONDS = 0.003
# The range in which spin glasses freeze, relative to the field from random neighbours.
_HOT, _COLD = 0.7, 0.1
# The share of the time that is left for finishing the rows.
_FINISHING = 0.2


@dataclass(frozen=True)
class Dash(Search):
    """`graph` is a spin model with at least one edge."""

    graph: Graph
    reads_per_task: int = WIDTH

    def warm_up(self) -> None:
        warm_up(Sweeps)

    def run(self, task: Task) -> None:
        scale = measure(self.graph)
        annealer = Annealer(self.graph, scale, starting_table(task), stream(task.generator))
        total = math.ceil(max(1, 1.5 * task.time_left / SECONDS_PER_VISIT))
        walk = task.until(task.deadline - _FINISHING * task.time_left)
        for work, begin, end in walk.stretches(total, total // 10):
            annealer.sweep(Cooling(_HOT * scale.local, _COLD * scale.local, begin, end), work)
            task.tally.spend("sweeps", work)
        annealer.quench(1)
        task.tally.spend("sweeps", 0, annealer.sweeps * annealer.spins.size)
        states, count = annealer.spins.astype("int8"), len(task.reads)
        levels = energies(self.graph, states)
        for index, read in enumerate(task.reads):
            task.deliver(read, states[:, index + count * int(levels[index::count].argmin())])
        task.stop.expire()
