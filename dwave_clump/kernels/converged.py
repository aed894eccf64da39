"""The paper's cluster move: BP runs until it converges, and a converged proposal is applied."""

from typing import NamedTuple

import numpy as np

from .frustration import OUTSIDE, Region, clear, grow
from .graph import Graph
from .jit import Array, kernel, step
from .lanes import WIDTH, Lanes, bits, convert, fill, load, maximum, store, table, where
from .messages import MoveLog, message, record
from .randomness import EXPONENTIAL, below, draw
from .walkers import Walkers, finish_move, write

_UNIFORM = np.exp(-EXPONENTIAL)
# A total field has stopped once it moves by less than this share of its node's biases, which is
# a few float32 rounding errors.
_TOLERANCE = 1e-6


class Rule(NamedTuple):
    """How clusters are grown and solved. `factor` scales the biases for float32."""

    max_frustration: int
    max_iterations: int
    softness: float
    factor: float
    margin: float


class Cluster(NamedTuple):
    """A cluster's messages, stored by the arc on which they arrive.

    Invariant: an arc from the boundary keeps its message, and the answer goes to row 0, which is
    never read. So a node has as many arcs as in the graph, which makes the loops predictable.
    """

    start: Array
    slot_of: Array
    answer: Array
    coupling: Array
    message: Array
    field: Array
    tolerance: Array
    belief: Array
    order: Array


class Counts(NamedTuple):
    """Running totals: of cluster sizes, and for each walker of its BP runs."""

    members: Array
    converged: Array
    converged_iterations: Array
    operations: Array
    operations_to_best: Array


def blank_cluster(graph: Graph) -> Cluster:
    """Frustration does not bound a cluster's size, but only the pages that get used take memory."""
    size, arcs = graph.size, len(graph.neighbor) + 1
    return Cluster(
        start=np.empty(size + 1, np.uint32),
        slot_of=np.empty(arcs, np.uint32),
        answer=np.empty(arcs, np.uint32),
        coupling=np.empty(arcs, np.float32),
        message=table(arcs, np.float32),
        field=np.empty(size, np.float32),
        tolerance=np.empty(size, np.float32),
        belief=table(size, np.float32),
        order=np.empty(size, np.uint32),
    )


def blank_counts() -> Counts:
    return Counts(np.zeros(1), *np.zeros((4, WIDTH)))


@kernel
def update_clusters(
    graph: Graph,
    walkers: Walkers,
    region: Region,
    cluster: Cluster,
    rule: Rule,
    counts: Counts,
    updates: int,
    random: Array,
    log: MoveLog,
) -> int:
    """Make some moves, shared by all walkers. Returns the last cluster's size."""
    size = 0
    for update in range(updates):
        size = grow(graph, region, rule.max_frustration, random)
        _load(graph, region, cluster, walkers.spins, size, rule, random)
        iterations, converged = _propagate(cluster, size, rule.max_iterations, random)
        flips = _decide(region, cluster, walkers.spins, size, converged, random)
        change = _apply(graph, walkers, region, cluster.belief, size)
        finish_move(walkers, change, rule.margin)
        _count(counts, walkers, size, convert(iterations, change), converged)
        if len(log.change):
            record(log, update, convert(change * rule.factor, flips), flips, iterations, converged)
        clear(region, size)
    return size


@step
def _load(
    graph: Graph,
    region: Region,
    cluster: Cluster,
    spins: Array,
    size: int,
    rule: Rule,
    random: Array,
) -> None:
    slot, anchored = 1, False
    for member in range(size):
        node = region.members[member]
        cluster.start[member], cluster.order[member] = slot, member
        strength = abs(graph.field[node])
        anchored |= strength != 0
        for arc in range(graph.start[node], graph.start[node + 1]):
            other, coupling = graph.neighbor[arc], graph.coupling[arc] * rule.factor
            cluster.coupling[slot], cluster.slot_of[arc], cluster.answer[slot] = coupling, slot, 0
            strength += abs(graph.coupling[arc])
            store(cluster.message, slot, 0)
            if region.place[other] == OUTSIDE:
                hold = draw(_UNIFORM, random) * -rule.softness + 1
                store(cluster.message, slot, load(spins, other) * hold * coupling)
                anchored = True
            elif region.place[other] < member:
                back = cluster.slot_of[graph.reverse[arc]]
                cluster.answer[slot], cluster.answer[back] = back, slot
            slot += 1
        cluster.field[member] = graph.field[node] * rule.factor
        cluster.tolerance[member] = _TOLERANCE * strength * rule.factor
        store(cluster.belief, member, 0)
    cluster.start[size] = slot
    if (
        not anchored
    ):  # BP would rest at zero messages. Either sign of the seed is as good, so pin it.
        cluster.field[0] = -2 * cluster.tolerance[0] / _TOLERANCE


