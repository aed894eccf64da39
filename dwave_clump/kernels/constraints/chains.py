"""Annealing by ejection chains, which keep the groups and mend the rows that they break.

A chain changes one variable. If that breaks a row, it changes another variable of that row to mend
it, and so on, until the whole passes the Metropolis test or is undone. Swaps under a cardinality,
exchanges between capacities and the repair of a cover are all such chains.
"""

from typing import NamedTuple

import numpy as np

from ..compiling import Array, Integer, Real, kernel, step
from ..randomness import EXPONENTIAL, below, uniform
from .rows import (
    ACTIVITY,
    BROKEN,
    COST,
    HARD_BROKEN,
    HIGH,
    LOW,
    MAX_RISE,
    OVER,
    PENALTY,
    PRICE,
    UNDER,
    VIOLATION,
    Constraints,
    cost_at,
    count_row,
    reweigh,
)
from .walker import NONE, Groups, Objective, Walker, change_value, coupling, finish_move, partner

MAX_LINKS = 8
# The members of a row, or of a group, that are looked at for the best way to mend.
_WINDOW = 12
# What a chain costs beside its rows and couplings, in visits.
_CHAIN_VISITS = 14
_CHANGES, _LOGGED, _WORST, _VISITS, _AGE, _LISTED = range(6)
# The factor on the weight of a row that a repair has failed to mend.
_INSISTENCE = 1.15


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
        counts: The changes, the rows logged, the row to mend next, the visits made, and the
            chains since the weights last changed.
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


class Rule(NamedTuple):
    """How a stretch of annealing goes.

    Attributes:
        hot, cold: Its first and last temperature.
        rise, fall: The factors on the weights of violated and of satisfied rows after a sweep.
        sweep: The chains in a sweep.
        links: The most links of a chain.
        repairs: Whether chains begin at violated rows, and end once there are none.
    """

    hot: float
    cold: float
    rise: float
    fall: float
    sweep: int
    links: int
    repairs: bool


def blank_chain(constraints: Constraints, groups: Groups, domain: Domain, state: Array) -> Chain:
    widest = np.diff(constraints.columns.start + constraints.products.start).max(initial=0)
    changes, size = 4 * MAX_LINKS, len(state)
    (on,) = ((state > domain.lower) & (groups.of == NONE) & ~domain.frozen).nonzero()
    listed, place = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    listed[0], listed[1 : len(on) + 1], place[on] = len(on), on, np.arange(1, len(on) + 1)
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


@kernel
def anneal(
    objective: Objective,
    groups: Groups,
    constraints: Constraints,
    domain: Domain,
    walker: Walker,
    table: Array,
    totals: Array,
    chain: Chain,
    rule: Rule,
    work: int,
    refused: Array,
    random: Array,
) -> int:
    """Make chains until `work` visits are spent, and return how many were tried.

    `refused` is filled round and round with the costs of the chains that were undone.
    """
    counts, tried, temperature = chain.counts, 0, rule.hot
    counts[_VISITS] = 0
    reweigh(table, totals, constraints.least, 1.0, 1.0)
    finish_move(walker, totals[VIOLATION], totals[PRICE])
    while counts[_VISITS] < work:
        tried += 1
        if tried % 64 == 0:
            temperature = rule.hot * (rule.cold / rule.hot) ** (counts[_VISITS] / work)
        counts[_AGE] += 1
        if counts[_AGE] >= rule.sweep:
            reweigh(table, totals, constraints.least, rule.rise, rule.fall)
            counts[_AGE], counts[_VISITS] = 0, counts[_VISITS] + 3 * len(table)
        counts[_CHANGES], counts[_LOGGED], counts[_VISITS] = 0, 0, counts[_VISITS] + _CHAIN_VISITS
        chain.cost[0], lowest = 0.0, np.inf
        bar = temperature * EXPONENTIAL[below(random, len(EXPONENTIAL))]
        if rule.repairs and not totals[BROKEN]:
            break
        focus = counts[_WORST] = _broken_row(table, chain, random) if rule.repairs else NONE
        variable, change = _first_link(groups, constraints, domain, walker, table, chain, random)
        for link in range(rule.links):
            if link or (focus != NONE and below(random, 8)):
                variable, change = _mend(groups, constraints, domain, walker, table, chain, random)
            if change == 0:
                break
            first = counts[_CHANGES]
            _list_changes(groups, constraints, walker, table, chain, variable, change, random)
            _add_objective(objective, walker, chain, first)
            if link == 0 and chain.cost[0] - totals[PENALTY] > bar:
                lowest = chain.cost[0]
                break
            _add_rows(constraints, walker, table, chain, first)
            lowest = min(lowest, chain.cost[0])
            if lowest <= bar or counts[_WORST] == NONE:
                break
        if lowest <= bar:
            _keep(objective, groups, domain, walker, table, totals, chain)
        else:
            _undo(table, chain)
            if focus != NONE:
                _insist(table, totals, constraints.least, focus)
            if len(refused):
                refused[tried % len(refused)] = lowest
    return tried


