"""HiGHS on the linear part of a program, within a task's effort and time."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ... import clock
from ...kernels.compiling import Array
from ...models.program import Program
from ...running.task import SECONDS_PER_VISIT, Task

# Bounds beyond this stand for none, as do dimod's defaults.
_UNBOUNDED = 1e15
# Without a time limit, work is counted in HiGHS's looks at its limits. Between two of them it
# makes about this many visits, and this many more for each entry of the matrix.
_LOOK_VISITS, _ENTRY_VISITS = 100_000, 100
# What it costs to set a model up and start on it.
_START_VISITS = 4e6
# Runs are short, so they look for good states rather than invest in a smaller tree.
_EAGER = {
    "mip_heuristic_effort": 0.5,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 50,
    "mip_pscost_minreliable": 0,
}


class Answer(NamedTuple):
    """The best state, if any; whether the search was complete; and an LP's reduced costs."""

    state: Array | None
    complete: bool
    reduced_costs: Array


def load() -> Any:
    with clock.paused():
        import highspy
    return highspy


def solve(
    program: Program, work: float, task: Task, start: Array | None = None, relax: bool = False
) -> Answer:
    """Solve a linear program, or its relaxation. Soft rows must have a linear price or bind."""
    highspy, began = load(), clock.now()
    solver = highspy.Highs()
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-9 if not program.integral.all() else 1e-6,
        "primal_feasibility_tolerance": 1e-9 if not program.integral.all() else 1e-7,
        "random_seed": int(task.generator.integers(2**31 - 1)),
    }
    options |= _EAGER
    if task.stop.timed:
        options["time_limit"] = max(1e-4, min(task.time_left, work * SECONDS_PER_VISIT))
    if program.size > (5 if relax else 12) * len(program.rows) > 200 * (not relax):
        options["presolve"] = "off"  # On a wide matrix it takes longer than it saves.
    for name, value in options.items():
        solver.setOptionValue(name, value)
    columns, factor = pass_model(solver, program, relax)
    if start is not None and columns == program.size:
        solver.setSolution(columns, np.arange(columns, dtype=np.int32), start)
    look = _LOOK_VISITS + _ENTRY_VISITS * program.rows.matrix.nnz
    spent = _run(solver, task, math.inf if task.stop.timed else work, look)
    task.tally.spend(
        "highs", (clock.now() - began) / SECONDS_PER_VISIT if task.stop.timed else spent
    )
    solution, status = solver.getSolution(), solver.getModelStatus()
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, status == highspy.HighsModelStatus.kInfeasible, np.empty(0))
    state = np.clip(np.array(solution.col_value)[: program.size], program.lower, program.upper)
    state = state if relax else np.where(program.integral, np.rint(state), state)
    optimal = status == highspy.HighsModelStatus.kOptimal
    return Answer(state + 0.0, optimal, np.array(solution.col_dual)[: program.size] / factor)


def pass_model(solver: Any, program: Program, relax: bool) -> tuple[int, float]:
    """Each soft row gets two more columns, which buy its violation.

    Returns the number of columns, and the factor on the costs: HiGHS's tolerances are absolute.
    """
    rows, (soft,) = program.rows, (~program.rows.binding).nonzero()
    unit = sparse.eye_array(len(rows), format="csc")[:, soft]
    matrix = sparse.hstack([rows.matrix, unit, -unit], "csc")
    extra, size = np.zeros(2 * len(soft)), matrix.shape[1]
    lower, upper = np.r_[program.lower, extra], np.r_[program.upper, extra + np.inf]
    costs = np.r_[program.graph.field, rows.base[soft], rows.base[soft]]
    largest = np.abs(costs).max(initial=0) or 1.0
    factor = 1.0 if 1 <= largest <= 1e9 else 1e4 / max(largest, 1e-300)
    solver.passModel(
        size,
        len(rows),
        matrix.nnz,
        1,  # by columns
        1,  # minimise
        0.0,
        costs * factor,
        np.where(lower < -_UNBOUNDED, -np.inf, lower),
        np.where(upper > _UNBOUNDED, np.inf, upper),
        rows.low,
        rows.high,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        np.r_[program.integral & (not relax), extra].astype(np.int32),
    )
    return size, factor


def _run(solver: Any, task: Task, work: float, look: float) -> float:
    """Run until the work is spent or the task must stop. Returns the work counted."""
    spent, stop = _START_VISITS, task.stop

    def watcher(visits: float) -> Any:
        def watch(event: Any) -> None:
            nonlocal spent
            spent += visits
            if spent > work or stop.abandoned or task.index > stop.cutoff:
                event.interrupt()

        return watch

    solver.cbMipInterrupt.subscribe(watcher(look))
    solver.cbSimplexInterrupt.subscribe(watcher(look / 100))
    solver.run()
    stop.check()
    return spent
