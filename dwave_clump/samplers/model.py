"""From a user's model to labels and arrays."""

import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import dimod
import numpy as np
from dimod.variables import Variables

from ..kernels.edges import Edges, build_graph
from ..kernels.jit import Array
from ..search.problem import Problem

_MAX_ARCS = 2**31 - 2


class Vectors(NamedTuple):
    """A float64 copy of a model's biases."""

    field: Array
    edges: Edges
    offset: float
    binary: bool


def as_vectors(bqm: dimod.BinaryQuadraticModel) -> tuple[Vectors, Variables]:
    """The model's biases, checked, and its labels: sorted, if they can be compared."""
    if 2 * bqm.num_interactions > _MAX_ARCS:
        raise ValueError(f"the model has more than {_MAX_ARCS // 2:,} interactions")
    if getattr(bqm.variables, "is_range", False):
        order: Any = None
        labels = Variables(range(bqm.num_variables))
    else:
        order = list(bqm.variables)
        with suppress(TypeError, ValueError):
            order = sorted(order)
        labels = Variables(order)
    linear, (first, second, quadratic), offset, *_ = bqm.to_numpy_vectors(order)
    edges = Edges(
        first.astype(np.uint32), second.astype(np.uint32), np.asarray(quadratic, np.float64)
    )
    field = np.asarray(linear, np.float64)
    _check_finite(field, edges, float(offset), labels)
    return Vectors(field, edges, float(offset), bqm.vartype is dimod.BINARY), labels


def as_problem(vectors: Vectors) -> Problem:
    graph = build_graph(vectors.field, vectors.edges, len(vectors.edges.coupling))
    return Problem(graph, vectors.offset, vectors.binary)


def _check_finite(field: Array, edges: Edges, offset: float, labels: Variables) -> None:
    with np.errstate(over="ignore"):
        if math.isfinite(8 * (np.abs(field).sum() + np.abs(edges.coupling).sum() + abs(offset))):
            return
    for node in np.flatnonzero(~np.isfinite(field))[:1]:
        raise ValueError(f"the linear bias of variable {labels[node]!r} is {field[node]}")
    for edge in np.flatnonzero(~np.isfinite(edges.coupling))[:1]:
        pair = tuple(
            labels[node] for node in sorted((int(edges.first[edge]), int(edges.second[edge])))
        )
        raise ValueError(f"the quadratic bias of the pair {pair!r} is {edges.coupling[edge]}")
    if not math.isfinite(offset):
        raise ValueError(f"the offset is {offset}")
    raise ValueError("the biases are so large that energies overflow float64")


def qubo_model(qubo: Any) -> dimod.BinaryQuadraticModel:
    """The model of x'Qx, for a dict, a NumPy matrix or a SciPy sparse one."""
    scipy_sparse = sys.modules.get("scipy.sparse")
    sparse = scipy_sparse is not None and scipy_sparse.issparse(qubo)
    if isinstance(qubo, Mapping) and not sparse:
        return dimod.BinaryQuadraticModel.from_qubo(qubo)
    matrix: Any = qubo.tocoo() if sparse else np.asarray(qubo)
    if matrix.dtype.kind not in "biufO" or not matrix.ndim:
        raise TypeError(f"Q must be a dict or a matrix of real numbers, not {type(qubo).__name__}")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"Q must be a square matrix, not one of shape {matrix.shape}")
    rows, columns = (matrix.row, matrix.col) if sparse else np.nonzero(matrix)
    biases = np.asarray(matrix.data if sparse else matrix[rows, columns], np.float64)
    return model_from_entries(matrix.shape[0], rows, columns, biases, dimod.BINARY)


def model_from_entries(
    size: int,
    rows: Array,
    columns: Array,
    biases: Array,
    vartype: dimod.Vartype,
    labels: Any = None,
) -> dimod.BinaryQuadraticModel:
    """A model over the labels, or 0..size-1. Diagonal entries are linear, and repeats add up."""
    diagonal = rows == columns
    linear = np.bincount(rows[diagonal], biases[diagonal], size).astype(np.float64)
    low, high = np.minimum(rows, columns)[~diagonal], np.maximum(rows, columns)[~diagonal]
    # dimod keeps each neighbourhood sorted, so any other order makes a hub cost quadratic time.
    order = np.argsort(high.astype(np.int64) * size + low, kind="stable")
    quadratic = high[order], low[order], biases[~diagonal][order]
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        linear, quadratic, 0.0, vartype, variable_order=labels
    )