@step
def _broken_row(table: Array, chain: Chain, random: Array) -> Integer:
    """A random violated row. The list of them goes stale, and is made anew when it runs out."""
    counts, listed = chain.counts, chain.broken
    for attempt in range(len(table) + 2):
        if not counts[_LISTED] and attempt:
            for row in range(len(table)):
                listed[counts[_LISTED]] = row
                counts[_LISTED] += table[row, COST] > 0
            counts[_VISITS] += len(table)
        if counts[_LISTED]:
            place = below(random, counts[_LISTED])
            if table[listed[place], COST] > 0:
                return listed[place]
            counts[_LISTED] -= 1
            listed[place] = listed[counts[_LISTED]]
        elif attempt:
            break
    return NONE


@step
def _insist(table: Array, totals: Array, least: Array, row: Integer) -> None:
    """Raise the weight of a row that could not be mended."""
    side = OVER if table[row, ACTIVITY] > table[row, HIGH] else UNDER
    table[row, side] = min(_INSISTENCE * table[row, side], MAX_RISE * least[row])
    cost = cost_at(table, row, table[row, ACTIVITY])
    totals[PENALTY], table[row, COST] = totals[PENALTY] + cost - table[row, COST], cost


@step
def _first_link(
    groups: Groups,
    constraints: Constraints,
    domain: Domain,
    walker: Walker,
    table: Array,
    chain: Chain,
    random: Array,
) -> tuple[Integer, Real]:
    """A random variable and its change. Where few are on, those few get their share of turns."""
    variable = domain.movable[below(random, len(domain.movable))]
    if chain.on[0] and 4 * chain.on[0] < len(domain.movable) and below(random, 3) == 0:
        variable = chain.on[1 + below(random, chain.on[0])]
    value, lower, upper = walker.values[variable], domain.lower[variable], domain.upper[variable]
    if groups.of[variable] != NONE:
        return variable, 1.0 - value
    if domain.integral[variable] and upper - lower == 1:
        return variable, lower + upper - 2 * value
    first, end = constraints.columns.start[variable], constraints.columns.start[variable + 1]
    kind, change = below(random, 4), 2.0 * below(random, 2) - 1
    if kind == 0 and first < end:  # As far as a row allows.
        entry = first + below(random, end - first)
        row = constraints.columns.other[entry]
        bound = table[row, HIGH if change > 0 else LOW]
        change = (bound - table[row, ACTIVITY]) / constraints.columns.value[entry]
        change = np.trunc(change) if domain.integral[variable] else change * (1 - 1e-12)
    elif kind == 1 or not domain.integral[variable]:  # A step of any size.
        change *= min(upper - lower, 8 + 4 * abs(value)) ** uniform(random)
        change = np.rint(change) if domain.integral[variable] else change * uniform(random)
    change = min(upper - value, max(lower - value, change))
    return variable, change if abs(change) < 1e15 else 0.0


@step
def _append(chain: Chain, variable: Integer, change: float) -> None:
    chain.variable[chain.counts[_CHANGES]], chain.change[chain.counts[_CHANGES]] = variable, change
    chain.counts[_CHANGES] += 1


