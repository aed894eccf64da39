"""A chain on trial: what its changes cost, and how they are kept or undone."""

from typing import NamedTuple

import numpy as np

from ..compiling import Array, Integer, step
from .rows import (
    ACTIVITY,
    BROKEN,
    COST,
    HARD_BROKEN,
    PENALTY,
    PRICE,
    VIOLATION,
    Constraints,
    cost_at,
    count_row,
)
from .walker import NONE, Groups, Objective, Walker, change_value, coupling, finish_move

MAX_LINKS = 8
# The entries of a chain's counts.
CHANGES, LOGGED, WORST, VISITS, AGE, LISTED = range(6)


class Domain(NamedTuple):
    """What the variables may do. Chains begin at the `movable` ones, and spare the `frozen`."""

    lower: Array
    upper: Array
    integral: Array
    movable: Array
    frozen: Array


class Chain(NamedTuple):
    """A move under way. Its rows are changed already; its values and slopes are not.

    Attributes:
        variable, change: Its changes. `pending` holds them by variable, and is 0 between moves.
        row, before: A log of the rows touched, with their activity and cost before.
        counts: The changes, the rows logged, the row to mend next, the visits made, the
            chains since the weights last changed, and the rows listed as broken.
        cost: What it adds to the search's energy.
        broken: Rows that were violated when they were listed.
        on, place: The movable variables outside groups that are above their lower bound, behind
            their count; and each one's place there.
    """

    variable: Array
    change: Array
    pending: Array
    row: Array
    before: Array
    counts: Array
    cost: Array
    broken: Array
    on: Array
    place: Array


def blank_chain(constraints: Constraints, groups: Groups, domain: Domain, state: Array) -> Chain:
    widest = np.diff(constraints.columns.start + constraints.products.start).max(initial=0)
    changes, size = 4 * MAX_LINKS, len(state)
    (on,) = ((state > domain.lower) & (groups.of == NONE) & ~domain.frozen).nonzero()
    listed, place = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    listed[0] = len(on)
    listed[1 : len(on) + 1] = on
    place[on] = np.arange(1, len(on) + 1)
    return Chain(
        variable=np.empty(changes, np.int64),
        change=np.empty(changes),
        pending=np.zeros(size),
        row=np.empty(changes * int(widest), np.uint64),
        before=np.empty((changes * int(widest), 2)),
        counts=np.zeros(6, np.int64),
        cost=np.zeros(1),
        broken=np.empty(len(constraints.least) + 1, np.int64),
        on=listed,
        place=place,
    )


@step
def append(chain: Chain, variable: Integer, change: float) -> None:
    chain.variable[chain.counts[CHANGES]], chain.change[chain.counts[CHANGES]] = variable, change
    chain.counts[CHANGES] += 1


@step
def add_objective(objective: Objective, walker: Walker, chain: Chain, first: Integer) -> None:
    coupled = len(objective.graph.neighbor) > 0
    for index in range(first, chain.counts[CHANGES]):
        variable, change = chain.variable[index], chain.change[index]
        slope = walker.slopes[variable]
        slope += objective.square[variable] * (2 * walker.values[variable] + change)
        for earlier in range(index * coupled):
            slope += coupling(objective, variable, chain.variable[earlier]) * chain.change[earlier]
        chain.cost[0] += change * slope
        chain.counts[VISITS] += 3 * index * coupled


@step
def _shift_row(table: Array, chain: Chain, row: Integer, shift: float) -> None:
    activity, cost = table[row, ACTIVITY], table[row, COST]
    logged = np.uint64(chain.counts[LOGGED])
    chain.row[logged] = row
    chain.before[logged, 0] = activity
    chain.before[logged, 1] = cost
    chain.counts[LOGGED] += 1
    new = cost_at(table, row, activity + shift)
    table[row, ACTIVITY], table[row, COST] = activity + shift, new
    chain.cost[0] += new - cost


