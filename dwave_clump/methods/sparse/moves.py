"""The ways in which sixteen walkers can descend, each for a given effort."""

import math
from dataclasses import dataclass

import numpy as np

from ... import clock
from ...kernels.clusters import reinforced_bp
from ...kernels.clusters.messages import NO_LOG, blank_log, log_table
from ...kernels.clusters.walkers import best_states, start_walkers
from ...kernels.compiling import Array
from ...kernels.flips import chains, tabu
from ...kernels.flips.sweeps import Annealer, Cooling
from ...kernels.flips.walker import best_state, start_walker
from ...kernels.graphs.narrowing import narrowed
from ...kernels.lanes import WIDTH
from ...kernels.randomness import stream
from ...running.task import SECONDS_PER_VISIT, SLICE, Task
from ..tuned.strategy import VISITS_PER_SWEEP
from .landscape import GraphLandscape

# With reinforcement, more iterations of BP gain less than more moves do.
_ITERATIONS = 12
# Longer bans keep tabu search from returning to a good region.
_MAX_TENURE = 20


@dataclass(frozen=True)
class Sweeps:
    """Single-spin annealing, from at most `span` times the cold temperature."""

    span: float = math.inf

    def __call__(
        self, landscape: GraphLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        hot, cold = min(landscape.hot, self.span * landscape.cold), landscape.cold
        if warm:
            hot = math.sqrt(hot) * math.sqrt(cold) * task.generator.uniform(0.8, 1.35)
        annealer = Annealer(landscape.graph, landscape.scale, states, stream(task.generator))
        total = math.ceil(sweeps * landscape.sweep_work)
        chunk = max(annealer.one_pass, min(SLICE, max(total // 8, SLICE // 8)))
        for work, begin, end in task.stretches(total, chunk):
            annealer.sweep(Cooling(hot, cold, begin, end), work)
            task.tally.spend("sweeps", work)
        annealer.quench()
        task.tally.spend("sweeps", 0, annealer.sweeps * states.size)
        return annealer.spins.astype(np.int8)


@dataclass(frozen=True)
class Clusters:
    """Cluster moves, cooled from `heat` times the local field to zero.

    Attributes:
        size: Nodes in a cluster; never more than `share` of the graph.
        jitter: The size of the random fields that break ties, relative to the local field.
    """

    size: int
    share: float
    heat: float
    reinforcement: float = 0.45
    iterations: int = _ITERATIONS
    jitter: float = 2e-3

    def size_in(self, nodes: int) -> int:
        return max(1, min(self.size, int(self.share * nodes)))

    def __call__(
        self, landscape: GraphLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        # A hub would bring the whole graph into every cluster's reach, so sweeps move it instead.
        hubs = landscape.graph.degree > 4 * max(100, self.size_in(len(states)))
        if hubs.all():
            return Sweeps()(landscape, states, sweeps, warm, task)
        if not warm:
            states = Sweeps()(landscape, states, min(1, sweeps / 8), warm, task)
        states = self._walk(landscape, states, sweeps, hubs, task)
        return Sweeps(span=1)(landscape, states, 0, warm, task) if hubs.any() else states

    def _walk(
        self, landscape: GraphLandscape, states: Array, sweeps: float, hubs: Array, task: Task
    ) -> Array:
        scale, random = landscape.scale, stream(task.generator)
        graph, local = narrowed(landscape.graph, scale, random), scale.local * scale.factor
        size = self.size_in(graph.size - int(np.count_nonzero(hubs)))
        jitter = max(1.0, self.jitter * local) if self.jitter else 0
        walkers = start_walkers(states, scale.dtype)
        cluster = reinforced_bp.blank_cluster(graph, size, hubs, jitter)
        work = VISITS_PER_SWEEP * (graph.size + len(graph.neighbor)) * size / graph.size
        # A move cannot be cut short, so its iterations must fit into the time that is left.
        fitting = max(_ITERATIONS, _ITERATIONS * task.time_left / (4 * work * SECONDS_PER_VISIT))
        rule = reinforced_bp.Rule(size, int(min(self.iterations, fitting)), self.reinforcement)
        total = math.ceil(sweeps * landscape.sweep_work / work - 1e-9)
        chunk = int(SLICE / work * min(1, _ITERATIONS / self.iterations))
        for count, begin, end in task.stretches(total, chunk):
            progress = begin + (end - begin) / count * np.arange(count)
            temperatures = self.heat * local * (1 - progress)
            log = blank_log(count) if task.tally.logs_moves else NO_LOG
            reinforced_bp.update_clusters(graph, walkers, cluster, rule, temperatures, random, log)
            if task.tally.logs_moves:
                task.tally.moves.append(log_table(log, scale.factor))
        updates = int(walkers.moves[0])
        runs, iterations = updates * WIDTH, updates * WIDTH * rule.iterations
        task.tally.spend("clusters", math.ceil(updates * work), iterations * size)
        task.tally.counts.update(
            clusters=updates,
            members=updates * size,
            bp_runs=runs,
            converged=int(cluster.settled.sum()),
            timed_runs=runs,
            bp_iterations=iterations,
        )
        return best_states(walkers)


@dataclass(frozen=True)
class Tabu:
    """Float64 search from each state in turn, after a short anneal if they are random.

    Attributes:
        uphill: If 0, plain tabu search. Otherwise ejection chains, of which this share of the
            uphill ones is accepted at first.
    """

    uphill: float = 0.0

    def __call__(
        self, landscape: GraphLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        graph, heat = landscape.graph, np.zeros(1)
        states = states.copy() if warm else Sweeps()(landscape, states, sweeps / 8, warm, task)
        work = 80 + graph.size // 4 + len(graph.neighbor) // graph.size
        flips = math.ceil(sweeps * landscape.sweep_work / WIDTH / work)
        margin, random = task.problem.resolution.move, stream(task.generator)
        for lane in range(WIDTH):
            if not task.running():
                break
            turn = task.until(clock.now() + task.time_left / (WIDTH - lane))
            walker = start_walker(graph, states[:, lane])
            memory = tabu.blank_memory(walker, max(1, min(_MAX_TENURE, graph.size // 3)))
            for count, begin, _ in turn.stretches(flips, min(SLICE // work, max(flips // 4, 500))):
                if self.uphill:
                    uphill = self.uphill * (1 - begin) ** 2
                    chains.search(graph, walker, memory, heat, uphill, count, margin, random)
                else:
                    tabu.search(graph, walker, memory, count, margin, random)
            states[:, lane] = best_state(walker)
            task.tally.spend("tabu", walker.moves[0] * work, walker.moves[0])
        return states
