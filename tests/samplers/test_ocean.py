"""The samplers under Ocean's own composites and helpers."""

import itertools

import dimod
import dwave.graphs
import networkx as nx
import pytest
from dwave.preprocessing import composites
from models import on_graph, optimum, strip

from dwave_clump import CluMPSampler, RCluMPSampler

pytestmark = pytest.mark.parametrize("child", [CluMPSampler(), RCluMPSampler()])


@pytest.mark.parametrize(
    "composite",
    [
        composites.ConnectedComponentsComposite,
        composites.ScaleComposite,
        composites.ClipComposite,
        lambda child: composites.FixVariablesComposite(child, algorithm="roof_duality"),
        composites.SpinReversalTransformComposite,
    ],
)
def test_preprocessing_composites(child, composite):
    parts = nx.disjoint_union_all([nx.complete_graph(5), nx.empty_graph(2), nx.path_graph(3)])
    sampler = composite(child)
    keywords = (
        {"num_spin_reversal_transforms": 3}
        if "num_spin_reversal_transforms" in sampler.parameters
        else {}
    )
    for model in (
        strip(1, length=10),
        on_graph(parts, 1),
        on_graph(nx.path_graph(3), 1, fields=100),
    ):
        sampleset = sampler.sample(model, seed=1, **keywords)
        dimod.testing.assert_sampleset_energies(sampleset, model)
        assert sampleset.record.energy == pytest.approx(optimum(model))


def test_higher_order_terms(child):
    terms = {
        triple: (-1) ** sum(triple) * (1 + triple[0])
        for triple in itertools.combinations(range(7), 3)
    }
    polynomial = dimod.BinaryPolynomial(terms, "BINARY")
    found = dimod.HigherOrderComposite(child).sample_poly(polynomial, penalty_strength=50, seed=1)
    assert found.first.energy == dimod.ExactPolySolver().sample_poly(polynomial).first.energy


def test_a_constrained_model(child):
    items, cqm = list(dimod.Binaries(range(14))), dimod.ConstrainedQuadraticModel()
    cqm.set_objective(-dimod.quicksum((3 + 5 * k % 11) * item for k, item in enumerate(items)))
    cqm.add_constraint(dimod.quicksum((2 + 3 * k % 7) * item for k, item in enumerate(items)) <= 25)
    model, invert = dimod.cqm_to_bqm(cqm)
    sample = invert(child.sample(model, seed=1).first.sample)
    exact = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    assert cqm.check_feasible(sample)
    assert cqm.objective.energy(sample) == exact.first.energy


def test_graph_problems_with_no_keywords(child):
    petersen = nx.petersen_graph()
    assert nx.cut_size(petersen, dwave.graphs.maximum_cut(petersen, child)) == 12
    assert len(dwave.graphs.maximum_independent_set(nx.dodecahedral_graph(), child)) == 8
    cities = nx.Graph()
    cities.add_weighted_edges_from(
        (u, v, 1 + (7 * u + 3 * v * v) % 10) for u, v in itertools.combinations(range(6), 2)
    )

    def length(tour):
        return nx.path_weight(cities, [*tour, tour[0]], "weight")

    assert length(dwave.graphs.traveling_salesperson(cities, child)) == min(
        map(length, itertools.permutations(range(6)))
    )
