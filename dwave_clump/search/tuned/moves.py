"""The ways in which sixteen walkers can descend, each for a given effort."""

import math
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Protocol

import numpy as np

from ...kernels import chains, reinforced, tabu
from ...kernels.jit import Array
from ...kernels.lanes import WIDTH
from ...kernels.messages import NO_LOG, blank_log
from ...kernels.precision import narrowed
from ...kernels.randomness import stream
from ...kernels.single import best_state, start_walker
from ...kernels.sweeps import Annealer, Cooling
from ...kernels.walkers import best_states, start_walkers
from ..landscape import VISITS_PER_SWEEP, Landscape
from ..tally import Tally
from ..task import SLICE
from .run import Run

_ITERATIONS, _MAX_TENURE = 12, 20


class Move(Protocol):
    def __call__(
        self, landscape: Landscape, states: Array, sweeps: float, warm: bool, run: Run
    ) -> Array:
        """New states from a table of states, which are good already if `warm`, else random."""


@dataclass(frozen=True)
class Sweeps:
    """Single-spin annealing, from at most `span` times the cold temperature."""

    span: float = math.inf

    def __call__(
        self, landscape: Landscape, states: Array, sweeps: float, warm: bool, run: Run
    ) -> Array:
        hot, cold = min(landscape.hot, self.span * landscape.cold), landscape.cold
        if warm:
            hot = math.sqrt(hot) * math.sqrt(cold) * run.generator.uniform(0.8, 1.35)
        annealer = Annealer(landscape.graph, landscape.scale, states, stream(run.generator))
        total = math.ceil(sweeps * landscape.sweep_work)
        chunk = max(annealer.one_pass, min(SLICE, max(total // 8, SLICE // 8)))
        for work, begin, end in run.stretches(total, chunk):
            annealer.sweep(Cooling(hot, cold, begin, end), work)
            run.tally.work["sweeps"] += work
        annealer.quench()
        run.tally.operations += annealer.sweeps * states.size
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
        self, landscape: Landscape, states: Array, sweeps: float, warm: bool, run: Run
    ) -> Array:
        # A hub would bring the whole graph into every cluster's reach, so sweeps move it instead.
        hubs = landscape.graph.degree > 4 * max(100, self.size_in(len(states)))
        if hubs.all():
            return Sweeps()(landscape, states, sweeps, warm, run)
        if not warm:
            states = Sweeps()(landscape, states, min(1, sweeps / 8), warm, run)
        states = self._walk(landscape, states, sweeps, hubs, run)
        return Sweeps(span=1)(landscape, states, 0, warm, run) if hubs.any() else states

    def _walk(
        self, landscape: Landscape, states: Array, sweeps: float, hubs: Array, run: Run
    ) -> Array:
        scale, random = landscape.scale, stream(run.generator)
        graph, local = narrowed(landscape.graph, scale, random), scale.local * scale.factor
        size = self.size_in(graph.size - int(np.count_nonzero(hubs)))
        jitter = max(1.0, self.jitter * local) if self.jitter else 0
        walkers = start_walkers(states, scale.dtype)
        cluster = reinforced.blank_cluster(graph, size, hubs, jitter)
        rule = reinforced.Rule(size, self.iterations, self.reinforcement)
        work = VISITS_PER_SWEEP * (graph.size + len(graph.neighbor)) * size / graph.size
        total = math.ceil(sweeps * landscape.sweep_work / work - 1e-9)
        chunk = int(SLICE / work * min(1, _ITERATIONS / self.iterations))
        for count, begin, end in run.stretches(total, chunk):
            progress = begin + (end - begin) / count * np.arange(count)
            temperatures = self.heat * local * (1 - progress)
            log = blank_log(count) if run.record_moves else NO_LOG
            reinforced.update_clusters(graph, walkers, cluster, rule, temperatures, random, log)
            run.tally.log(log, scale.factor)
        updates = int(walkers.moves[0])
        run.tally.add(self._tally(updates, size, float(cluster.settled.sum())))
        run.tally.work["clusters"] += math.ceil(updates * work)
        return best_states(walkers)

    def _tally(self, updates: int, size: int, settled: float) -> Tally:
        runs = updates * WIDTH
        return Tally(
            operations=runs * self.iterations * size,
            clusters=updates,
            members=updates * size,
            bp_runs=runs,
            converged=settled,
            timed_runs=runs,
            bp_iterations=runs * self.iterations,
        )


@dataclass(frozen=True)
class Tabu:
    """Float64 search from each state in turn, after a short anneal if they are random.

    Attributes:
        uphill: If 0, plain tabu search. Otherwise ejection chains, of which this share of the
            uphill ones is accepted at first.
    """

    uphill: float = 0.0

    def __call__(
        self, landscape: Landscape, states: Array, sweeps: float, warm: bool, run: Run
    ) -> Array:
        graph, heat = landscape.graph, np.zeros(1)
        states = states.copy() if warm else Sweeps()(landscape, states, sweeps / 8, warm, run)
        work = 80 + graph.size // 4 + len(graph.neighbor) // graph.size
        flips = math.ceil(sweeps * landscape.sweep_work / WIDTH / work)
        margin, random = 1e-14 * landscape.scale.strongest, stream(run.generator)
        for lane in range(WIDTH):
            if not run.running():
                break
            now = perf_counter()
            turn = replace(run, deadline=now + (run.deadline - now) / (WIDTH - lane))
            walker = start_walker(graph, states[:, lane])
            memory = tabu.blank_memory(walker, max(1, min(_MAX_TENURE, graph.size // 3)))
            for count, begin, _ in turn.stretches(flips, min(SLICE // work, max(flips // 4, 500))):
                if self.uphill:
                    uphill = self.uphill * (1 - begin) ** 2
                    chains.search(graph, walker, memory, heat, uphill, count, margin, random)
                else:
                    tabu.search(graph, walker, memory, count, margin, random)
            states[:, lane] = best_state(walker)
            run.tally.operations += int(walker.moves[0])
            run.tally.work["tabu"] += int(walker.moves[0]) * work
        return states
