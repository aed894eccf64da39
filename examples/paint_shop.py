"""Paint a fixed sequence of cars in two colours, with few changes of colour.

Each order is for a few identical cars, of which a given number must be black.
"""

from collections import Counter
from itertools import pairwise

import dimod
import numpy as np

from dwave_clump import RCluMPSampler

ORDERS, CARS_PER_ORDER = 300, 4

generator = np.random.default_rng(1)
sequence = generator.permutation(np.repeat(np.arange(ORDERS), CARS_PER_ORDER)).tolist()
black_needed = Counter(dict(enumerate(generator.integers(1, CARS_PER_ORDER, ORDERS).tolist())))

# A bit for each position says whether that car is black. A change costs (x - y)².
model = dimod.BinaryQuadraticModel("BINARY")
for position in range(len(sequence) - 1):
    model.add_linear_equality_constraint([(position, 1), (position + 1, -1)], 1, 0)

# Repainting one car saves at most two changes, so a penalty of 3 makes every optimum feasible.
for order, needed in black_needed.items():
    cars = [(position, 1) for position, each in enumerate(sequence) if each == order]
    model.add_linear_equality_constraint(cars, 3, -needed)

best = RCluMPSampler().sample(model, seed=1).first
colours = [int(best.sample[position]) for position in range(len(sequence))]

# The plant's rule of thumb: keep the colour until an order has no car left for it.
left = {1: black_needed.copy(), 0: Counter(sequence) - black_needed}
by_rule = [1]
for order in sequence:
    by_rule.append(by_rule[-1] if left[by_rule[-1]][order] else 1 - by_rule[-1])
    left[by_rule[-1]][order] -= 1


def changes(plan: list[int]) -> int:
    return sum(before != after for before, after in pairwise(plan))


print(f"{len(sequence)} cars: {changes(colours)} changes, against {changes(by_rule[1:])} by rule")
painted = Counter(order for order, black in zip(sequence, colours, strict=True) if black)
assert painted == black_needed
assert best.energy == changes(colours) < changes(by_rule[1:])
