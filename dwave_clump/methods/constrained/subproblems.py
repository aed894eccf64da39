"""Moves that hand a linear program, whole or in part, to HiGHS."""

from dataclasses import dataclass, field

import numpy as np

from ...kernels.compiling import Array
from ...models.program import Program
from ...running.task import Task
from ..tuned.strategy import INFEASIBLE, Move
from . import highs
from .landscape import ProgramLandscape

# HiGHS cannot be stopped while it presolves, which on more entries than this takes seconds.
MAX_ENTRIES = 400_000
# The most that the relaxation may take: some seconds.
_RELAXATION_WORK = 3e9


def is_linear(program: Program) -> bool:
    return bool(program.linear.all()) and has_linear_prices(program)


def has_linear_prices(program: Program) -> bool:
    return bool((program.rows.binding | (program.rows.slope == 0)).all())


def solve_part(
    program: Program, state: Array, free: Array, work: float, task: Task, feasible: bool
) -> Array:
    """The state with its free variables, which must be linear, set as well as HiGHS can."""
    part = program.project(np.where(free, np.cumsum(free) - 1, -1), state)
    part = part.with_rows(part.rows.select(np.diff(part.rows.matrix.indptr) > 0))
    state = state.copy()
    if part.size and part.rows.matrix.nnz <= MAX_ENTRIES:
        found = highs.solve(part, work, task, state[free] if feasible else None).state
        state[free] = state[free] if found is None else found
    return state


@dataclass(frozen=True)
class Whole:
    """Branch and bound on the whole program, from the best state. It may prove that optimal."""

    def __call__(
        self, landscape: ProgramLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        program, best = landscape.program, states[:, int(warm)].copy()
        start = None if program.rows.violations(best).any() else best
        state, optimal, _ = highs.solve(program, sweeps * landscape.sweep_work, task, start)
        if state is None:
            return best[:, None]
        # A rounded state may break a row that HiGHS took for satisfied.
        task.tally.counts["proofs"] += optimal and landscape.energy(state) < INFEASIBLE
        return state[:, None]


@dataclass(frozen=True)
class Core:
    """Branch and bound where good states and the relaxation differ, or the relaxation all but ties.

    The relaxation is solved once, by the first turn.
    """

    relaxed: list[highs.Answer] = field(default_factory=list)

    def __call__(
        self, landscape: ProgramLandscape, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        program, generator, state = landscape.program, task.generator, states[:, int(warm)].copy()
        work = sweeps * landscape.sweep_work
        if not self.relaxed:
            answer = highs.solve(program, _RELAXATION_WORK, task.aside(), relax=True)
            self.relaxed.append(answer)
        relaxed, solved, costs = self.relaxed[0]
        if relaxed is None or not solved:
            relaxed, costs = state, np.ones(program.size)
        feasible = not program.rows.violations(state).any()
        if not feasible:
            state = np.where(program.integral, np.rint(relaxed), relaxed)
        free = (np.abs(state - relaxed) > 1e-6) | ~program.integral
        if feasible:
            free |= states[:, generator.integers(states.shape[1])] != state
        count = int((20 + free.sum() + len(program.rows) * (not feasible)) * generator.uniform(1, 4))
        nearest = np.argsort(np.abs(costs) * generator.uniform(0.5, 1.5, len(costs)), kind="stable")
        free[nearest[:count]] = True
        return solve_part(program, state, free, work, task, feasible)[:, None]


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
        exact = solve_part(program, state, ~program.integral & program.linear, 10 * work, task, False)
        return min(exact, state, key=landscape.energy)[:, None]
