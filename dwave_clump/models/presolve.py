"""Take out of a program the variables whose values follow from the others."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..kernels.compiling import Array
from .program import Program, Rows

# Bounds spread along a chain of rows one link in each round. Most gains come in the first few.
_ROUNDS = 4
# Bounds beyond this stand for none, as do dimod's defaults.
_UNBOUNDED = 1e15


class Slack(NamedTuple):
    """Bits that fill an equality row up, by falling |coefficient|.

    Unless exactly one of them is on, each is at most a unit above the sum of those after it.
    """

    row: int
    bits: Array
    coefficients: Array
    one_hot: bool


@dataclass(frozen=True)
class Presolved:
    """A smaller program, and the way back from its states."""

    program: Program
    kept: Array
    fixed: Array
    rows: Rows
    slacks: list[Slack]

    def shrink(self, state: Array) -> Array:
        return state[self.kept].astype(np.float64)

    def expand(self, state: Array) -> Array:
        full = self.fixed.copy()
        full[self.kept] = state
        missing = (self.rows.low - self.rows.activity(full)).tolist() if self.slacks else []
        for row, bits, coefficients, one_hot in self.slacks:
            if one_hot:
                full[bits[np.abs(coefficients - missing[row]).argmin()]] = 1
                continue
            values = coefficients.tolist()
            left, half = missing[row] - sum(min(0, each) for each in values), abs(values[-1]) / 2
            for bit, coefficient in zip(bits.tolist(), values, strict=True):
                taken = left >= abs(coefficient) - half
                left -= taken * abs(coefficient)
                full[bit] = taken == (coefficient > 0)
        return full


def one_hot_rows(program: Program) -> Array:
    """Which rows say that exactly one of some bits is on, and are not merely a wish."""
    rows = program.rows
    odd = rows.totals((rows.matrix.data != 1) | ~program.bits[rows.matrix.indices])
    filled = np.diff(rows.matrix.indptr) > 0
    return (odd == 0) & (rows.low == 1) & (rows.high == 1) & rows.linear & filled & rows.binding


def presolve(program: Program) -> Presolved:
    """Fix what the hard rows force, turn slack bits into ranges, and drop rows that always hold."""
    program = _tightened(program)
    slacks, ranged = _without_slack(program)
    gone = program.lower == program.upper
    for slack in slacks:
        gone[slack.bits] = True
    (kept,) = (~gone).nonzero()
    fixed = np.where(program.lower == program.upper, program.lower, 0.0)
    if gone.any():
        ranged = ranged.project(np.where(gone, -1, np.cumsum(~gone) - 1), fixed)
    rows = ranged.rows
    least, most = (rows.totals(each) for each in _extremes(ranged))
    idle = (least >= rows.low - rows.tolerance) & (most <= rows.high + rows.tolerance) & rows.linear
    smaller = replace(ranged, rows=rows.select(~idle)) if idle.any() else ranged
    return Presolved(smaller, kept, fixed, program.rows, slacks)


def _extremes(program: Program) -> tuple[Array, Array]:
    """The least and the most that each entry can add to its row."""
    matrix = program.rows.matrix
    ends = matrix.data * program.lower[matrix.indices], matrix.data * program.upper[matrix.indices]
    return np.minimum(*ends), np.maximum(*ends)


def _tightened(program: Program) -> Program:
    """Bound integral variables by what the rest of each hard row leaves them."""
    rows, matrix = program.rows, program.rows.matrix
    usable = (rows.hard & rows.linear)[rows.owner] & program.integral[matrix.indices]
    for _ in range(_ROUNDS if usable.any() else 0):
        lower, upper = program.lower.copy(), program.upper.copy()
        for sign, bound, own in zip(
            (1, -1), (rows.high, rows.low), _extremes(program), strict=True
        ):
            open_ = np.abs(own) >= _UNBOUNDED
            own = np.where(open_, 0.0, own)
            known = usable & (rows.totals(open_)[rows.owner] == open_)
            room = bound + sign * rows.tolerance - rows.totals(own)
            limit = (room[rows.owner] + own) / matrix.data
            above, below = known & (sign * matrix.data > 0), known & (sign * matrix.data < 0)
            np.minimum.at(upper, matrix.indices[above], np.floor(limit[above] + 1e-6))
            np.maximum.at(lower, matrix.indices[below], np.ceil(limit[below] - 1e-6))
        same = (lower == program.lower).all() and (upper == program.upper).all()
        if same or (lower > upper).any():  # Without a feasible state, all values stay open.
            break
        program = replace(program, lower=lower + 0.0, upper=upper + 0.0)
    bits = program.bits  # Their squares are linear.
    graph = program.graph._replace(field=program.graph.field + program.square * bits)
    return replace(program, graph=graph, square=program.square * ~bits)


def _without_slack(program: Program) -> tuple[list[Slack], Program]:
    """The slack of each equality, and the program in which it has become that row's range."""
    rows, matrix = program.rows, program.rows.matrix
    one_hot, uses = one_hot_rows(program), np.bincount(matrix.indices, minlength=program.size)
    plain = program.bits & program.linear
    # One-hot slack: a group of bits that have no cost and stand in one other row at most.
    busy = ~plain | (uses > 2) | (program.graph.field != 0)
    idle_groups = one_hot & (rows.totals(busy[matrix.indices]) == 0)
    group_of = np.full(program.size, -1)
    group_of[matrix.indices[idle_groups[rows.owner]]] = rows.owner[idle_groups[rows.owner]]
    private = (plain & (uses == 1)) | (group_of >= 0)
    equal = (rows.low == rows.high) & rows.linear & rows.binding & ~one_hot
    low, high, field = rows.low.copy(), rows.high.copy(), program.graph.field.copy()
    slacks, offset = [], program.offset
    for row in np.flatnonzero(equal & (rows.totals(private[matrix.indices]) > 0)).tolist():
        span = slice(*matrix.indptr[row : row + 2])
        columns, values = matrix.indices[span], matrix.data[span]
        if not (program.integral[columns].all() and (values == np.rint(values)).all()):
            continue
        if slack := _one_hot_slack(row, columns, values, group_of, matrix):
            reach = slack.coefficients.min(), slack.coefficients.max()
            low[group_of[slack.bits[0]]] = 0
        elif found := _binary_slack(row, columns, values, plain & (uses == 1), program):
            slack, rate = found
            reach = slack.coefficients.clip(None, 0).sum(), slack.coefficients.clip(0).sum()
            field[columns] -= rate * values  # The slack's cost passes to the rest of its row.
            offset += rate * low[row]
        else:
            continue
        slacks.append(slack)
        low[row], high[row] = low[row] - reach[1], high[row] - reach[0]
    ranged, graph = replace(rows, low=low, high=high), program.graph._replace(field=field)
    return slacks, replace(program, rows=ranged, graph=graph, offset=offset)