@step
def _list_changes(
    groups: Groups,
    constraints: Constraints,
    walker: Walker,
    table: Array,
    chain: Chain,
    variable: Integer,
    change: float,
    random: Array,
) -> None:
    """Append a change, and those that keep its group and its permutation."""
    group = groups.of[variable]
    if group != NONE:
        if change < 0:
            variable = _successor(groups, constraints, walker, table, chain, variable, random)
        _append(chain, walker.holder[group], -1.0)
        if groups.column[variable] != NONE:
            leaving, arriving = partner(groups, walker, variable)
            _append(chain, leaving, -1.0)
            _append(chain, arriving, 1.0)
    _append(chain, variable, change if group == NONE else 1.0)


@step
def _successor(
    groups: Groups,
    constraints: Constraints,
    walker: Walker,
    table: Array,
    chain: Chain,
    holder: Integer,
    random: Array,
) -> Integer:
    """The cheapest of some other members of a group, rows included."""
    first = groups.start[groups.of[holder]]
    size, columns = groups.start[groups.of[holder] + 1] - first, constraints.columns
    rank, best, lowest = below(random, size), holder, np.inf
    for _ in range(min(size, _WINDOW)):
        rank = rank + 1 if rank + 1 < size else 0
        member = groups.members[first + rank]
        cost = walker.slopes[member]
        for entry in range(columns.start[member], columns.start[member + 1]):
            row = columns.other[entry]
            cost += cost_at(table, row, table[row, ACTIVITY] + columns.value[entry])
            cost -= table[row, COST]
            chain.counts[_VISITS] += 3
        if member != holder and (cost < lowest or best == holder):
            best, lowest = member, cost
    return best


@step
def _add_objective(objective: Objective, walker: Walker, chain: Chain, first: Integer) -> None:
    coupled = len(objective.graph.neighbor) > 0
    for index in range(first, chain.counts[_CHANGES]):
        variable, change = chain.variable[index], chain.change[index]
        slope = walker.slopes[variable]
        slope += objective.square[variable] * (2 * walker.values[variable] + change)
        for earlier in range(index * coupled):
            slope += coupling(objective, variable, chain.variable[earlier]) * chain.change[earlier]
        chain.cost[0] += change * slope
        chain.counts[_VISITS] += 3 * index * coupled


@step
def _shift_row(table: Array, chain: Chain, row: Integer, shift: float) -> None:
    activity, cost, logged = (
        table[row, ACTIVITY],
        table[row, COST],
        np.uint64(chain.counts[_LOGGED]),
    )
    chain.row[logged], chain.before[logged, 0], chain.before[logged, 1] = row, activity, cost
    chain.counts[_LOGGED] += 1
    new = cost_at(table, row, activity + shift)
    table[row, ACTIVITY], table[row, COST] = activity + shift, new
    chain.cost[0] += new - cost


@step
def _add_rows(
    constraints: Constraints, walker: Walker, table: Array, chain: Chain, first: Integer
) -> None:
    """Apply the newest changes to the rows, and find the row that the chain has hurt most."""
    columns, products = constraints.columns, constraints.products
    for index in range(first, chain.counts[_CHANGES]):
        variable, change = chain.variable[index], chain.change[index]
        for entry in range(columns.start[variable], columns.start[variable + 1]):
            _shift_row(table, chain, np.uint64(columns.other[entry]), change * columns.value[entry])
        for entry in range(products.start[variable], products.start[variable + 1]):
            other = constraints.factor[entry]
            value = walker.values[other] + chain.pending[other]
            shift = (
                change
                * products.value[entry]
                * (2 * value + change if other == variable else value)
            )
            _shift_row(table, chain, np.uint64(products.other[entry]), shift)
        chain.pending[variable] = change
    worst, most = np.int64(NONE), 0.0
    for logged in range(chain.counts[_LOGGED]):
        hurt = table[chain.row[logged], COST] - chain.before[logged, 1]
        if hurt > most:
            worst, most = np.int64(chain.row[logged]), hurt
    chain.counts[_WORST] = worst
    chain.counts[_VISITS] += 4 * chain.counts[_LOGGED] if first == 0 else 3 * chain.counts[_LOGGED]


