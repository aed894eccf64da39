"""The moves worth trying on a problem, judged by its shape."""

import math
from dataclasses import replace

import numpy as np

from ...kernels.graphs.expansion import boundary_share
from ...kernels.graphs.graph import Graph
from ...kernels.randomness import stream
from ..tuned.strategy import Strategy
from .clusters import Clusters, Flood
from .culling import Culling
from .landscape import GraphLandscape
from .moves import Sweeps, Tabu
from .recombination import Contracting

# The size of the balls whose rims show how fast clusters close up.
_PROBE = 200
# In a random graph, about half of the arcs of any small cluster leave it.
_EXPANDER_SHARE = 0.4
# Balls close up faster than this on planes and Chimera graphs, whose short loops mislead floods.
_FLOOD_SHARE = 0.2
# A tabu step scans every spin, which stops paying on large graphs.
_TABU_LIMIT = 20_000
# The mean degrees up to which cluster moves are tried.
_DENSE_DEGREE, _PACKING_DEGREE = 24, 64
# Couplings of ±1 are multiples of a quarter once reduced, and merged ones add up.
_FEW_VALUES = 24
# Couplings have mostly one sign if no more than 70% of their weight cancels.
_ONE_SIGN = 0.3


_BY_CLUSTERS = Contracting(Clusters(150, 0.8, heat=1), warm=True, effort=0.4, shrink=0.6)
_BY_SWEEPS = Contracting(Sweeps(), warm=False, effort=0.15, shrink=0.45)
_BY_TABU = Contracting(Tabu(), warm=True, effort=0.15, shrink=0.45)
_BY_CHAINS = replace(_BY_TABU, move=Tabu(uphill=0.02))


def local_clusters(size: int, prior: float, share: float = 0.7) -> Strategy:
    """Clusters that a frozen boundary guides. Larger ones err by more, so they run hotter."""
    return Strategy(Clusters(size, share, heat=size / 200), _BY_CLUSTERS, prior, reserve=0.5)


def global_clusters(nodes: int, share: float, prior: float) -> Strategy:
    """Clusters that take most of the graph. Every move is accepted, and the best state kept."""
    return Strategy(Clusters(nodes, share, heat=1e9, reinforcement=0.2), _BY_SWEEPS, prior)


def is_penalised(graph: Graph) -> bool:
    """Penalties show as fields that all but balance a node's couplings."""
    return bool(
        graph.field.any() and np.abs(graph.field).sum() > 0.4 * np.abs(graph.coupling).sum()
    )


def repertoire(landscape: GraphLandscape, generator: np.random.Generator) -> list[Strategy]:
    """The moves to try, the most promising first."""
    graph = landscape.graph
    degree = len(graph.neighbor) / graph.size
    dense = degree > _DENSE_DEGREE
    penalised = is_penalised(graph)
    single = [Strategy(Sweeps(), _BY_SWEEPS, 0.7, reheats=True)]
    if penalised:
        single.insert(0, Strategy(Sweeps(span=3), _BY_SWEEPS, 1, reheats=True))
    if (penalised or dense) and graph.size <= _TABU_LIMIT:
        single.append(Strategy(Tabu(), _BY_TABU, 0.7))
        single.append(Strategy(_BY_CHAINS.move, _BY_CHAINS, 0.7))
    # Where couplings take few values, BP meets ties everywhere, and annealing leads.
    tied = (
        not penalised and 0 < np.abs(graph.coupling).max() <= _FEW_VALUES * landscape.scale.quantum
    )
    passes = landscape.first_sweeps * landscape.sweep_work / (graph.size + len(graph.neighbor))
    longest = max(1.0, 0.05 * graph.size**1.5 / passes)
    culling = [
        Strategy(Culling(), _BY_SWEEPS, 1.5, fresh_every=1, growth=4, longest=longest, reserve=0.06)
    ]
    if dense:
        single = single if penalised else culling + single
        # BP still does well on packing problems, where most of a variable's neighbours are off.
        packing = penalised and degree <= _PACKING_DEGREE
        return [*single, global_clusters(graph.size, 0.9, 0.3)] if packing else single
    share = boundary_share(graph, max(1, min(_PROBE, graph.size // 5)), stream(generator))
    # Penalties make BP's beliefs swing unless a frozen boundary holds them.
    flood = [] if penalised or share < _FLOOD_SHARE else [Strategy(Flood(), _BY_SWEEPS, 1)]
    # Floods end lower, but all in the same few valleys, so clusters keep a full share beside them.
    near = 0.05 if flood else 0.0
    if share > _EXPANDER_SHARE:
        clusters = [
            replace(global_clusters(graph.size, 0.9, 1), near=0 if tied else near),
            global_clusters(graph.size, 0.8, 0.15),
            local_clusters(200, 0.05),
        ]
        if tied:
            clusters = [replace(each, prior=each.prior / 3) for each in clusters]
            # Culling always looks best, but in a glass of both signs floods recombine better.
            one_sign = abs(graph.coupling.sum()) > _ONE_SIGN * np.abs(graph.coupling).sum()
            clusters = culling + clusters if one_sign else clusters
            single = [replace(single[0], near=0.003)]
    else:
        size = max(100, math.ceil(1500 * share))
        clusters = [
            replace(local_clusters(size, 1), near=near),
            local_clusters(2 * size, 0.1),
            local_clusters(size // 2, 0.1),
        ]
        if not penalised:
            single = [Strategy(Sweeps(), _BY_SWEEPS, 0.15, reheats=True)]
    return single + clusters if penalised else flood + clusters + single