@step
def add_rows(
    constraints: Constraints, walker: Walker, table: Array, chain: Chain, first: Integer
) -> None:
    """Apply the newest changes to the rows, and find the row that the chain has hurt most."""
    columns, products = constraints.columns, constraints.products
    for index in range(first, chain.counts[CHANGES]):
        variable, change = chain.variable[index], chain.change[index]
        for entry in range(columns.start[variable], columns.start[variable + 1]):
            _shift_row(table, chain, np.uint64(columns.other[entry]), change * columns.value[entry])
        for entry in range(products.start[variable], products.start[variable + 1]):
            other = constraints.factor[entry]
            value = walker.values[other] + chain.pending[other]
            factor = 2 * value + change if other == variable else value
            shift = change * products.value[entry] * factor
            _shift_row(table, chain, np.uint64(products.other[entry]), shift)
        chain.pending[variable] = change
    worst, most = np.int64(NONE), 0.0
    for logged in range(chain.counts[LOGGED]):
        hurt = table[chain.row[logged], COST] - chain.before[logged, 1]
        if hurt > most:
            worst, most = np.int64(chain.row[logged]), hurt
    chain.counts[WORST] = worst
    chain.counts[VISITS] += 4 * chain.counts[LOGGED] if first == 0 else 3 * chain.counts[LOGGED]


@step
def keep(
    objective: Objective,
    groups: Groups,
    domain: Domain,
    walker: Walker,
    table: Array,
    totals: Array,
    chain: Chain,
) -> None:
    """Move the totals on, entry by entry: a row's later ones begin where its earlier ones end."""
    for logged in range(chain.counts[LOGGED]):
        row = chain.row[logged]
        count_row(table, totals, row, chain.before[logged, 0], -1.0)
    for logged in range(chain.counts[LOGGED] - 1, -1, -1):
        row = chain.row[logged]
        count_row(table, totals, row, table[row, ACTIVITY], 1.0)
        totals[PENALTY] += table[row, COST] - chain.before[logged, 1]
        newly_broken = table[row, COST] > 0 == chain.before[logged, 1]
        if newly_broken and 0 < chain.counts[LISTED] < len(table):
            chain.broken[chain.counts[LISTED]] = row
            chain.counts[LISTED] += 1
        _exchange(table, chain, row, logged)
    for logged in range(chain.counts[LOGGED]):
        _exchange(table, chain, chain.row[logged], logged)
    for index in range(chain.counts[CHANGES]):
        variable = chain.variable[index]
        chain.counts[VISITS] += change_value(
            objective, groups, walker, variable, chain.change[index]
        )
        chain.pending[variable] = 0.0
        if groups.of[variable] == NONE:
            _list_if_on(chain, variable, walker.values[variable] > domain.lower[variable])
    chain.counts[VISITS] += 4 * chain.counts[LOGGED]
    # Sums of large terms leave rounding, where the counts know that nothing is left.
    totals[VIOLATION] *= totals[HARD_BROKEN] > 0
    totals[PRICE] *= totals[BROKEN] > totals[HARD_BROKEN]
    totals[PENALTY] *= totals[BROKEN] > 0
    finish_move(walker, totals[VIOLATION], totals[PRICE])


@step
def _exchange(table: Array, chain: Chain, row: Integer, logged: Integer) -> None:
    """Swap a row with an entry of the log: backwards this undoes the chain, forwards redoes it."""
    table[row, ACTIVITY], chain.before[logged, 0] = chain.before[logged, 0], table[row, ACTIVITY]
    table[row, COST], chain.before[logged, 1] = chain.before[logged, 1], table[row, COST]


@step
def _list_if_on(chain: Chain, variable: Integer, on: bool) -> None:
    listed, place = chain.on, chain.place
    if on and not place[variable]:
        listed[0] += 1
        listed[listed[0]], place[variable] = variable, listed[0]
    elif place[variable] and not on:
        last = listed[listed[0]]
        listed[place[variable]], place[last] = last, place[variable]
        listed[0], place[variable] = listed[0] - 1, 0


@step
def undo(table: Array, chain: Chain) -> None:
    for logged in range(chain.counts[LOGGED] - 1, -1, -1):
        row = chain.row[logged]
        table[row, ACTIVITY], table[row, COST] = chain.before[logged, 0], chain.before[logged, 1]
    for index in range(chain.counts[CHANGES]):
        chain.pending[chain.variable[index]] = 0.0
