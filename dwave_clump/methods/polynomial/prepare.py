"""Fit the tuned search to a polynomial."""

from functools import cache, partial

import numpy as np

from ...kernels.randomness import random_spins
from ...models.polynomial import PolynomialProblem, from_terms
from ...running.job import Search
from ..exact.listing import can_list, list_terms
from ..request import Request
from ..sparse.landscape import temperatures
from ..specimen import specimen
from ..tuned.fitting import tuned_search
from ..tuned.search import TunedSearch
from ..tuned.spins import SpinFrame
from ..tuned.strategy import Frame, Strategy
from .landscape import FactorLandscape
from .moves import Clusters, Crossing, Sweeps, Tabu

# Listing costs the same whatever the degree, and up to here less than a search does.
_LISTED = 2**17
# Tabu search sums every slope for each flip, which stops paying on larger models.
_TABU_SIZE = 400
# Cluster moves lead where a spin is in at most so many terms, whose biases take more values.
_CLUSTER_DEGREE, _FEW_VALUES = 7, 12
# Slopes are sampled in local minima until there are this many.
_SAMPLED = 500


def prepare(problem: PolynomialProblem, request: Request) -> Search:
    terms = problem.terms
    if can_list(2 ** min(problem.size, 64), request.min_distance, _LISTED):
        bits = np.r_[1 << terms.variable.astype(np.int64), 0]
        masks = np.add.reduceat(bits, terms.start.astype(np.intp))[:-1]
        return list_terms(problem.size, masks, terms.bias, problem.binary, problem.resolution)
    return polynomial_search(problem, SpinFrame(problem.offset), request)


def polynomial_search(problem: PolynomialProblem, frame: Frame, request: Request) -> TunedSearch:
    if not len(problem.terms.bias):  # Any term gives the moves something to measure.
        problem = from_terms([[0]], [0], np.array([5e-324]), problem.size, problem.binary)
    landscape, generator = FactorLandscape(problem), request.generator
    minima = (
        problem.polished(problem.random_state(generator))
        for _ in range(min(8, _SAMPLED // problem.size + 1))
    )
    costs = np.concatenate([problem.steps(row)[0] for row in minima])
    landscape.hot, landscape.cold = temperatures(costs, landscape.unit)
    crossing = Crossing()
    strategies = [
        Strategy(
            Sweeps(0.7, selects=True),
            crossing,
            1.5,
            fresh_every=1,
            growth=4,
            reserve=0.06,
            longest=max(1, problem.size / 20),
        ),
        Strategy(Sweeps(), crossing, 0.3, reheats=True),
    ]
    if problem.size <= _TABU_SIZE:
        strategies.insert(0, Strategy(Tabu(), None, 1, fresh_every=1))
    elif _suits_clusters(problem):
        strategies.insert(0, Strategy(Clusters(), crossing, 1, reserve=0.06))
    warm_up = partial(_warm_up, type(strategies[0].move))
    return tuned_search(landscape, strategies, request, frame, warm_ups=(warm_up,))


def _suits_clusters(problem: PolynomialProblem) -> bool:
    """BP beats annealing on sparse glasses. It does not over bits, or where biases tie."""
    terms = problem.terms
    coupling = np.diff(terms.start) > 1
    arcs = len(terms.variable) - int(np.count_nonzero(~coupling))
    sparse = not problem.binary and arcs <= _CLUSTER_DEGREE * problem.size
    return sparse and len(np.unique(np.abs(terms.bias[coupling][:1000]))) > _FEW_VALUES


@cache
def _warm_up(first: type) -> None:
    task = specimen()[1]
    problem = from_terms([[0, 1, 2]], range(3), np.ones(1), 3, False)
    landscape, states = FactorLandscape(problem), random_spins(task.generator, 3)
    for move in (Sweeps(), first()):
        move(landscape, states, 1e-3, False, task)
    landscape.energy(Crossing()(landscape, states, 1e-3, task))
