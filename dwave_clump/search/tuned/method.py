"""The tuned method as the samplers see it."""

from functools import cache

import numpy as np

from ...kernels.ball import boundary_share
from ...kernels.contraction import contract
from ...kernels.exhaustive import ground_state
from ...kernels.frustration import mean_size
from ...kernels.graph import energies
from ...kernels.lanes import WIDTH
from ...kernels.randomness import stream
from ...kernels.sweeps import Annealer
from ..keywords import ClumpKeywords
from ..landscape import Landscape
from ..method import Method
from ..specimen import specimen
from .moves import Clusters, Tabu
from .prepare import prepare
from .run import Run


@cache
def _compile() -> None:
    task = specimen()
    graph, generator, states = task.problem.graph, task.generator, task.starting_states()
    run = Run(generator, task.stopped, task.deadline)
    for dtype in (np.int16, np.float32):
        landscape = Landscape.survey(graph, generator, dtype=dtype)
        Clusters(4, 1, 1)(landscape, states, 0.1, False, run)
        annealer = Annealer(graph, landscape.scale, states, stream(generator))
        annealer.slopes()
        annealer.quench()
    for move in (Tabu(), Tabu(uphill=0.1)):
        move(landscape, states, 0.1, True, run)
    energies(graph, states)
    ground_state(contract(graph, states, 0).graph)
    boundary_share(graph, 2, stream(generator))
    mean_size(graph, 1, stream(generator), samples=1)


def _memory(keywords: ClumpKeywords, nodes: int, arcs: int) -> int:
    members = keywords.breeding(WIDTH, None, 0).get("num_replicas", WIDTH)
    return (400 + members) * nodes + 70 * arcs


TUNED = Method(prepare, _compile, _memory, shares_threads=True, pairs=True)