def _one_hot_slack(
    row: int, columns: Array, values: Array, group_of: Array, matrix: Any
) -> Slack | None:
    for group in np.unique(group_of[columns][group_of[columns] >= 0]):
        bits = matrix.indices[matrix.indptr[group] : matrix.indptr[group + 1]]
        inside = np.isin(bits, columns)
        coefficients = np.zeros(len(bits))
        coefficients[inside] = values[np.isin(columns, bits)]
        steps = np.diff(np.sort(coefficients))
        # A member outside the row stands for 0, but only if it is in no other row.
        alone = (np.bincount(matrix.indices)[bits[~inside]] == 1).all()
        if alone and len(steps) and (steps == np.gcd.reduce(values.astype(np.int64))).all():
            return Slack(row, bits, coefficients, True)
    return None


def _binary_slack(
    row: int, columns: Array, values: Array, private: Array, program: Program
) -> tuple[Slack, float] | None:
    """The private bits whose sums leave no gap and whose costs are one rate times their size."""
    own, unit = private[columns], np.gcd.reduce(values.astype(np.int64))
    order = np.argsort(np.abs(values[own]), kind="stable")
    bits, coefficients = columns[own][order], values[own][order]
    if not len(bits) or program.rows.low[row] % unit:
        return None
    costs = program.graph.field[bits]
    # Where nothing will be proven, costs that were rounded are near enough.
    allowed = 0.0 if program.linear.all() else 1e-3 * np.abs(program.graph.field).mean()
    for rate in dict.fromkeys((0.0, costs[-1] / coefficients[-1], costs[0] / coefficients[0])):
        fits = np.abs(costs - rate * coefficients) <= 1e-12 * np.abs(costs) + allowed * bool(rate)
        sizes = np.abs(coefficients[fits])
        count = int(np.logical_and.accumulate(sizes <= unit + np.cumsum(sizes) - sizes).sum())
        if count > bool(rate):
            return Slack(
                row, bits[fits][:count][::-1], coefficients[fits][:count][::-1], False
            ), rate
    return None
