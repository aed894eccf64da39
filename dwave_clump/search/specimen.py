"""A small problem on which each method runs once, so that compiling precedes the clock."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from ..kernels.edges import Edges, build_graph
from ..kernels.randomness import stream
from ..kernels.reduction import expand, reduce_graph
from .control import Control
from .problem import Problem
from .task import Read, Task


def specimen(size: int = 20) -> Task:
    """A task on a complete graph that no reduction shrinks. Compiles what every method uses."""
    generator = np.random.default_rng(0)
    first, second = (ends.astype(np.uint32) for ends in np.triu_indices(size, 1))
    edges = Edges(first, second, generator.normal(size=len(first)))
    problem = Problem(build_graph(np.zeros(size), edges, len(first)), 0.0, binary=False)
    replace(problem, binary=True).ising()
    path = build_graph(np.zeros(size), edges, 2)
    spins = expand(reduce_graph(path), np.empty(0, np.int8), stream(generator))
    task = Task(
        0, problem, [Read(None)], generator, Control(perf_counter()), np.inf, 1, False, True
    )
    task.deliver(task.reads[0], spins)
    return task
