"""Sixteen walkers under the paper's cluster move."""

import numpy as np

from ...kernels import converged
from ...kernels.descent import descend
from ...kernels.frustration import blank_region
from ...kernels.graph import Graph, energies
from ...kernels.jit import Array
from ...kernels.lanes import WIDTH
from ...kernels.messages import NO_LOG, blank_log
from ...kernels.randomness import stream
from ...kernels.walkers import best_states, start_walkers
from ..tally import Tally


class Team:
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
        totals = converged.Counts(*(each.sum() for each in self.counts))
        tally = Tally(
            operations=float(totals.operations),
            clusters=self.updates,
            members=float(totals.members),
            bp_runs=self.updates * WIDTH,
            converged=float(totals.converged),
            timed_runs=float(totals.converged),
            bp_iterations=float(totals.converged_iterations),
        )
        tally.work["clusters"] = int(tally.operations)
        return tally
