"""Constraints and products that are read back out of a QUBO."""

import dimod
import networkx as nx
import numpy as np
import pyqubo
import pytest
from models import on_graph, rows
from penalty_models import ENCODINGS, equal, linear_model, shuffled, tour

from dwave_clump import RCluMPSampler
from dwave_clump.generators import lattice, random_regular
from dwave_clump.models.bqm import as_problem, as_vectors
from dwave_clump.models.recognition.constraints import recognise


def found(sampleset):
    return {kind: count for kind, count in sampleset.info["structure"].items() if count}


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_encoding_is_recognised_and_solved(encoding, vartype):
    model, best, kinds = encoding(rng := np.random.default_rng(0))
    sampleset = RCluMPSampler().sample(shuffled(model, rng).change_vartype(vartype, False), seed=1)
    assert sampleset.first.energy == pytest.approx(best)
    assert found(sampleset) == kinds


@pytest.mark.parametrize("encoding", ENCODINGS[:-1])  # Bids may clash over several items.
def test_objective_and_priced_rows_add_up_to_the_qubo(encoding):
    model = shuffled(encoding(rng := np.random.default_rng(2))[0], rng)
    problem = as_problem(as_vectors(model)[0])
    program = recognise(problem.graph, problem.offset, lambda: True)
    states = rng.integers(0, 2, (5, len(model)))
    assert [program.score(1.0 * state)[1] for state in states] == pytest.approx(
        model.energies((states, range(len(model))))
    )


@pytest.mark.usefixtures("only_search")
@pytest.mark.parametrize("seed", range(40))
def test_small_models_agree_with_the_exact_solver_whatever_the_penalties(tuned, seed):
    rng = np.random.default_rng(seed)
    model = on_graph(nx.gnp_random_graph(12, 0.15, seed), seed, "BINARY", 4, integer=True)
    for row in range(3):
        members = rng.choice(12, 5, replace=False).tolist()
        penalty = rng.choice([0.5, 3, 20, 100.5])
        weights = dict(zip(members, rng.integers(1, 5, 5).tolist(), strict=True))
        if row:
            equal(model, weights if seed % 3 == 0 else members, rng.integers(1, 4), penalty)
        else:
            model.add_linear_inequality_constraint(list(weights.items()), penalty, "slack", ub=4)
    model.change_vartype(["SPIN", "BINARY"][seed % 2])
    assert tuned.sample(model, num_sweeps=100).first.energy == pytest.approx(
        dimod.ExactSolver().sample(model).first.energy
    )


def test_a_weak_penalty_is_broken_and_reported():
    model = linear_model(np.zeros(60))
    for line in np.arange(60).reshape(10, 6):
        equal(model, line, 1, 10)
    model.add_linear_from({0: -12, 1: -12})
    sampleset = RCluMPSampler().sample(model, seed=1)
    assert (sampleset.first.energy, found(sampleset)) == (-14, {"one_hot": 10, "broken": 1})


@pytest.mark.parametrize(
    "model",
    [
        lattice(12, seed=1).binary,
        random_regular(200, 10, couplings="pm1", seed=1),
        on_graph(nx.complete_graph(50), 1, "BINARY"),
        dimod.BQM({}, dict.fromkeys(nx.gnm_random_graph(100, 900, 1).edges, 1), 0, "SPIN").binary,
        dimod.BQM(
            dict.fromkeys(range(90), -1),
            dict.fromkeys(nx.gnm_random_graph(90, 700, 1).edges, 2),
            0,
            "BINARY",
        ),
    ],
    ids=["lattice", "random", "dense", "cut", "independent"],
)
def test_nothing_is_found_where_there_is_nothing(model):
    assert found(RCluMPSampler().sample(model, num_sweeps=1, seed=1)) == {}


@pytest.mark.usefixtures("only_search")
@pytest.mark.parametrize("strength", [0.5, 40])
@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_products_of_make_quadratic(vartype, strength):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        terms = {
            tuple(rng.choice(7, 3 + index % 2, replace=False).tolist()): rng.choice([-3, -1, 2, 5])
            for index in range(3)
        }
        model = dimod.make_quadratic(terms, strength, vartype)
        sampleset = RCluMPSampler().sample(model, num_sweeps=100, seed=1)
        assert sampleset.first.energy == pytest.approx(
            dimod.ExactSolver().sample(model).first.energy
        )
        assert strength < 1 or found(sampleset) == {
            "product": sum("*" in str(v) and "aux" not in str(v) for v in model.variables)
        }


@pytest.mark.usefixtures("only_search")
def test_pyqubos_cubic_terms_beside_its_constraints():
    bits, rng = pyqubo.Array.create("x", (3, 4), "BINARY"), np.random.default_rng(1)
    cubic = sum(
        int(rng.integers(-9, -1)) * bits[0, k] * bits[1, (k + 1) % 4] * bits[2, k] for k in range(4)
    )
    rules = sum(pyqubo.Constraint((sum(bits[row]) - 1) ** 2, f"row {row}") for row in range(3))
    model = (cubic + 3 * bits[0, 1] + 30 * rules).compile(strength=50).to_bqm()
    sampleset = RCluMPSampler().sample(model, seed=1)
    assert sampleset.first.energy == dimod.ExactSolver().sample(model).first.energy
    assert found(sampleset) == {"one_hot": 3, "product": 4}


def test_pyqubos_encoded_integer():
    bits = pyqubo.Array.create("x", 10, "BINARY")
    weights = range(3, 13)
    values = [5, 4, 9, 7, 8, 13, 11, 12, 17, 14]
    load = sum(weight * bit for weight, bit in zip(weights, bits, strict=True))
    gain = sum(value * bit for value, bit in zip(values, bits, strict=True))
    model = (40 * (load - pyqubo.LogEncInteger("load", (0, 25))) ** 2 - gain).compile().to_bqm()
    sampleset = RCluMPSampler().sample(model, seed=1)
    assert (sampleset.first.energy, found(sampleset)) == (
        dimod.ExactSolver().sample(model).first.energy,
        {"inequality": 1},
    )


def test_a_seed_fixes_the_rows_whatever_the_threads(tuned):
    model = tour(np.random.default_rng(0))[0]
    assert rows(tuned.sample(model, num_reads=3, num_threads=1)) == rows(
        tuned.sample(model, num_reads=3, num_threads=4)
    )
