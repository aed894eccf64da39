"""Moves that hand a linear program, whole or in part, to HiGHS."""

from dataclasses import dataclass

import numpy as np

from ...kernels.compiling import Array
from ...models.program import Program
from ...running.task import Task
from ..tuned.strategy import INFEASIBLE, Move
from . import highs
from .landscape import ProgramLandscape
from .moves import survey

# HiGHS cannot be stopped while it presolves, which on more entries than this takes seconds.
MAX_ENTRIES = 400_000
# The most that the relaxation may take: some seconds, and a share of the time left.
_RELAXATION_WORK, _RELAXATION_SHARE = 3e9, 0.25


def is_linear(program: Program) -> bool:
    return bool(program.linear.all()) and has_linear_prices(program)


def has_linear_prices(program: Program) -> bool:
    return bool((program.rows.binding | (program.rows.slope == 0)).all())


def solve_part(
    program: Program, state: Array, free: Array, work: float, task: Task
) -> tuple[Array, bool]:
    """The state with its free variables, which must be linear, set as well as HiGHS can.

    Also whether that search was complete.
    """
    part = program.project(np.where(free, np.cumsum(free) - 1, -1), state)
    rows, state = part.rows, state.copy()
    broken = (rows.violations(state[free]) > 0) & rows.binding
    filled = np.diff(rows.matrix.indptr) > 0
    if not part.size or (broken & ~filled).any() or rows.matrix.nnz > MAX_ENTRIES:
        return state, rows.matrix.nnz <= MAX_ENTRIES
    start = None if broken.any() else state[free]
    found, complete, _ = highs.solve(part.with_rows(rows.select(filled)), work, task, start)
    state[free] = state[free] if found is None else found
    return state, complete


class Relaxation:
    """A linear program's relaxation, and the core of variables that it leaves in doubt.

    Both are worked out by the first move that needs them, the same whichever that is.
    """

    def __init__(self) -> None:
        self._solution: tuple[Array, Array] | None = None
        self._core: tuple[Array, ProgramLandscape] | None = None

    def solution(self, program: Program, task: Task) -> tuple[Array, Array]:
        """Its state and the sizes of its reduced costs, which are all 0 if it was not solved."""
        if self._solution is None:
            turn = task.aside().part(_RELAXATION_SHARE)
            state, solved, costs = highs.solve(program, _RELAXATION_WORK, turn, relax=True)
            if state is None or not solved:
                state, costs = np.clip(0.0, program.lower, program.upper), np.zeros(program.size)
            self._solution = state, np.abs(costs)
        return self._solution

    def core(self, landscape: ProgramLandscape, task: Task) -> tuple[Array, ProgramLandscape]:
        """Which variables are in the core, and its landscape."""
        if self._core is None:
            program = landscape.program
            state, costs = self.solution(program, task)
            free = costs <= np.sort(costs)[min(core_size(program), program.size - 1)]
            part = program.project(np.where(free, np.cumsum(free) - 1, -1), state)
            survey(core := ProgramLandscape(part, landscape.sweep_work), task.aside())
            self._core = free, core
        return self._core


def core_size(program: Program) -> int:
    """A basis has one variable for each row, and optima use few beyond the next cheapest."""
    return int(2.5 * len(program.rows)) + 40


@dataclass(frozen=True)
class OnCore:
    """A move on the core alone, with all other variables as the relaxation has them."""

    move: Move
    relaxation: Relaxation

    def __call__(
        self, landscape: ProgramLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        free, core = self.relaxation.core(landscape, task)
        start = core.structure.legal(states[free, 0], task.generator)
        state = self.relaxation.solution(landscape.program, task)[0].copy()
        state[free] = self.move(core, start[:, None], sweeps, warm, task)[:, 0]
        return state[:, None]


@dataclass(frozen=True)
class Widening:
    """Branch and bound around the relaxation, with ever more of its cheapest variables set free.

    In most turns those in which good states differ from it are free too.
    """

    relaxation: Relaxation

    def __call__(
        self, landscape: ProgramLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        program, generator = landscape.program, task.generator
        relaxed, costs = self.relaxation.solution(program, task)
        state, best = np.where(program.integral, np.rint(relaxed), relaxed), states[:, int(warm)]
        free, basic = (np.abs(state - relaxed) > 1e-6) | ~program.bits, int((costs < 1e-9).sum())
        noise = generator.uniform(0.7, 1.3, len(costs))
        order, extra = np.lexsort((noise, costs * noise)), int(generator.integers(10, 30))
        if not costs.any() and not program.rows.violations(best).any():  # Nothing else to go by.
            state, free, basic = best.copy(), ~program.bits, 0
        # A state that is far above the relaxation differs from it in too much to be of use.
        elif (np.abs(best - relaxed) > 0.5).sum() < generator.uniform(0, 2) * (
            len(program.rows) + 40
        ):
            other = states[:, generator.integers(states.shape[1])]
            state, free = best.copy(), free | (best != state) | (best != other)
        end = task.tally.work.total() + sweeps * landscape.sweep_work
        while (work := end - task.tally.work.total()) > 0 and task.running():
            free[order[: min(basic, core_size(program)) + extra]] = True
            state, complete = solve_part(program, state, free, work, task)
            if not complete or free.all():
                break
            extra = 2 * extra + basic // 8
        return state[:, None]


@dataclass(frozen=True)
class Whole:
    """Branch and bound on the whole program, from the best state. It may prove that optimal.

    A variable stays out if its reduced cost alone exceeds the gap to the relaxation.
    """

    relaxation: Relaxation

    def __call__(
        self, landscape: ProgramLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        program, best = landscape.program, states[:, int(warm)]
        relaxed, costs = self.relaxation.solution(program, task)
        free = np.ones(program.size, bool)
        if program.rows.binding.all() and not program.rows.violations(best).any():
            gap = program.objective(best) - program.objective(relaxed)
            free = (
                (costs <= 1.001 * gap + 1e-6 * costs.max()) | (best != relaxed) | ~program.integral
            )
        state, complete = solve_part(program, best, free, sweeps * landscape.sweep_work, task)
        # A rounded state may break a row that HiGHS took for satisfied.
        task.tally.counts["proofs"] += complete and landscape.energy(state) < INFEASIBLE
        return state[:, None]


@dataclass(frozen=True)
class WithReals:
    """A move, after which an LP sets the real variables exactly."""

    move: Move

    def __call__(
        self, landscape: ProgramLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        program, work = landscape.program, sweeps * landscape.sweep_work
        walk = task.until(task.deadline - 0.2 * min(task.time_left, 1.0))
        state = self.move(landscape, states, sweeps, warm, walk)[:, 0]
        exact, _ = solve_part(program, state, ~program.integral & program.linear, 10 * work, task)
        return min(exact, state, key=landscape.energy)[:, None]
