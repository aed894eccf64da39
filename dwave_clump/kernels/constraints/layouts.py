"""Annealing of a quadratic assignment whose couplings are a flow times a distance.

A swap then changes all slopes by one outer product, which stays in the first-level cache.
"""

from typing import NamedTuple

import numpy as np

from ..compiling import Array, Integer, kernel, step
from ..lanes import WIDTH, load, store
from ..randomness import EXPONENTIAL, NOISE_BITS, advance


class Layout(NamedTuple):
    """Item i stands at ``place[i]``. Both matrices are symmetric, with zero diagonals.

    Invariant: ``slopes[i * stride + p]`` is what item i would cost at place p with all others
    where they are. Rows of `slopes` and `distance` are padded to `stride`, a multiple of 16.

    Attributes:
        cost: The present cost, counted from the start, and then the best.
    """

    flow: Array
    distance: Array
    slopes: Array
    shift: Array
    place: Array
    best: Array
    cost: Array


def start_layout(flow: Array, distance: Array, field: Array, place: Array) -> Layout:
    padding = (0, 0), (0, -len(place) % WIDTH)
    slopes = np.pad(field + np.einsum("ij,jp", flow, distance[place]), padding)
    place, shift = place.astype(np.uint64), np.empty(slopes.shape[1])
    padded = np.pad(distance, padding).ravel()
    return Layout(flow, padded, slopes.ravel(), shift, place, place.copy(), np.zeros(2))


@kernel
def anneal(layout: Layout, hot: float, cold: float, work: int, random: Array) -> int:
    """Sweep over all pairs of items. Returns the swaps tried."""
    slopes, place, size = layout.slopes, layout.place, np.uint64(len(layout.place))
    stride, state, done, tried = np.uint64(len(layout.shift)), random[0], 0, 0
    while done < work:
        temperature = hot * (cold / hot) ** (done / work)
        for one in range(size):
            for other in range(one):
                here, there = place[one], place[other]
                cost = slopes[one * stride + there] - slopes[one * stride + here]
                cost += slopes[other * stride + here] - slopes[other * stride + there]
                cost += 2 * layout.flow[one, other] * layout.distance[here * stride + there]
                state = advance(state)
                if cost <= temperature * EXPONENTIAL[state >> np.uint64(64 - NOISE_BITS)]:
                    if cost > 0:
                        _save_if_best(layout)
                    layout.cost[0] += cost
                    done += _swap(layout, one, other)
        pairs = len(place) * (len(place) - 1) // 2
        done, tried = done + 2 * pairs + 20, tried + pairs
    _save_if_best(layout)
    random[0] = state
    return tried


@step
def _swap(layout: Layout, one: Integer, other: Integer) -> int:
    stride, visits = len(layout.shift), 20
    here, there = np.int64(layout.place[one]) * stride, np.int64(layout.place[other]) * stride
    for index in range(0, stride, WIDTH):
        farther = load(layout.distance, there + index) - load(layout.distance, here + index)
        store(layout.shift, index, farther)
    for item in range(len(layout.place)):
        pull = layout.flow[one, item] - layout.flow[other, item]
        for index in range(0, stride, WIDTH):
            slope = load(layout.slopes, item * stride + index) + load(layout.shift, index) * pull
            store(layout.slopes, item * stride + index, slope)
        visits += 1 + stride // 10
    layout.place[one], layout.place[other] = layout.place[other], layout.place[one]
    return visits


@step
def _save_if_best(layout: Layout) -> None:
    if layout.cost[0] < layout.cost[1]:
        layout.cost[1] = layout.cost[0]
        for item in range(len(layout.place)):
            layout.best[item] = layout.place[item]