@step
def _mend(
    groups: Groups,
    constraints: Constraints,
    domain: Domain,
    walker: Walker,
    table: Array,
    chain: Chain,
    random: Array,
) -> tuple[Integer, float]:
    """Among some members of the row to mend, the change that does so most cheaply."""
    row, members = chain.counts[_WORST], constraints.members
    activity, first = table[row, ACTIVITY], np.int64(members.start[row])
    needed = (table[row, HIGH] if activity > table[row, HIGH] else table[row, LOW]) - activity
    size = np.int64(members.start[row + 1]) - first
    products, quadratic = constraints.products, len(constraints.factor) > 0
    offset, found = below(random, size), 0
    best, best_change, lowest = np.int64(0), 0.0, np.inf
    for _ in range(min(int(size), 4 * _WINDOW)):
        offset = offset + 1 if offset + 1 < size else 0
        variable, coefficient = members.other[first + offset], members.value[first + offset]
        value = walker.values[variable]
        chain.counts[_VISITS] += 2
        for entry in range(products.start[variable], products.start[variable + 1] * quadratic):
            if products.other[entry] == row:
                other = constraints.factor[entry]
                factor = walker.values[other] + chain.pending[other]
                coefficient += products.value[entry] * (
                    2 * factor + 1 if other == variable else factor
                )
        if (
            (value >= domain.upper[variable])
            if needed * coefficient > 0
            else (value <= domain.lower[variable])
        ):
            continue
        if not coefficient or domain.frozen[variable] or _is_busy(groups, walker, chain, variable):
            continue
        change = needed / coefficient * (1 + 1e-12)
        if domain.integral[variable]:
            change = np.copysign(np.ceil(abs(change) * (1 - 1e-9)), change)
        change = min(domain.upper[variable] - value, max(domain.lower[variable] - value, change))
        cost = change * walker.slopes[variable] * (change > 0 or groups.of[variable] == NONE)
        cost += cost_at(table, row, activity + change * coefficient)
        if cost < lowest:
            best, best_change, lowest = np.int64(variable), change, cost
        found += 1
        chain.counts[_VISITS] += 8
        if found == 3:
            break
    return best, best_change


@step
def _is_busy(groups: Groups, walker: Walker, chain: Chain, variable: Integer) -> bool:
    """Whether the chain has changed the variable or its group. Permutations move only first."""
    if groups.of[variable] == NONE:
        return chain.pending[variable] != 0
    return groups.column[variable] != NONE or chain.pending[walker.holder[groups.of[variable]]] != 0


@step
def _keep(
    objective: Objective,
    groups: Groups,
    domain: Domain,
    walker: Walker,
    table: Array,
    totals: Array,
    chain: Chain,
) -> None:
    for logged in range(
        chain.counts[_LOGGED]
    ):  # A row's later entries begin where its earlier ones end.
        row = chain.row[logged]
        count_row(table, totals, row, chain.before[logged, 0], -1.0)
    for logged in range(chain.counts[_LOGGED] - 1, -1, -1):
        row = chain.row[logged]
        count_row(table, totals, row, table[row, ACTIVITY], 1.0)
        totals[PENALTY] += table[row, COST] - chain.before[logged, 1]
        if (
            0 < chain.counts[_LISTED] < len(table)
            and table[row, COST] > 0 == chain.before[logged, 1]
        ):
            chain.broken[chain.counts[_LISTED]] = row
            chain.counts[_LISTED] += 1
        _exchange(table, chain, row, logged)
    for logged in range(chain.counts[_LOGGED]):
        _exchange(table, chain, chain.row[logged], logged)
    for index in range(chain.counts[_CHANGES]):
        variable = chain.variable[index]
        chain.counts[_VISITS] += change_value(
            objective, groups, walker, variable, chain.change[index]
        )
        chain.pending[variable] = 0.0
        if groups.of[variable] == NONE:
            _list_if_on(chain, variable, walker.values[variable] > domain.lower[variable])
    chain.counts[_VISITS] += 4 * chain.counts[_LOGGED]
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
def _undo(table: Array, chain: Chain) -> None:
    for logged in range(chain.counts[_LOGGED] - 1, -1, -1):
        row = chain.row[logged]
        table[row, ACTIVITY], table[row, COST] = chain.before[logged, 0], chain.before[logged, 1]
    for index in range(chain.counts[_CHANGES]):
        chain.pending[chain.variable[index]] = 0.0
