"""Metropolis sweeps of sixteen walkers over bits, under a few linear rows with weights."""

from typing import NamedTuple

import numpy as np

from ..compiling import Array, Integer, kernel, step
from ..graphs.graph import Graph
from ..lanes import Lanes, bits, fill, load, maximum, store, where
from ..randomness import EXPONENTIAL, advance, pick
from .rows import Sparse


class Crowd(NamedTuple):
    """Tables of float32 with a column for each walker, and the rows' bounds.

    Invariant: `slopes` and `activity` are those of `values`, up to rounding.
    """

    values: Array
    slopes: Array
    activity: Array
    over: Array
    under: Array
    low: Array
    high: Array


@step
def _penalty(crowd: Crowd, row: Integer, activity: Lanes) -> Lanes:
    over = maximum(activity - crowd.high[row], 0) * load(crowd.over, row)
    return over + maximum(activity * -1 + crowd.low[row], 0) * load(crowd.under, row)


@kernel
def sweep(
    graph: Graph,
    columns: Sparse,
    crowd: Crowd,
    hot: float,
    cold: float,
    rise: float,
    work: int,
    random: Array,
) -> int:
    """Sweep until `work` visits are spent, and return the sweeps made.

    After each, a weight is multiplied by `rise` if its row is violated, and else divided by it.
    """
    state, done, sweeps = random[0], 0, 0
    while done < work:
        temperature = hot * (cold / hot) ** (done / work)
        for node in range(len(graph.field)):
            state, change = advance(state), load(crowd.values, node) * -2 + 1
            cost = change * load(crowd.slopes, node)
            entries = range(columns.start[node], columns.start[node + 1])
            for entry in entries:
                row = columns.other[entry]
                activity = load(crowd.activity, row)
                moved = _penalty(crowd, row, activity + change * columns.value[entry])
                cost = cost + (moved - _penalty(crowd, row, activity))
            flip = pick(EXPONENTIAL, state) * temperature >= cost
            if not bits(flip):
                continue
            change = where(flip, change, fill(change, 0))
            store(crowd.values, node, load(crowd.values, node) + change)
            for entry in entries:
                row = columns.other[entry]
                store(
                    crowd.activity, row, load(crowd.activity, row) + change * columns.value[entry]
                )
            for arc in range(graph.start[node], graph.start[node + 1]):
                other = graph.neighbor[arc]
                store(crowd.slopes, other, load(crowd.slopes, other) + change * graph.coupling[arc])
            done += 12 + np.int64(graph.start[node + 1]) - graph.start[node]
        _reweigh(crowd, rise)
        done, sweeps = done + 2 * len(graph.field) + 3 * len(columns.other) + 20, sweeps + 1
    random[0] = state
    return sweeps


@step
def _reweigh(crowd: Crowd, rise: float) -> None:
    up, down = fill(crowd.over, rise), fill(crowd.over, 1 / rise)
    for row in range(len(crowd.low)):
        activity = load(crowd.activity, row)
        over = load(crowd.over, row) * where(activity > crowd.high[row], up, down)
        under = load(crowd.under, row) * where(activity < crowd.low[row], up, down)
        # Each side keeps a part of the other's weight, or it would be near zero when needed.
        store(crowd.over, row, maximum(over, under * 0.25))
        store(crowd.under, row, maximum(under, over * 0.25))
