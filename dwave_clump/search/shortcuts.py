"""Engines for calls that need no search."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels.graph import Graph
from ..kernels.jit import Array
from ..kernels.randomness import stream
from ..kernels.reduction import Reduction, expand, reduce_graph
from .task import Task


@dataclass(frozen=True)
class Solved:
    """The reduced graph's optimum is known. Reads differ only in how they settle ties."""

    parameters: dict[str, Any]
    reduction: Reduction
    optimum: Array

    def run(self, task: Task) -> None:
        for read in task.reads:
            task.deliver(read, expand(self.reduction, self.optimum, stream(task.generator)))


def uncoupled(parameters: dict[str, Any], graph: Graph) -> Solved:
    """The engine for a graph without edges."""
    return Solved(parameters, reduce_graph(graph), np.empty(0, np.int8))


@dataclass(frozen=True)
class Idle:
    """No effort was asked for, so each read is its initial state."""

    parameters: dict[str, Any]

    def run(self, task: Task) -> None:
        for read, spins in zip(task.reads, task.starting_states().T, strict=False):
            task.keep(read, task.problem.values(spins))
