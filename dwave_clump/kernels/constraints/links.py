"""The choice of a chain's links: a random change, and then those that mend a row."""

import numpy as np

from ..compiling import Array, Integer, Real, step
from ..randomness import below, uniform
from .rows import (
    ACTIVITY,
    COST,
    HIGH,
    LOW,
    Constraints,
    cost_at,
)
from .trial import (
    VISITS,
    WORST,
    Chain,
    Domain,
    append,
)
from .walker import NONE, Groups, Walker, partner

# The members of a row, or of a group, that are looked at for the best way to mend.
_WINDOW = 12


@step
def first_link(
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
    value = walker.values[variable]
    lower = domain.lower[variable]
    upper = domain.upper[variable]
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
def list_changes(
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
        append(chain, walker.holder[group], -1.0)
        if groups.column[variable] != NONE:
            leaving, arriving = partner(groups, walker, variable)
            append(chain, leaving, -1.0)
            append(chain, arriving, 1.0)
    append(chain, variable, change if group == NONE else 1.0)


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
            chain.counts[VISITS] += 3
        if member != holder and (cost < lowest or best == holder):
            best, lowest = member, cost
    return best


@step
def mend(
    groups: Groups,
    constraints: Constraints,
    domain: Domain,
    walker: Walker,
    table: Array,
    chain: Chain,
    random: Array,
) -> tuple[Integer, float]:
    """Among some members of the row to mend, the change that does so most cheaply."""
    row, members = chain.counts[WORST], constraints.members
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
        chain.counts[VISITS] += 2
        for entry in range(products.start[variable], products.start[variable + 1] * quadratic):
            if products.other[entry] == row:
                other = constraints.factor[entry]
                factor = walker.values[other] + chain.pending[other]
                factor = 2 * factor + 1 if other == variable else factor
                coefficient += products.value[entry] * factor
        rising = needed * coefficient > 0
        if value >= domain.upper[variable] if rising else value <= domain.lower[variable]:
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
        chain.counts[VISITS] += 8
        if found == 3:
            break
    return best, best_change


@step
def _is_busy(groups: Groups, walker: Walker, chain: Chain, variable: Integer) -> bool:
    """Whether the chain has changed the variable or its group. Permutations move only first."""
    if groups.of[variable] == NONE:
        return chain.pending[variable] != 0
    return groups.column[variable] != NONE or chain.pending[walker.holder[groups.of[variable]]] != 0
