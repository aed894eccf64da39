"""A graph to be searched, with the measurements that moves are fitted to."""

from dataclasses import dataclass

import numpy as np

from ..kernels.graph import Graph
from ..kernels.jit import Array
from ..kernels.lanes import WIDTH, table
from ..kernels.precision import Scale, measure, narrowed
from ..kernels.randomness import random_spins, stream
from ..kernels.sweeps import QUENCH, blank_thresholds, fill_slopes, sweep_sparse

_DENSE_DEGREE = 24
# Nodes and arcs that a cluster sweep visits for each one in the graph, growth and BP together.
VISITS_PER_SWEEP = 26


@dataclass(frozen=True)
class Landscape:
    """A graph with at least one edge.

    Attributes:
        hot: A temperature at which most spins move, from the cost of flips in local minima.
        cold: One at which even the cheapest of those flips are rare.
        dense: Whether nodes have too many neighbours for cluster moves to pay.
    """

    graph: Graph
    scale: Scale
    hot: float
    cold: float
    dense: bool

    @classmethod
    def survey(
        cls,
        graph: Graph,
        generator: np.random.Generator,
        states: Array | None = None,
        dtype: type | None = None,
    ) -> "Landscape":
        """Measure a graph near the given states, or near quenched random ones."""
        scale, random = measure(graph), stream(generator)
        scale = scale._replace(dtype=dtype or scale.dtype)
        narrow, spins = narrowed(graph, scale, random), table(graph.size, scale.dtype)
        spins[:] = random_spins(generator, graph.size) if states is None else states
        work = (4 if states is None else 1) * (graph.size + len(graph.neighbor))
        sweep_sparse(narrow, spins, blank_thresholds(narrow), QUENCH, work, random)
        slopes = np.empty_like(spins)
        fill_slopes(narrow, spins, slopes)
        costs = np.abs(slopes.ravel()[:: graph.size * WIDTH // 1000 | 1]) * (2 / scale.factor)
        costs = np.sort(costs[costs > 1e-4 * costs.mean()])
        if not len(costs):
            costs = np.array([scale.local])
        hot, cold = float(costs[len(costs) // 2]) / 2.8, float(costs[len(costs) // 20]) / 7
        return cls(graph, scale, hot, cold, len(graph.neighbor) > _DENSE_DEGREE * graph.size)

    @property
    def sweep_work(self) -> int:
        """The nodes and arcs that one sweep of effort pays for, whatever the move.

        On dense graphs most arcs belong to spins that stay put, and are never visited.
        """
        size, arcs = self.graph.size, len(self.graph.neighbor)
        return VISITS_PER_SWEEP * (size + min(arcs, 16 * size + arcs // 8))
