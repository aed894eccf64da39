"""A pilot run that chooses the frustration bound."""

from time import perf_counter

import numpy as np

from ...kernels import converged
from ...kernels.graph import Graph
from ...kernels.randomness import random_spins
from ..control import Control
from .team import Team

_PILOT_UPDATES, _PILOT_NODES, _BISECTIONS = 48, 20_000, 3


def choose_frustration(
    graph: Graph, rule: converged.Rule, control: Control, generator: np.random.Generator
) -> int:
    """The bound at which about half of the BP runs converge, by doubling and then bisection."""
    team = Team(graph, random_spins(generator, graph.size), generator)
    give_up = perf_counter() + (control.deadline - perf_counter()) / 4

    def converges(frustration: int) -> bool:
        before = team.tally()
        for _ in range(_PILOT_UPDATES):
            if control.interrupted or perf_counter() > give_up:
                return False
            team.update(rule._replace(max_frustration=frustration), 1)
            if team.counts.members[0] > before.members + _PILOT_NODES:
                break
        after = team.tally()
        return after.converged - before.converged >= (after.bp_runs - before.bp_runs) / 2

    low, loops = 1, max(1, len(graph.neighbor) // 2 - graph.size + 1)
    while low < loops and converges(2 * low):
        low *= 2
    high = 2 * low
    for _ in range(_BISECTIONS):
        middle = (low + high) // 2
        low, high = (middle, high) if converges(middle) else (low, middle)
    return low
