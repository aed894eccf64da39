"""Constrained problems written as QUBOs in the usual ways, each with an independent optimum."""

from itertools import combinations, permutations

import dimod
import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp


def linear_model(costs):
    return dimod.BQM(dict(enumerate(np.ravel(costs) * 1.0)), {}, 0, "BINARY")


def equal(model, terms, target, penalty):
    terms = terms.items() if isinstance(terms, dict) else ((int(v), 1) for v in terms)
    model.add_linear_equality_constraint(list(terms), penalty, -target)


def best_linear(costs, matrix, low, high):
    rows = LinearConstraint(matrix, low, high)
    options = {"mip_rel_gap": 0}
    return milp(
        np.ravel(costs), constraints=rows, integrality=1, bounds=Bounds(0, 1), options=options
    ).fun


def assignment(rng, size=9, penalties=(60, 60)):
    costs, cells = rng.integers(1, 20, (size, size)), np.arange(size**2).reshape(size, size)
    model = linear_model(costs)
    for lines, penalty in zip((cells, cells.T), penalties, strict=True):
        for line in lines:
            equal(model, line, 1, penalty)
    return model, costs[linear_sum_assignment(costs)].sum(), {"one_hot": 2 * size, "permutation": 1}


def uneven_assignment(rng):
    return assignment(rng, penalties=(50, 700))


def rectangular_assignment(rng):
    costs, cells = rng.integers(1, 20, (7, 9)), np.arange(63).reshape(7, 9)
    model = linear_model(costs)
    for line in cells:
        equal(model, line, 1, 100)
    for line in cells.T:
        model.add_quadratic_from(dict.fromkeys(combinations(line.tolist(), 2), 200))
    return model, costs[linear_sum_assignment(costs)].sum(), {"one_hot": 7, "at_most_one": 9}


def tour(rng, size=8, closed=True, symmetric=True):
    distance, cells = rng.integers(1, 50, (size, size)), np.arange(size**2).reshape(size, size)
    distance = distance + distance.T * symmetric
    model = linear_model(np.zeros(size**2))
    for place in range(size - (not closed)):
        for one, other in permutations(range(size), 2):
            model.add_quadratic(
                cells[one, place], cells[other, (place + 1) % size], distance[one, other]
            )
    for line in (*cells, *cells.T):
        equal(model, line, 1, 200)
    orders = np.array(list(permutations(range(size))))
    legs = distance[orders, np.roll(orders, -1, 1)][:, : size - (not closed)]
    return model, legs.sum(axis=1).min(), {"one_hot": 2 * size, "permutation": 1}


def one_way_path(rng):
    return tour(rng, closed=False, symmetric=False)


def facility_layout(rng, size=7):
    flow, distance = (each + each.T for each in rng.integers(0, 6, (2, size, size)))
    flow = np.triu(flow, 1)
    distance = distance * (1 - np.eye(size))
    cells = np.arange(size**2).reshape(size, size)
    model = dimod.BQM(np.kron(flow, distance), "BINARY")
    for line in (*cells, *cells.T):
        equal(model, line, 1, 900)
    orders = np.array(list(permutations(range(size))))
    costs = (flow * distance[orders[:, :, None], orders[:, None, :]]).sum(axis=(1, 2))
    return model, costs.min(), {"one_hot": 2 * size, "permutation": 1}


def knapsacks(rng, encoding="binary", rows=3):
    values, weights = rng.integers(10, 60, 40), rng.integers(1, 9, (rows, 40))
    model, room = linear_model(-values), 30
    for row, own in enumerate(weights):
        sizes = {"binary": [1, 2, 4, 8, 15], "unary": [1] * room, "one-hot": range(room + 1)}[
            encoding
        ]
        slack = {(row, index): size for index, size in enumerate(sizes)}
        equal(model, dict(enumerate(own)) | slack, room, 100 + 37 * row)
        if encoding == "one-hot":
            equal(model, dict.fromkeys(slack, 1), 1, 100)
    kinds = {"inequality": rows} | ({"one_hot": rows} if encoding == "one-hot" else {})
    return model, best_linear(-values, weights, -np.inf, room), kinds


def unary_slack(rng):
    return knapsacks(rng, "unary")


def one_hot_slack(rng):
    return knapsacks(rng, "one-hot", rows=1)


def set_cover(rng):
    costs, covers = rng.integers(1, 30, 60), np.zeros((25, 60))
    model = linear_model(costs)
    for row, line in enumerate(covers):
        line[members := rng.choice(60, 6, replace=False)] = 1
        model.add_linear_inequality_constraint(
            [(int(v), 1) for v in members], 60, f"s{row}", lb=1, ub=6
        )
    return model, best_linear(costs, covers, 1, np.inf), {"inequality": 25}


def implications(rng):
    """Each row x <= y has a single slack bit."""
    costs, rows = rng.integers(-20, 20, 40), np.zeros((30, 40))
    model, pairs = linear_model(costs), list(combinations(range(40), 2))
    for row, index in enumerate(rng.choice(len(pairs), 30, replace=False)):
        rows[row, pairs[index]] = 1, -1
        equal(model, {pairs[index][0]: 1, pairs[index][1]: -1, ("s", row): 1}, 0, 90)
    return model, best_linear(costs, rows, -np.inf, 0), {"inequality": 30}


