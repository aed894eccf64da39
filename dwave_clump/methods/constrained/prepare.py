"""Fit the tuned search to a program."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from ...kernels.compiling import Array
from ...models.constrained import ConstrainedProblem
from ...models.presolve import Presolved, presolve
from ...models.program import Program, Rows, as_csr, objective_graph
from ...running.job import Search
from ...running.task import Read, Task
from ..exact.listing import Listed
from ..exact.programs import list_program
from ..request import Request
from ..specimen import specimen
from ..tuned.fitting import tuned_search
from ..tuned.strategy import Strategy, sweep_work
from . import highs, multilevel, subproblems
from .landscape import ProgramLandscape
from .moves import _T, Anneal, Fixing, Tabu, Trees, group_graph, survey
from .tours import Tours, find_tours

# Trees of groups stay small where a group has more neighbours than this.
_TREE_DEGREE = 8


def prepare(problem: ConstrainedProblem, request: Request) -> Search:
    if listed := list_program(problem, request.min_distance):
        return listed
    program = problem.program
    entries = len(program.graph.neighbor) + program.rows.matrix.nnz
    return constrained_search(program, sweep_work(program.size, entries), request, proves=True)


def constrained_search(program: Program, work: int, request: Request, proves: bool) -> Search:
    """The search of a program, of which a sweep is `work` visits.

    Unless it `proves`, the program only stands for the model, and so does its optimum.
    """
    presolved = presolve(program)
    request.stop.check()
    if not presolved.program.size:
        return _only_state(presolved.expand(np.empty(0)), proves)
    landscape = ProgramLandscape(presolved.program, work)
    strategies = repertoire(landscape)
    kinds = {type(getattr(each.move, "move", each.move)) for each in strategies}
    warm_up = partial(_warm_up, landscape.only_groups, frozenset(kinds))
    if not isinstance(strategies[0].move, Tours):
        task = Task(None, [Read()], request.generator, request.stop)  # type: ignore[arg-type]
        survey(landscape, task.until(request.stop.deadline - 0.7 * min(1e9, request.time_left)))
    search = tuned_search(landscape, strategies, request, _Frame(presolved), warm_ups=(warm_up,))
    return replace(search, proves=proves)


class _Frame:
    """The way between a presolved program's states and the model's."""

    offset = None

    def __init__(self, presolved: Presolved) -> None:
        self._presolved = presolved

    def shrink(self, state: Array) -> Array:
        return self._presolved.shrink(state > 0 if state.dtype == np.int8 else state)

    def expand(self, state: Array, random: Array) -> Array:
        return self._presolved.expand(state)


def _only_state(state: Array, proven: bool) -> Listed:
    ones = np.ones(len(state), np.int64)
    return Listed((ones, ones), state[None], np.zeros(1), 0.0, proven)


def repertoire(landscape: ProgramLandscape) -> list[Strategy]:
    """The strategies to try, the most promising first."""
    program, fixing = landscape.program, Fixing()
    if tours := find_tours(landscape):
        return [Strategy(tours, None, 1)]
    strategies = [Strategy(Anneal(), fixing, 1), Strategy(Anneal(0.4, 1.3), fixing, 0.5), Strategy(Anneal(-0.4, 0.6), fixing, 0.5)]
    if "only" in _T: return [Strategy(eval(_T["only"]), fixing if _T.get("fix",1) else None, 1)]
    if multilevel.suits(landscape):
        strategies.insert(0, Strategy(multilevel.Multilevel(), None, 1))
    if landscape.only_groups and not landscape.structure.grids:
        if (program.graph.coupling > 0).mean() > 0.9 if len(program.graph.coupling) else True:
            strategies.insert(0, Strategy(Tabu(), None, 1))
        if (graph := group_graph(landscape)).degree.mean() <= _TREE_DEGREE:
            strategies.insert(0, Strategy(Trees(graph), fixing, 1))
    if subproblems.has_linear_prices(program) and (~program.integral & program.linear).any():
        strategies = [replace(each, move=subproblems.WithReals(each.move)) for each in strategies]
    small = 0 < program.rows.matrix.nnz <= subproblems.MAX_ENTRIES or not program.integral.all()
    if subproblems.is_linear(program) and small and not landscape.only_groups and _T.get("highs",1):
        strategies += [
            Strategy(subproblems.Core(), None, _T.get("core", 0.7), polishes=True, length=8, growth=1.2),
            Strategy(subproblems.Whole(), None, _T.get("whole", 0.7), polishes=True, length=30, growth=3),
        ]
    return strategies


@cache
def _warm_up(only_groups: bool, kinds: frozenset[type]) -> None:
    """Run each kind of move on two groups, with a row between them unless `only_groups`."""
    task, count = specimen()[1], 2 if only_groups else 3
    matrix = as_csr(np.array([0, 0, 1, 1, 2, 2]), np.array([0, 1, 2, 3, 0, 2]), np.ones(6), (3, 4))
    ones = np.ones(count)
    graph = objective_graph(np.zeros(4), np.array([2]), np.array([0]), np.ones(1))
    rows = Rows(matrix[:count], ones, ones, np.inf * ones, 0 * ones)
    landscape = ProgramLandscape(Program.of_bits(graph, 0.0, rows), 100)
    states = landscape.random_state(task.generator)[:, None]
    if Tours in kinds:
        tours = Tours(np.arange(4).reshape(2, 2), np.ones((2, 2)), np.array([[1], [0]]), 1.0)
        tours(landscape, states, 1, False, task)
        return
    for move in (Anneal(), Tabu(), Trees(group_graph(landscape))):
        if type(move) in kinds:
            move(landscape, states, 1, False, task)
    if multilevel.Multilevel in kinds:
        multilevel.match(graph, np.zeros(4), np.ones(4), 2.0, np.arange(4))
    if subproblems.Whole in kinds:
        highs.load()
