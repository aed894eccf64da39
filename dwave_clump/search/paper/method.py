"""The paper's method as the samplers see it."""

import math
from functools import cache

import numpy as np

from ...kernels import converged
from ...kernels.frustration import mean_size
from ...kernels.lanes import WIDTH
from ...kernels.precision import measure
from ...kernels.randomness import stream
from ...kernels.reduction import reduce_graph
from ..control import Control
from ..keywords import ClumpKeywords, PopulationKeywords
from ..method import Engine, Method
from ..problem import Problem
from ..shortcuts import Solved
from ..specimen import specimen
from ..task import SLICE
from .engine import PaperEngine
from .pilot import choose_frustration

_MAX_ITERATIONS, _SOFTNESS = 100, 1e-4
_REPLICAS, _RESAMPLE_INTERVAL, _MUTATION_RATE = 10, 100, 0.01


def _prepare(
    keywords: ClumpKeywords, problem: Problem, control: Control, generator: np.random.Generator
) -> Engine:
    graph, offset = problem.ising()
    # On a forest BP is exact, and one pass from the leaves inwards is all that it needs.
    if keywords.max_frustration is None or not len(graph.neighbor):
        forest = reduce_graph(graph, leaves_only=True)
        if not forest.graph.size:
            return Solved(keywords.used(), forest, np.empty(0, np.int8))
    scale = measure(graph)
    boundary = keywords.boundary or ("soft" if scale.quantum else "hard")
    iterations = keywords.max_bp_iterations or _MAX_ITERATIONS
    rule = converged.Rule(
        0, iterations, _SOFTNESS * (boundary == "soft"), scale.factor, 1e-12 * scale.local
    )
    frustration = keywords.max_frustration
    if frustration is None:
        frustration = choose_frustration(graph, rule, control, generator)
    size = mean_size(graph, frustration, stream(generator))
    chosen = {"max_frustration": frustration, "max_bp_iterations": iterations, "boundary": boundary}
    breeding = keywords.breeding(_REPLICAS, _RESAMPLE_INTERVAL, _MUTATION_RATE)
    return PaperEngine(
        keywords.used(**chosen, **breeding),
        graph,
        offset,
        rule._replace(max_frustration=frustration),
        keywords.updates(graph.size / size),
        chunk=math.ceil(SLICE / (iterations * size * (1 + len(graph.neighbor) / graph.size))),
        replicas=breeding.get("num_replicas", 0),
    )


@cache
def _compile() -> None:
    task = specimen()
    keywords = PopulationKeywords(num_updates=2, max_frustration=1, resample_interval=1)
    _prepare(keywords, task.problem, task.control, task.generator).run(task)


def _memory(keywords: ClumpKeywords, nodes: int, arcs: int) -> int:
    teams = math.ceil(keywords.breeding(_REPLICAS, None, 0).get("num_replicas", 1) / WIDTH)
    return teams * (300 * nodes + 80 * arcs + 5000)


PAPER = Method(_prepare, _compile, _memory)