def roster(rng):
    """Each of 6 people works 4 of 8 shifts, and each shift has 3 people."""
    costs, cells = rng.integers(1, 20, (6, 8)), np.arange(48).reshape(6, 8)
    model, rows, targets = linear_model(costs), np.zeros((14, 48)), [4] * 6 + [3] * 8
    for row, line, target in zip(rows, (*cells, *cells.T), targets, strict=True):
        row[line] = 1
        equal(model, line, target, 80)
    return model, best_linear(costs, rows, targets, targets), {"cardinality": 14}


def portfolio(rng, weighted=False):
    """Costs inside the constraint's own clique."""
    risk, weights = np.triu(rng.integers(-9, 10, (18, 18))), rng.integers(1, 9, 18) ** weighted
    model, target = dimod.BQM(risk, "BINARY"), int(weights[:6].sum())
    equal(model, dict(enumerate(weights)), target, 300)
    return (
        model,
        dimod.ExactSolver().sample(model).first.energy,
        {"equality" if weighted else "cardinality": 1},
    )


def budget(rng):
    return portfolio(rng, weighted=True)


def sudoku(rng):
    """Rows, columns and boxes share pairs. Any filled grid has energy 0."""
    cells = np.arange(6**3).reshape(6, 6, 6)
    boxes = cells.reshape(3, 2, 2, 3, 6).transpose(0, 2, 4, 1, 3)
    model = linear_model(np.zeros(6**3))
    for lines in (cells, cells.swapaxes(0, 2), cells.swapaxes(1, 2), boxes):
        for line in lines.reshape(-1, 6):
            equal(model, line, 1, 1)
    return model, 0, {"one_hot": 144}


def colouring(rng):
    """Edges weigh as much as the groups do. A planted colouring has energy 0."""
    cells, model = np.arange(160).reshape(40, 4), linear_model(np.zeros(160))
    for line in cells:
        equal(model, line, 1, 1)
    for one, other in combinations(range(40), 2):
        if one % 4 != other % 4 and rng.random() < 0.2:
            model.add_quadratic_from(dict.fromkeys(zip(cells[one], cells[other], strict=True), 2))
    return model, 0, {"one_hot": 40}


def set_partition(rng):
    """Columns share several rows, and no row has a bit of its own."""
    rows = np.zeros((12, 90))
    for column in rows.T:
        column[rng.choice(12, rng.integers(2, 5), replace=False)] = 1
    model = linear_model(costs := rng.integers(10, 30, 90))
    for row in rows:
        equal(model, row.nonzero()[0], 1, 200)
    return model, best_linear(costs, rows, 1, 1), {"one_hot": 12}


def shortest_path(rng):
    """What flows into a node flows out of it."""
    roads = nx.DiGraph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6)))
    model = linear_model(lengths := rng.integers(1, 20, len(roads.edges)))
    nx.set_edge_attributes(roads, dict(zip(roads.edges, lengths, strict=True)), "length")
    for node, row in enumerate(nx.incidence_matrix(roads, oriented=True).toarray()):
        equal(model, {v: row[v] for v in row.nonzero()[0]}, (node == 35) - (node == 0), 150)
    return model, nx.shortest_path_length(roads, 0, 35, "length"), {"equality": 36}


def warehouses(rng, clients=20, sites=6):
    """A client may use a site only if it is open, which is written as P x (1 - y)."""
    costs, rent = rng.integers(1, 40, (clients, sites)), rng.integers(30, 60, sites)
    model = linear_model(np.r_[costs.ravel(), rent])
    for line in np.arange(costs.size).reshape(costs.shape):
        equal(model, line, 1, 400)
        model.add_linear_from(dict.fromkeys(line.tolist(), 100))
        model.add_quadratic_from((v, costs.size + site, -100) for site, v in enumerate(line))
    opened = (
        list(each) for count in range(sites) for each in combinations(range(sites), count + 1)
    )
    best = min(rent[each].sum() + costs[:, each].min(axis=1).sum() for each in opened)
    return model, best, {"one_hot": clients, "inequality": costs.size}


def auction(rng):
    """Bids for the same item exclude each other, pair by pair."""
    rows = np.zeros((30, 150))
    for column in rows.T:
        column[rng.choice(30, 2, replace=False)] = 1
    model = linear_model(-(prices := rng.integers(10, 50, 150)))
    for row in rows:
        model.add_quadratic_from(dict.fromkeys(combinations(row.nonzero()[0].tolist(), 2), 100))
    return model, best_linear(-prices, rows, 0, 1), {"at_most_one": 30}


ENCODINGS = [
    *(assignment, uneven_assignment, rectangular_assignment, tour, one_way_path, facility_layout),
    *(knapsacks, unary_slack, one_hot_slack, set_cover, implications, roster, portfolio, budget),
    *(sudoku, colouring, set_partition, shortest_path, warehouses, auction),
]


def shuffled(model, rng):
    """The same model over numbers in a random order, so that only its biases tell its structure."""
    labels = [list(model.variables)[index] for index in rng.permutation(len(model))]
    return dimod.BQM.from_numpy_vectors(*model.to_numpy_vectors(labels), model.vartype)
