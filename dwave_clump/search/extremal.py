"""τEO, one walker for each read."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from ..kernels import extremal
from ..kernels.graph import Graph, energy
from ..kernels.jit import Array
from ..kernels.precision import Scale, measure
from ..kernels.randomness import random_spins, stream
from ..kernels.single import best_state, start_walker
from .control import Control
from .keywords import ExtremalKeywords
from .method import Engine, Method
from .problem import Problem
from .shortcuts import uncoupled
from .specimen import specimen
from .task import SLICE, Task

_CLASSES = 64


def fitness_cuts(graph: Graph, scale: Scale) -> Array:
    """Borders between classes of fitness.

    With small integer biases each value has its own class, and the ranking is exact. Otherwise
    classes are narrowest around zero, where the few ranks that are chosen most lie.
    """
    if scale.quantum and scale.strongest <= _CLASSES * scale.quantum:
        owner = np.repeat(np.arange(graph.size), graph.degree)
        strength = np.abs(graph.field) + np.bincount(owner, np.abs(graph.coupling), graph.size)
        spacing = scale.quantum * (1 if np.ptp(np.rint(strength / scale.quantum) % 2) else 2)
        return np.arange(spacing / 2 - scale.strongest, scale.strongest, spacing)
    width = scale.local / 8
    reach = np.arcsinh(scale.strongest / width)
    return width * np.sinh(np.linspace(-reach, reach, _CLASSES - 1))


@dataclass(frozen=True)
class ExtremalEngine:
    parameters: dict[str, Any]
    graph: Graph
    offset: float
    cuts: Array
    law: extremal.PowerLaw
    flips: float
    margin: float

    def run(self, task: Task) -> None:
        graph, (read,), random = self.graph, task.reads, stream(task.generator)
        start = random_spins(task.generator, 1, graph.size)[0] if read.start is None else read.start
        walker, base = start_walker(graph, start), energy(graph, start) + self.offset
        ranking = extremal.rank(walker, self.cuts)
        for flips in task.slices(self.flips, SLICE / 20 / (1 + len(graph.neighbor) / graph.size)):
            extremal.search(graph, walker, ranking, self.law, flips, self.margin, random)
            task.observe(
                read,
                base + float(walker.lowest[0]),
                walker.best_move[0],
                partial(best_state, walker),
            )
        read.updates = int(walker.moves[0])
        task.tally.operations += read.updates
        task.tally.work["extremal"] += read.updates
        task.deliver(read, best_state(walker))


def _prepare(
    keywords: ExtremalKeywords, problem: Problem, control: Control, _: np.random.Generator
) -> Engine:
    graph, offset = problem.ising()
    if not len(graph.neighbor):
        return uncoupled(keywords.used(), graph)
    scale, flips = measure(graph), keywords.updates(graph.size)
    law = extremal.power_law(graph.size, keywords.tau)
    cuts = fitness_cuts(graph, scale)
    return ExtremalEngine(keywords.used(), graph, offset, cuts, law, flips, 1e-10 * scale.local)


@cache
def _compile() -> None:
    task = specimen()
    _prepare(ExtremalKeywords(num_updates=1), task.problem, task.control, task.generator).run(task)


def _memory(_: ExtremalKeywords, nodes: int, arcs: int) -> int:
    return 100 * nodes + 16 * arcs


EXTREMAL = Method(_prepare, _compile, _memory)