@step
def _propagate(
    cluster: Cluster, size: int, max_iterations: int, random: Array
) -> tuple[Lanes, Lanes]:
    """Sweep until every walker has converged. Returns each one's sweeps, and whether it did."""
    iterations, excess = fill(cluster.belief, 0), fill(cluster.belief, 1)
    for _ in range(max_iterations):
        running = excess > 0
        if not bits(running):
            break
        for index in range(1, size):
            other = np.uint64(below(random, index + 1))
            cluster.order[index], cluster.order[other] = cluster.order[other], cluster.order[index]
        excess = where(running, _sweep(cluster, size), excess)
        iterations = where(running, iterations + 1, iterations)
    return iterations, fill(excess, 0) >= excess


@step
def _sweep(cluster: Cluster, size: int) -> Lanes:
    """Update every node once. Returns the most by which a field's move exceeded its tolerance."""
    excess = fill(cluster.belief, 0)
    for index in range(size):
        member = cluster.order[index]
        slots = range(cluster.start[member], cluster.start[member + 1])
        belief = fill(excess, cluster.field[member])
        for slot in slots:
            belief = belief + load(cluster.message, slot)
        for slot in slots:
            cavity = belief - load(cluster.message, slot)
            store(cluster.message, cluster.answer[slot], message(cavity, cluster.coupling[slot]))
        before = load(cluster.belief, member)
        excess = maximum(
            maximum(belief - before, before - belief) - cluster.tolerance[member], excess
        )
        store(cluster.belief, member, belief)
    return excess


@step
def _decide(
    region: Region, cluster: Cluster, spins: Array, size: int, converged: Lanes, random: Array
) -> Lanes:
    """Replace beliefs by the new spins, with a coin for a zero field. Returns the flips."""
    up, down, flips = fill(spins, 1), fill(spins, -1), fill(spins, 0)
    for member in range(size):
        belief, old = load(cluster.belief, member), load(spins, region.members[member])
        coin = (draw(_UNIFORM, random) - 0.5) * cluster.tolerance[member]
        new = where(converged, where(belief + coin < 0, up, down), old)
        flips = flips + (up - new * old) * 0.5
        store(cluster.belief, member, new)
    return flips


@step
def _apply(graph: Graph, walkers: Walkers, region: Region, proposal: Array, size: int) -> Lanes:
    """Write the new spins one by one, and return the change in energy, summed in float64."""
    change = fill(walkers.energy, 0)
    for member in range(size):
        node, new = region.members[member], load(proposal, member)
        difference = new - load(walkers.spins, node)
        if bits(difference * difference > 0):
            slope = fill(change, graph.field[node])
            for arc in range(graph.start[node], graph.start[node + 1]):
                slope = (
                    slope
                    + convert(load(walkers.spins, graph.neighbor[arc]), slope) * graph.coupling[arc]
                )
            change = change + slope * convert(difference, slope)
            write(walkers, node, new)
    return change


@step
def _count(
    counts: Counts, walkers: Walkers, size: int, iterations: Lanes, converged: Lanes
) -> None:
    counts.members[0] += size
    success = where(converged, fill(iterations, 1), fill(iterations, 0))
    operations = load(counts.operations, 0) + iterations * size
    improved = load(walkers.best_move, 0) >= walkers.moves[0]
    store(counts.converged, 0, load(counts.converged, 0) + success)
    store(
        counts.converged_iterations, 0, load(counts.converged_iterations, 0) + success * iterations
    )
    store(counts.operations, 0, operations)
    store(
        counts.operations_to_best,
        0,
        where(improved, operations, load(counts.operations_to_best, 0)),
    )
