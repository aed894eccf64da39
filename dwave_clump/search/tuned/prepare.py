"""Fit the tuned method to a problem."""

from dataclasses import replace

import numpy as np

from ...kernels.exhaustive import ground_state
from ...kernels.frustration import mean_size
from ...kernels.graph import energy
from ...kernels.randomness import stream
from ...kernels.reduction import expand, reduce_graph
from ..control import Control
from ..keywords import ClumpKeywords
from ..landscape import Landscape
from ..method import Engine
from ..problem import Problem
from ..shortcuts import Solved
from .moves import Clusters, Move
from .repertoire import Candidate, candidates, local_clusters
from .search import TunedEngine

_EXHAUSTIVE = 18
_MAX_PENALTY = 2.0
_REPLICAS, _MUTATION_RATE = 16, 0.01


def prepare(
    keywords: ClumpKeywords, problem: Problem, control: Control, generator: np.random.Generator
) -> Engine:
    ising, constant = problem.ising(_MAX_PENALTY)
    reduction = reduce_graph(ising, by_degree=True)
    control.check()
    graph = reduction.graph
    if graph.size <= _EXHAUSTIVE:
        return Solved(keywords.used(), reduction, ground_state(graph))
    state = np.ones(graph.size, np.int8)
    expanded = expand(reduction, state, stream(generator))
    offset = constant + energy(ising, expanded) - energy(graph, state)
    landscape = Landscape.survey(graph, generator)
    moves = _with_keywords(candidates(landscape, generator), keywords, landscape, generator)
    offered = (each.move for each in moves if isinstance(each.move, Clusters))
    clusters = next(offered, Clusters(200, 0.7, 1))
    per_sweep = graph.size / clusters.size_in(graph.size)
    breeding = keywords.breeding(_REPLICAS, None, _MUTATION_RATE)
    chosen = {"max_bp_iterations": clusters.iterations, "boundary": keywords.boundary or "soft"}
    return TunedEngine(
        keywords.used(**chosen, **breeding),
        reduction,
        landscape,
        offset,
        moves,
        updates=keywords.updates(per_sweep),
        updates_per_sweep=per_sweep,
        replicas=breeding.get("num_replicas", 0),
        interval=breeding.get("resample_interval"),
        mutation_rate=breeding.get("mutation_rate", 0.0),
        record_moves=keywords.record_moves,
    )


def _with_keywords(
    moves: list[Candidate],
    keywords: ClumpKeywords,
    landscape: Landscape,
    generator: np.random.Generator,
) -> list[Candidate]:
    """Apply the user's choices for clusters. A frustration bound fixes their size."""
    if keywords.max_frustration is not None:
        size = round(mean_size(landscape.graph, keywords.max_frustration, stream(generator)))
        fixed = local_clusters(size, 1, share=1)
        moves = [fixed, *(each for each in moves if not isinstance(each.move, Clusters))]

    def adjusted(move: Move) -> Move:
        if not isinstance(move, Clusters):
            return move
        iterations = keywords.max_bp_iterations or move.iterations
        jitter = 0.0 if keywords.boundary == "hard" else move.jitter
        return replace(move, iterations=iterations, jitter=jitter)

    return [replace(each, move=adjusted(each.move)) for each in moves]
