"""Population annealing, one population for each read."""

import math
from dataclasses import dataclass
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np

from ..kernels.graph import Graph, energies, energy
from ..kernels.lanes import WIDTH, table
from ..kernels.precision import Scale, narrowed
from ..kernels.randomness import stream
from ..kernels.replicas import Replicas, anneal
from ..kernels.sweeps import blank_thresholds
from .control import Control
from .keywords import AnnealingKeywords
from .landscape import Landscape
from .method import Engine, Method
from .problem import Problem
from .shortcuts import uncoupled
from .specimen import specimen
from .task import SLICE, Task

_RESAMPLING_WORK = 500


@dataclass(frozen=True)
class AnnealingEngine:
    """β rises linearly with the sweeps made, or with the clock where that is further on."""

    parameters: dict[str, Any]
    graph: Graph
    offset: float
    scale: Scale
    sweeps: float

    def run(self, task: Task) -> None:
        if not task.running():
            return
        (read,), random, began = task.reads, stream(task.generator), perf_counter()
        graph = narrowed(self.graph, self.scale, random)
        replicas, thresholds = self._populate(graph, task), blank_thresholds(graph)
        first, last = (beta / self.scale.factor for beta in self.parameters["beta_range"])
        lanes, best = len(replicas.energy), None
        work = lanes // WIDTH * (graph.size + len(graph.neighbor) + _RESAMPLING_WORK)
        progress, lowest = 0.0, math.inf
        for sweeps in task.slices(self.sweeps, SLICE / work):
            read.updates += sweeps
            elapsed = (perf_counter() - began) / (task.deadline - began)
            before, progress = progress, min(1.0, max(read.updates / self.sweeps, elapsed))
            betas = first + (last - first) * np.linspace(before, progress, sweeps + 1)
            anneal(graph, replicas, thresholds, betas, random)
            if replicas.lowest[0] == lowest:
                continue
            # The replicas' energies are those of the rounded graph.
            lowest, exact = replicas.lowest[0], energy(self.graph, replicas.best) + self.offset
            if exact < read.estimate:
                best = replicas.best.copy()
                task.observe(read, exact, read.updates * lanes * graph.size, best.copy)
        task.tally.operations += read.updates * lanes * graph.size
        task.tally.work["sweeps"] += read.updates
        if best is not None:
            task.deliver(read, best)

    def _populate(self, graph: Graph, task: Task) -> Replicas:
        count = self.parameters["num_replicas"]
        blocks = math.ceil(count / WIDTH)
        spins, levels = table(blocks * graph.size, self.scale.dtype), np.empty((blocks, WIDTH))
        wide = graph._replace(
            coupling=graph.coupling.astype(float), field=graph.field.astype(float)
        )
        for block, rows in enumerate(np.split(spins, blocks)):
            rows[:] = states = task.starting_states()
            levels[block] = energies(wide, states)
        best, lowest = np.ones(graph.size, np.int8), np.array([math.inf])
        change = np.empty(WIDTH, np.float32)
        return Replicas(
            spins, levels.ravel(), np.empty(count), np.empty(count, np.int64), best, lowest, change
        )


def _prepare(
    keywords: AnnealingKeywords, problem: Problem, control: Control, generator: np.random.Generator
) -> Engine:
    graph, offset = problem.ising()
    if not len(graph.neighbor):
        return uncoupled(keywords.used(), graph)
    landscape = Landscape.survey(graph, generator)
    parameters = keywords.used(beta_range=keywords.beta_range or [0.0, 1 / landscape.cold])
    return AnnealingEngine(parameters, graph, offset, landscape.scale, keywords.updates(1))


@cache
def _compile() -> None:
    for dtype in (np.int16, np.float32):
        task = specimen()
        landscape = Landscape.survey(task.problem.graph, task.generator, dtype=dtype)
        parameters = {"num_replicas": 1, "beta_range": [0.0, 1.0]}
        AnnealingEngine(parameters, landscape.graph, 0.0, landscape.scale, 1).run(task)


def _memory(keywords: AnnealingKeywords, nodes: int, arcs: int) -> int:
    return (4 * nodes + 24) * (keywords.num_replicas + 3 * WIDTH) + 12 * arcs


ANNEALING = Method(_prepare, _compile, _memory)
