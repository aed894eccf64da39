"""Choose how the tuned method goes about a QUBO or Ising model."""

from dataclasses import replace

import numpy as np

from ..kernels.graphs.graph import energy
from ..kernels.graphs.reduction import Reduction, expand, reduce_graph
from ..kernels.graphs.tiny import ground_state
from ..kernels.randomness import stream
from ..models.quadratic import QuadraticProblem
from ..running.job import Search
from .exact.graphs import (
    NOTHING_LEFT,
    Optima,
    Solved,
    can_enumerate,
    eliminate,
    enumerate_states,
)
from .exact.listing import can_list, list_quadratic
from .request import Request
from .sparse.prepare import sparse_search
from .tuned.strategy import sweep_work

# A coupling that only forbids having both bits is cut to this many times what either can gain.
_MAX_PENALTY = 2.0
# So few spins are always enumerated, even if the call asks for cluster moves.
_ALWAYS_EXACT = 18


def prepare(problem: QuadraticProblem, request: Request) -> Search:
    if can_list(2 ** min(problem.size, 64), request.min_distance):
        return list_quadratic(problem)
    return _solve_whole(problem, request) or search_reduced(problem, request)


def _budget(problem: QuadraticProblem, request: Request) -> float:
    """The visits that exact methods may count on."""
    if request.keywords.wants_moves:
        return 0.0
    return request.budget(sweep_work(problem.size, len(problem.graph.neighbor)))


def _solve_whole(problem: QuadraticProblem, request: Request) -> Search | None:
    """Elimination on the model itself keeps the ties and the digits that reductions lose."""
    resolution = problem.resolution
    if resolution.provable and (request.reads == 1 or request.keywords.wants_moves):
        return None
    budget = _budget(problem, request)
    tables = eliminate(problem.graph, problem.binary, resolution.tie, budget, request)
    return Solved(tables, None, proven=resolution.provable_in_pairs) if tables else None


def search_reduced(problem: QuadraticProblem, request: Request) -> Search:
    ising, constant = problem.ising(_MAX_PENALTY)
    reduction = reduce_graph(ising, by_degree=True)
    request.stop.check()
    if solved := _solve_reduced(problem, reduction, request):
        return solved
    state = np.ones(reduction.graph.size, np.int8)
    expanded = expand(reduction, state, stream(request.generator))
    offset = constant + energy(ising, expanded) - energy(reduction.graph, state)
    return sparse_search(reduction, offset, request)


def _solve_reduced(
    problem: QuadraticProblem, reduction: Reduction, request: Request
) -> Solved | None:
    graph, resolution = reduction.graph, problem.resolution
    solved = Solved(NOTHING_LEFT, reduction, resolution.provable, spreads=request.reads > 1)
    budget = _budget(problem, request)
    if graph.size <= 8:
        return replace(solved, optima=Optima(ground_state(graph)[None])) if graph.size else solved
    if graph.size <= _ALWAYS_EXACT or can_enumerate(graph.size, min(budget, 10**7)):
        pass
    elif not resolution.provable or not budget:
        return None
    elif tables := eliminate(graph, False, resolution.tie, budget, request):
        return replace(solved, optima=tables)
    elif not can_enumerate(graph.size, budget):
        return None
    optima, complete = enumerate_states(graph, resolution.tie, request)
    return replace(solved, optima=optima, proven=solved.proven and complete)
