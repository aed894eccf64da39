import dwave.graphs
import networkx as nx
import numpy as np
import pytest

from dwave_clump.generators import from_graph, lattice, random_regular


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_lattice_is_the_periodic_grid(dimensions):
    grid = nx.convert_node_labels_to_integers(
        nx.grid_graph([4] * dimensions, periodic=True), ordering="sorted"
    )
    assert set(map(frozenset, lattice(4, dimensions).quadratic)) == set(map(frozenset, grid.edges))


def test_couplings_and_seeds():
    model = random_regular(2000, 5, seed=1)
    biases = np.array(list(model.quadratic.values()))
    assert set(model.degrees(array=True)) == {5}
    assert (biases.mean(), biases.std()) == pytest.approx((0, 1), abs=0.05)
    assert model == random_regular(2000, 5, seed=1) != random_regular(2000, 5, seed=2)
    assert set(lattice(5, couplings="pm1", seed=1).quadratic.values()) == {-1, 1}


@pytest.mark.parametrize(
    "graph",
    [
        dwave.graphs.chimera_graph(2),
        dwave.graphs.pegasus_graph(2),
        dwave.graphs.zephyr_graph(1, coordinates=True),
        nx.empty_graph("abc"),
    ],
)
def test_any_graph_keeps_its_labels(graph):
    model = from_graph(graph, seed=1)
    assert set(model.variables) == set(graph)
    assert set(map(frozenset, model.quadratic)) == set(map(frozenset, graph.edges))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lattice(2), "side"),
        (lambda: lattice(5, 4), "dimensions"),
        (lambda: lattice(5, couplings="uniform"), "couplings"),
        (lambda: lattice(5, seed=-1), "seed"),
        (lambda: lattice(10**5, 3), "GiB"),
        (lambda: random_regular(5, 3), "even"),
        (lambda: random_regular(4, 4), "degree"),
        (lambda: from_graph([(0, 1)]), "networkx"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises((ValueError, TypeError, MemoryError), match=cause):
        call()
