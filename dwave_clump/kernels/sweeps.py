"""Single-spin Metropolis sweeps over sixteen walkers."""

from typing import NamedTuple

import numpy as np

from .graph import Graph, slope
from .jit import Array, kernel, step
from .lanes import WIDTH, bits, convert, fill, load, maximum, store, where
from .randomness import EXPONENTIAL, advance, pick

_INT16_FLOOR = -32_000
# Nodes and arcs visited between changes of temperature, which cost as much as 500 of them.
_PLATEAU = 12_000
_WIDE_RANGE = 15.0


class Cooling(NamedTuple):
    """The stretch from `begin` to `end` of a schedule that runs from 0, hot, to 1, cold."""

    hot: float
    cold: float
    begin: float
    end: float


QUENCH = Cooling(0.0, 0.0, 0.0, 1.0)


def blank_thresholds(graph: Graph) -> Array:
    return np.empty(len(EXPONENTIAL), graph.coupling.dtype)


@step
def set_temperature(thresholds: Array, temperature: float) -> None:
    """A spin flips if s times its slope reaches a threshold drawn from this table."""
    for index in range(0, len(thresholds), WIDTH):
        threshold = maximum(load(EXPONENTIAL, index) * (-0.5 * temperature), _INT16_FLOOR)
        store(thresholds, index, convert(threshold, thresholds))


@step
def _temperature(cooling: Cooling, share: float) -> float:
    """Linear cooling, or geometric where the range spans several scales of energy."""
    progress = cooling.begin + share * (cooling.end - cooling.begin)
    if cooling.hot > _WIDE_RANGE * cooling.cold:
        return cooling.hot * (cooling.cold / cooling.hot) ** progress
    return cooling.hot + progress * (cooling.cold - cooling.hot)


@kernel
def sweep_sparse(
    graph: Graph, spins: Array, thresholds: Array, cooling: Cooling, work: int, random: Array
) -> int:
    """Sweep, summing each node's neighbours afresh and with no branch on the spins.

    Visits at least `work` nodes and arcs, in whole sweeps, and returns the number of sweeps.
    """
    state, done, changed, sweeps = random[0], 0, -_PLATEAU, 0
    while done < work:
        if done >= changed + _PLATEAU:
            set_temperature(thresholds, _temperature(cooling, done / work))
            changed = done
        for node in range(len(graph.field)):
            state, spin = advance(state), load(spins, node)
            flip = spin * slope(graph, spins, node) >= pick(thresholds, state)
            store(spins, node, where(flip, spin * -1, spin))
        done, sweeps = done + len(graph.field) + len(graph.neighbor), sweeps + 1
    random[0] = state
    return sweeps


@kernel
def fill_slopes(graph: Graph, spins: Array, slopes: Array) -> None:
    for node in range(len(graph.field)):
        store(slopes, node, slope(graph, spins, node))


@kernel
def sweep_dense(
    graph: Graph,
    spins: Array,
    slopes: Array,
    thresholds: Array,
    cooling: Cooling,
    work: int,
    random: Array,
) -> int:
    """As `sweep_sparse`, but keeping the slopes, so that a node that no walker flips costs little."""
    state, done, changed, sweeps = random[0], 0, -_PLATEAU, 0
    while done < work:
        if done >= changed + _PLATEAU:
            set_temperature(thresholds, _temperature(cooling, done / work))
            changed = done
        for node in range(len(graph.field)):
            state, spin = advance(state), load(spins, node)
            flip = spin * load(slopes, node) >= pick(thresholds, state)
            if bits(flip):
                change = where(flip, spin * -2, fill(spin, 0))
                store(spins, node, spin + change)
                for arc in range(graph.start[node], graph.start[node + 1]):
                    other = graph.neighbor[arc]
                    store(slopes, other, load(slopes, other) + change * graph.coupling[arc])
                done += 16 + np.int64(graph.start[node + 1]) - graph.start[node]
        done, sweeps = done + 2 * len(graph.field), sweeps + 1
    random[0] = state
    return sweeps
