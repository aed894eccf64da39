"""Fit the tuned search to a program."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from ... import clock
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
from . import highs, multilevel, subproblems, sweeps
from .landscape import ProgramLandscape
from .layouts import Layouts, find_layouts
from .moves import Anneal, Fixing, Tabu, Trees, group_graph, survey
from .tours import Tours, find_tours

# Trees of groups stay small where a group has more neighbours than this.
_TREE_DEGREE = 8
_SURVEY_SHARE = 0.12
# HiGHS gets little done in fewer visits than this, which take a tenth of a second.
_HIGHS_WORK = 8e7
# Stretches of the way from hot to cold. Assignments order early, and knapsacks late.
_WINDOWS = (0.0, 0.8), (-0.35, 0.35), (0.5, 1.2)
_LAYOUT_WINDOWS = (-0.25, 0.35), (-0.05, 0.45), (-0.5, 0.3)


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
        survey(landscape, task.until(clock.now() + _SURVEY_SHARE * request.time_left))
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
    if layouts := find_layouts(landscape):
        moves = (replace(layouts, anneal=Anneal(*window)) for window in _LAYOUT_WINDOWS)
        return [Strategy(move, None, 1, fresh_every=2) for move in moves]
    strategies = [Strategy(Anneal(*window), fixing, 0.7, fresh_every=3) for window in _WINDOWS]
    if multilevel.suits(landscape):
        levelled = (multilevel.Multilevel(heat) for heat in (0.7, 1.8))
        strategies = [Strategy(move, None, 1, fresh_every=3) for move in levelled]
    if sweeps.suits(landscape):
        swept = (sweeps.Sweeps(Anneal(*window)) for window in ((-0.25, 0.25), (0.0, 1.0)))
        strategies += [Strategy(move, fixing, 0.7, fresh_every=3) for move in swept]
    if landscape.only_groups and not landscape.structure.grids:
        if (program.graph.coupling > 0).mean() > 0.9 if len(program.graph.coupling) else True:
            strategies.insert(0, Strategy(Tabu(), None, 1))
        if (graph := group_graph(landscape)).degree.mean() <= _TREE_DEGREE:
            strategies.insert(0, Strategy(Trees(graph), fixing, 1))
    if subproblems.has_linear_prices(program) and (~program.integral & program.linear).any():
        strategies = [replace(each, move=subproblems.WithReals(each.move)) for each in strategies]
    small = 0 < program.rows.matrix.nnz <= subproblems.MAX_ENTRIES or not program.integral.all()
    if subproblems.is_linear(program) and small and not landscape.only_groups:
        relaxation = subproblems.Relaxation()
        if subproblems.core_size(program) < 0.7 * program.size and program.integral.all():
            on_core = [
                replace(each, move=subproblems.OnCore(each.move, relaxation), prior=1)
                for each in strategies
            ]
            strategies = [replace(strategies[0], prior=0.2), *on_core]
            landscape.first_passes *= subproblems.core_size(program) / program.size
        nearby, whole = subproblems.Widening(relaxation), subproblems.Whole(relaxation)
        unit = landscape.first_sweeps * landscape.sweep_work
        exact = Strategy(whole, None, 1.5, polishes=True, length=_HIGHS_WORK / unit, growth=8)
        widening = replace(exact, move=nearby, growth=1.3)
        narrower = 2 * program.bits.sum() > program.size
        strategies[1:1] = [widening, replace(exact, prior=0.5)] if narrower else [exact]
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
    layouts = Layouts(np.arange(4).reshape(2, 2), np.ones((2, 2)), np.ones((2, 2)))
    for move in (Anneal(), Tabu(), Trees(group_graph(landscape)), layouts):
        if type(move) in {Anneal, *kinds}:
            move(landscape, states, 1, False, task)
    if multilevel.Multilevel in kinds:
        multilevel.match(graph, np.zeros(4), np.ones(4), 2.0, np.arange(4))
    if sweeps.Sweeps in kinds:
        ranged = replace(rows, low=0 * ones).select(np.arange(count) == 2)
        sweeps.Sweeps(Anneal())(
            ProgramLandscape(Program.of_bits(graph, 0.0, ranged), 100), states, 1, False, task
        )
    if subproblems.Whole in kinds:
        highs.load()
