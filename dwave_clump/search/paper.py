"""CluMP and R-CluMP as published."""

import math
from dataclasses import dataclass
from functools import cache, partial
from time import perf_counter
from typing import Any

import numpy as np

from ..kernels import converged
from ..kernels.descent import descend
from ..kernels.frustration import blank_region, mean_size
from ..kernels.graph import Graph, energies
from ..kernels.jit import Array
from ..kernels.lanes import WIDTH
from ..kernels.messages import NO_LOG, blank_log
from ..kernels.precision import measure
from ..kernels.randomness import random_spins, stream
from ..kernels.reduction import reduce_graph
from ..kernels.replicas import systematic
from ..kernels.walkers import best_states, restart, start_walkers
from .control import Control
from .keywords import ClumpKeywords, PopulationKeywords
from .method import Engine, Method
from .mutation import mutate
from .problem import Problem
from .shortcuts import Solved
from .specimen import specimen
from .tally import Tally
from .task import SLICE, Task

_MAX_ITERATIONS, _SOFTNESS = 100, 1e-4
_REPLICAS, _RESAMPLE_INTERVAL, _MUTATION_RATE = 10, 100, 0.01
_PILOT_UPDATES, _PILOT_NODES, _BISECTIONS = 48, 20_000, 3


class _Team:
    """Sixteen walkers that share their clusters, each starting from a quenched state."""

    def __init__(self, graph: Graph, states: Array, generator: np.random.Generator) -> None:
        for lane in range(WIDTH):
            descend(graph, state := states[:, lane].copy(), binary=False, pairs=False)
            states[:, lane] = state
        self.graph, self.random, self.counts = graph, stream(generator), converged.blank_counts()
        self.region, self.cluster = blank_region(graph), converged.blank_cluster(graph)
        self.walkers = start_walkers(states, np.float32)
        self.walkers.energy[:] = self.walkers.lowest[:] = energies(graph, states)
        self.updates, self.last_cluster = 0, self.region.members[:0]

    def update(self, rule: converged.Rule, updates: int, logbook: Tally | None = None) -> None:
        log = blank_log(updates) if logbook else NO_LOG
        size = converged.update_clusters(
            self.graph,
            self.walkers,
            self.region,
            self.cluster,
            rule,
            self.counts,
            updates,
            self.random,
            log,
        )
        self.updates, self.last_cluster = self.updates + updates, self.region.members[:size]
        if logbook:
            logbook.log(log, rule.factor)

    def best(self, lane: int) -> Array:
        return best_states(self.walkers)[:, lane].copy()

    def tally(self) -> Tally:
        members, successes, iterations, operations, _ = (
            float(total.sum()) for total in self.counts
        )
        tally = Tally(
            operations,
            self.updates,
            members,
            self.updates * WIDTH,
            successes,
            successes,
            iterations,
        )
        tally.work["clusters"] = int(operations)
        return tally


@dataclass(frozen=True)
class PaperEngine:
    """The paper's method, fitted to a problem. CluMP has no `replicas`."""

    parameters: dict[str, Any]
    graph: Graph
    offset: float
    rule: converged.Rule
    updates: float
    chunk: int
    replicas: int

    def run(self, task: Task) -> None:
        if not task.running():
            return
        count = max(1, math.ceil(self.replicas / WIDTH))
        teams = [_Team(self.graph, task.starting_states(), task.generator) for _ in range(count)]
        logbook = task.tally if self.parameters["record_moves"] else None
        interval = self.parameters.get("resample_interval", math.inf)
        self._observe(task, teams)
        while teams[0].updates < self.updates and task.running():
            done = teams[0].updates
            if done and done % interval == 0:
                self._resample(teams, task.generator)
            updates = int(
                min(self.chunk, 1 + done // 4, self.updates - done, interval - done % interval)
            )
            for team in teams:
                team.update(self.rule, updates, logbook)
            self._observe(task, teams)
            task.report_effort(teams[0].updates / self.updates)
        states = np.hstack([best_states(team.walkers) for team in teams])
        for read, walker in zip(task.reads, self._leaders(task, teams), strict=True):
            read.updates = teams[0].updates
            task.deliver(read, states[:, walker].copy())
        for team in teams:
            task.tally.add(team.tally())

    def _leaders(self, task: Task, teams: list[_Team]) -> list[int]:
        """For each read, the walker that has been lowest."""
        lowest, reads = np.concatenate([team.walkers.lowest for team in teams]), len(task.reads)
        return [read + reads * int(lowest[read::reads].argmin()) for read in range(reads)]

    def _observe(self, task: Task, teams: list[_Team]) -> None:
        for index, walker in enumerate(self._leaders(task, teams)):
            team, lane = teams[walker // WIDTH], walker % WIDTH
            helpers = len(range(index, WIDTH * len(teams), len(task.reads)))
            energy = float(team.walkers.lowest[lane]) + self.offset
            operations = helpers * team.counts.operations_to_best[lane]
            task.observe(task.reads[index], energy, operations, partial(team.best, lane))

    def _resample(self, teams: list[_Team], generator: np.random.Generator) -> None:
        """Copy replicas by weight, and mutate each further copy within the last cluster."""
        states = np.hstack([team.walkers.spins.astype(np.int8) for team in teams])
        levels = np.concatenate([team.walkers.energy for team in teams])[: self.replicas]
        excess = (levels - levels.min()) * self.rule.factor
        copies = np.empty(self.replicas, np.int64)
        systematic(np.exp(-excess / (excess.std() or 1)), copies, stream(generator))
        parents = np.repeat(np.arange(self.replicas), copies)
        states[:, : self.replicas] = states[:, parents]
        for replica in np.flatnonzero(parents[1:] == parents[:-1]) + 1:
            cluster = teams[replica // WIDTH].last_cluster
            mutate(spins := states[cluster, replica], self.parameters["mutation_rate"], generator)
            states[cluster, replica] = spins
        for team, own in zip(teams, np.hsplit(states, len(teams)), strict=True):
            restart(team.walkers, own, energies(self.graph, np.ascontiguousarray(own)))


def _choose_frustration(
    graph: Graph, rule: converged.Rule, control: Control, generator: np.random.Generator
) -> int:
    """The bound at which about half of the BP runs converge, by doubling and then bisection."""
    team = _Team(graph, random_spins(generator, graph.size), generator)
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
        frustration = _choose_frustration(graph, rule, control, generator)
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
