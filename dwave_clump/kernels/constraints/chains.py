"""Annealing by ejection chains, which keep the groups and mend the rows that they break.

A chain changes one variable. If that breaks a row, it changes another variable of that row to mend
it, and so on, until the whole passes the Metropolis test or is undone. Swaps under a cardinality,
exchanges between capacities and the repair of a cover are all such chains.
"""

from typing import NamedTuple

import numpy as np

from ..compiling import Array, Integer, kernel, step
from ..randomness import EXPONENTIAL, below
from .links import first_link, list_changes, mend
from .rows import (
    ACTIVITY,
    BROKEN,
    COST,
    HIGH,
    MAX_RISE,
    OVER,
    PENALTY,
    PRICE,
    UNDER,
    VIOLATION,
    Constraints,
    cost_at,
    reweigh,
)
from .trial import (
    AGE,
    CHANGES,
    LISTED,
    LOGGED,
    VISITS,
    WORST,
    Chain,
    Domain,
    add_objective,
    add_rows,
    keep,
    undo,
)
from .walker import NONE, Groups, Objective, Walker, finish_move

# What a chain costs beside its rows and couplings, in visits.
_CHAIN_VISITS = 14
# The factor on the weight of a row that a repair has failed to mend.
_INSISTENCE = 1.15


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
    counts[VISITS] = 0
    reweigh(table, totals, constraints.least, 1.0, 1.0)
    finish_move(walker, totals[VIOLATION], totals[PRICE])
    while counts[VISITS] < work:
        tried += 1
        if tried % 64 == 0:
            temperature = rule.hot * (rule.cold / rule.hot) ** (counts[VISITS] / work)
        counts[AGE] += 1
        if counts[AGE] >= rule.sweep:
            reweigh(table, totals, constraints.least, rule.rise, rule.fall)
            counts[AGE], counts[VISITS] = 0, counts[VISITS] + 3 * len(table)
        counts[CHANGES], counts[LOGGED], counts[VISITS] = 0, 0, counts[VISITS] + _CHAIN_VISITS
        chain.cost[0], lowest = 0.0, np.inf
        bar = temperature * EXPONENTIAL[below(random, len(EXPONENTIAL))]
        if rule.repairs and not totals[BROKEN]:
            break
        focus = counts[WORST] = _broken_row(table, chain, random) if rule.repairs else NONE
        variable, change = first_link(groups, constraints, domain, walker, table, chain, random)
        for link in range(rule.links):
            if link or (focus != NONE and below(random, 8)):
                variable, change = mend(groups, constraints, domain, walker, table, chain, random)
            if change == 0:
                break
            first = counts[CHANGES]
            list_changes(groups, constraints, walker, table, chain, variable, change, random)
            add_objective(objective, walker, chain, first)
            if link == 0 and chain.cost[0] - totals[PENALTY] > bar:
                lowest = chain.cost[0]
                break
            add_rows(constraints, walker, table, chain, first)
            lowest = min(lowest, chain.cost[0])
            if lowest <= bar or counts[WORST] == NONE:
                break
        if lowest <= bar:
            keep(objective, groups, domain, walker, table, totals, chain)
        else:
            undo(table, chain)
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
        if not counts[LISTED] and attempt:
            for row in range(len(table)):
                listed[counts[LISTED]] = row
                counts[LISTED] += table[row, COST] > 0
            counts[VISITS] += len(table)
        if counts[LISTED]:
            place = below(random, counts[LISTED])
            if table[listed[place], COST] > 0:
                return listed[place]
            counts[LISTED] -= 1
            listed[place] = listed[counts[LISTED]]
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
