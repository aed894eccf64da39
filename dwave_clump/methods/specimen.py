"""A small task on which a search runs once, so that its kernels are compiled before it starts."""

import numpy as np

from ..kernels.graphs.edges import Edges, build_graph
from ..models.quadratic import QuadraticProblem
from ..running.stop import Stop
from ..running.task import Read, Task


def specimen(size: int = 20) -> tuple[QuadraticProblem, Task]:
    """A complete graph, which no reduction shrinks, and a task on it that has been given a row."""
    generator = np.random.default_rng(0)
    first, second = (ends.astype(np.uint32) for ends in np.tril_indices(size, -1))
    edges = Edges(first, second, generator.normal(size=len(first)))
    problem = QuadraticProblem(build_graph(np.zeros(size), edges, len(first)), 0.0, False, True)
    task = Task(problem, [Read()], generator, Stop(0.0))
    task.deliver(task.reads[0], problem.random_state(generator))
    return problem, task
