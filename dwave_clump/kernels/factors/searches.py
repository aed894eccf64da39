"""Annealing and tabu search of a polynomial, on sixteen walkers whose values are float32."""

from typing import NamedTuple

import numpy as np

from ..compiling import Array, kernel, step
from ..lanes import bits, fill, load, store, where
from ..randomness import EXPONENTIAL, draw
from .graph import Factors, slope


class Crowd(NamedTuple):
    """Sixteen walkers. The rows of `energy` are the present one and the best, from the start."""

    values: Array
    best: Array
    energy: Array


@step
def _save_the_best(crowd: Crowd, movable: Array) -> None:
    energy = load(crowd.energy, 0)
    better = energy < load(crowd.energy, 1)
    if bits(better):
        store(crowd.energy, 1, where(better, energy, load(crowd.energy, 1)))
        for node in movable:
            store(crowd.best, node, where(better, load(crowd.values, node), load(crowd.best, node)))


@kernel
def anneal(
    factors: Factors,
    crowd: Crowd,
    movable: Array,
    binary: int,
    temperatures: Array,
    levels: Array,
    random: Array,
) -> None:
    """Sweep the movable variables once at each temperature, adding the energies to `levels`."""
    for temperature in temperatures:
        gained = fill(crowd.values, 0)
        for node in movable:
            value = load(crowd.values, node)
            change = value * -2 + binary
            cost = change * slope(factors, crowd.values, node)
            flip = draw(EXPONENTIAL, random) * temperature >= cost
            store(crowd.values, node, where(flip, value + change, value))
            gained = gained + where(flip, cost, fill(cost, 0))
        store(crowd.energy, 0, load(crowd.energy, 0) + gained)
        store(levels, 0, load(levels, 0) + load(crowd.energy, 0))
        _save_the_best(crowd, movable)


@kernel
def tabu(
    factors: Factors,
    crowd: Crowd,
    movable: Array,
    binary: int,
    banned: Array,
    tenure: float,
    moves: int,
    random: Array,
) -> None:
    """Each walker makes its best flip that is not banned, or that gives it a new best state.

    `banned` holds the moves left of each ban. A little noise on the costs breaks their ties.
    """
    for _ in range(moves):
        record = load(crowd.energy, 1) - load(crowd.energy, 0)
        lowest, exact, chosen = fill(record, np.inf), fill(record, 0), fill(record, -1)
        for node in movable:
            cost = (load(crowd.values, node) * -2 + binary) * slope(factors, crowd.values, node)
            ranked = cost + draw(EXPONENTIAL, random) * 1e-3
            ranked = where(
                (load(banned, node) < 1) | (cost < record - 1e-3), ranked, fill(cost, np.inf)
            )
            better = ranked < lowest
            lowest, exact = where(better, ranked, lowest), where(better, cost, exact)
            chosen = where(better, fill(chosen, node), chosen)
        ban = draw(EXPONENTIAL, random) * tenure + 1.5
        for node in movable:
            stays, value = chosen != node, load(crowd.values, node)
            store(crowd.values, node, where(stays, value, value * -1 + binary))
            store(banned, node, where(stays, load(banned, node) - 1, ban))
        store(crowd.energy, 0, load(crowd.energy, 0) + exact)
        _save_the_best(crowd, movable)
