"""A graph to be searched, with the measurements that moves are fitted to."""

from dataclasses import dataclass

import numpy as np

from ..kernels.graph import Graph
from ..kernels.lanes import WIDTH
from ..kernels.precision import Scale, measure
from ..kernels.randomness import random_spins, stream
from ..kernels.sweeps import Annealer

# The median flip at the hot temperature, and a cheap flip at the cold one, cost this many T.
_HOT_COSTS, _COLD_COSTS = 2.5, 6.5
# Nodes and arcs that a cluster sweep visits for each one in the graph, growth and BP together.
VISITS_PER_SWEEP = 26
_SMALL = 2500


@dataclass(frozen=True)
class Landscape:
    """A graph with at least one edge.

    Attributes:
        hot: A temperature at which most spins move, from the cost of flips in local minima.
        cold: One at which even the cheapest of those flips are rare.
    """

    graph: Graph
    scale: Scale
    hot: float
    cold: float

    @classmethod
    def survey(
        cls, graph: Graph, generator: np.random.Generator, dtype: type | None = None
    ) -> "Landscape":
        """Measure a graph at quenched random states. `dtype` overrides the search's number type."""
        scale = measure(graph)
        scale = scale._replace(dtype=dtype or scale.dtype)
        annealer = Annealer(graph, scale, random_spins(generator, graph.size), stream(generator))
        annealer.quench(passes=4)
        slopes = annealer.slopes()
        costs = np.abs(slopes.ravel()[:: graph.size * WIDTH // 1000 | 1]) * (2 / scale.factor)
        costs = np.sort(costs[costs > 1e-4 * costs.mean()])
        if not len(costs):
            costs = np.array([scale.local])
        hot = float(costs[len(costs) // 2]) / _HOT_COSTS
        cold = float(costs[len(costs) // 20]) / _COLD_COSTS
        return cls(graph, scale, hot, cold)

    def contracted(self, graph: Graph) -> "Landscape":
        """The landscape of a contraction, which keeps energies and so keeps temperatures."""
        return Landscape(graph, measure(graph), self.hot, self.cold)

    @property
    def sweep_work(self) -> int:
        """The nodes and arcs that one sweep of effort pays for, whatever the move.

        On dense graphs most arcs belong to spins that stay put, and are never visited. Small
        graphs get more than their share, or a search would spend most of its time in Python.
        """
        size, arcs = self.graph.size, len(self.graph.neighbor)
        return VISITS_PER_SWEEP * max(_SMALL, size + min(arcs, 16 * size + arcs // 8))
