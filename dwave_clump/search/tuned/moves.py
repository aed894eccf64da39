"""The three ways in which sixteen walkers can descend, each for a given effort."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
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
from ..task import SECONDS_PER_VISIT, SLICE

_MAX_TENURE = 20


@dataclass(frozen=True)
class Run:
    """What a move draws on: random numbers, a clock, and a tally of its own."""

    generator: np.random.Generator
    stopped: Callable[[], bool]
    deadline: float
    record_moves: bool = False
    tally: Tally = field(default_factory=Tally)

    def running(self) -> bool:
        return not self.stopped() and perf_counter() < self.deadline

    def has_time_for(self, work: int) -> bool:
        return not self.stopped() and perf_counter() + work * SECONDS_PER_VISIT < self.deadline

    def stretches(self, total: int, chunk: int) -> Iterator[tuple[int, float, float]]:
        """Split a schedule into (count, begin, end), with progress from 0 to 1.

        Progress keeps up with the clock, so that a schedule which the deadline cuts ends cold.
        """
        done, end, start = 0, 0.0, perf_counter()
        while done < total and self.running():
            count = min(max(1, chunk), total - done)
            elapsed = (perf_counter() - start) / (self.deadline - start)
            begin, end = end, min(1.0, max(end, elapsed) + count / total)
            yield count, begin, end
            done = total if end == 1 else done + count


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
    iterations: int = 12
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
        scale, random, tally = landscape.scale, stream(run.generator), run.tally
        graph, walkers = (
            narrowed(landscape.graph, scale, random),
            start_walkers(states, scale.dtype),
        )
        size, local = (
            self.size_in(graph.size - int(np.count_nonzero(hubs))),
            scale.local * scale.factor,
        )
        cluster = reinforced.blank_cluster(
            graph, size, hubs, max(1.0, self.jitter * local) if self.jitter else 0
        )
        rule = reinforced.Rule(size, self.iterations, self.reinforcement)
        visits = VISITS_PER_SWEEP - 12 + self.iterations
        work = visits * (graph.size + len(graph.neighbor)) * size // graph.size
        cover = landscape.sweep_work / VISITS_PER_SWEEP / (graph.size + len(graph.neighbor))
        total = math.ceil(sweeps * cover * graph.size / size - 1e-9)
        for count, begin, end in run.stretches(total, SLICE // work):
            progress = begin + (end - begin) / count * np.arange(count)
            log = blank_log(count) if run.record_moves else NO_LOG
            reinforced.update_clusters(
                graph, walkers, cluster, rule, self.heat * local * (1 - progress), random, log
            )
            tally.log(log, scale.factor)
        updates = int(walkers.moves[0])
        runs, settled = updates * WIDTH, float(cluster.settled.sum())
        iterations = runs * self.iterations
        tally.add(
            Tally(iterations * size, updates, updates * size, runs, settled, runs, iterations)
        )
        tally.work["clusters"] += updates * work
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
