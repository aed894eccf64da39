"""QUBOs given as a matrix Q of x'Qx, which never pass through a dimod model."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dimod
import numpy as np
from dimod.variables import Variables

from ..kernels.compiling import Array
from ..kernels.graphs.edges import Edges
from .bqm import Vectors, as_problem, check_finite, model_from_entries
from .problem import Score
from .quadratic import QuadraticProblem
from .resolution import Resolution
from .two_valued import TwoValued

# Entries that are widened to float64 at a time: few enough to stay in the processor's cache.
_BLOCK = 2**18
# A graph takes some 60 bytes for each entry while it is built. Beyond this many, none is built.
_MAX_ENTRIES = 12_000_000
_MAX_FLIPS = 10_000


def as_matrix(qubo: Any) -> tuple[Any, Variables]:
    """A square NumPy or SciPy matrix, and its labels: a DataFrame's own, else 0, 1, 2 and so on."""
    labels = None
    if hasattr(qubo, "columns") and hasattr(qubo, "loc"):
        labels, rows = list(qubo.columns), list(qubo.index)
        if len(set(labels)) < len(labels):
            raise ValueError("Q must have distinct labels on its columns")
        if len(rows) == len(labels) and set(rows) == set(labels):
            qubo = qubo.loc[labels]
        elif rows != list(range(len(rows))) and list(map(str, rows)) != list(map(str, labels)):
            raise ValueError("Q must have the same labels on its rows and its columns")
    matrix = qubo.tocoo() if _is_sparse(qubo) else np.asarray(qubo)
    if matrix.dtype.kind not in "biufO" or not matrix.ndim:
        raise TypeError(f"Q must be a dict or a matrix of real numbers, not {type(qubo).__name__}")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"Q must be a square matrix, not one of shape {matrix.shape}")
    if matrix.dtype.kind == "O":
        matrix = matrix.astype(np.float64)
    return matrix, Variables(range(matrix.shape[0]) if labels is None else labels)


def _is_sparse(matrix: Any) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and module.issparse(matrix)


def _entries(matrix: Any) -> tuple[Array, Array, Array]:
    if _is_sparse(matrix):
        return matrix.row, matrix.col, np.asarray(matrix.data, np.float64)
    rows, columns = np.nonzero(matrix)
    return rows, columns, np.asarray(matrix[rows, columns], np.float64)


def count_entries(matrix: Any) -> int:
    return int(matrix.nnz if _is_sparse(matrix) else np.count_nonzero(matrix))


def is_huge(matrix: Any, entries: int) -> bool:
    """Whether a matrix is so large and so full that it is best searched where it lies."""
    return not _is_sparse(matrix) and entries > max(_MAX_ENTRIES, matrix.size // 10)


def qubo_model(qubo: Any) -> dimod.BinaryQuadraticModel:
    """The dimod model of a matrix."""
    matrix, labels = as_matrix(qubo)
    return model_from_entries(len(labels), *_entries(matrix), dimod.BINARY, labels)


def graph_problem(matrix: Any, labels: Variables) -> QuadraticProblem:
    if _is_sparse(matrix):
        rows, columns, biases = _entries(matrix)
        diagonal = rows == columns
        field = np.bincount(rows[diagonal], biases[diagonal], len(labels)).astype(np.float64)
        edges = Edges(rows.astype(np.uint32), columns.astype(np.uint32), biases)
    else:
        field, edges = matrix.diagonal().astype(np.float64), _lower_triangle(matrix)
    check_finite(vectors := Vectors(field, edges, 0.0, binary=True), labels)
    return as_problem(vectors)


def _lower_triangle(matrix: Array) -> Edges:
    """The couplings in the order in which a graph is built fastest."""
    parts = [(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))]
    for span, block in coupling_blocks(matrix, lower=True):
        present = (block != 0) & np.tri(len(block), span.stop, span.start - 1, dtype=bool)
        rows = np.arange(span.start, span.stop, dtype=np.uint32).repeat(present.sum(axis=1))
        columns = np.broadcast_to(np.arange(span.stop, dtype=np.uint32), block.shape)[present]
        parts.append((rows, columns, block[present]))
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


def _spans(size: int) -> Iterator[slice]:
    height = max(32, _BLOCK // max(1, size))
    return (slice(first, min(size, first + height)) for first in range(0, size, height))


def coupling_blocks(matrix: Array, lower: bool = False) -> Iterator[tuple[slice, Array]]:
    """Q + Q' without its diagonal, in float64 blocks of rows; if `lower`, up to the diagonal."""
    for span in _spans(len(matrix)):
        columns = slice(span.stop if lower else None)
        with np.errstate(over="ignore", invalid="ignore"):
            block = np.add(matrix[span, columns], matrix[columns, span].copy().T, dtype=np.float64)
        np.fill_diagonal(block[:, span], 0)
        yield span, block


@dataclass(frozen=True)
class MatrixProblem(TwoValued):
    """A huge dense QUBO. The matrix is the user's own, and is only ever read."""

    matrix: Array
    binary: bool = True

    @property
    def size(self) -> int:
        return len(self.matrix)

    @cached_property
    def resolution(self) -> Resolution:
        sums = np.zeros(self.size)
        for span in _spans(self.size):
            block = np.abs(self.matrix[span], dtype=np.float64)
            sums[span] += block.sum(axis=1)
            sums += block.sum(axis=0)
        if not np.isfinite(8 * sums.sum()):
            for pair in np.argwhere(~np.isfinite(self.matrix))[:1].tolist():
                raise ValueError(f"the bias of the pair {tuple(pair)} is {self.matrix[*pair]}")
            raise ValueError("the biases are so large that energies overflow float64")
        samples = (each.astype(np.float64) for each in (self.matrix.diagonal(), self.matrix[0]))
        sampled = Resolution.of(float(sums.max()), 0.0, *samples)
        return replace(sampled, total=float(sums.sum()), whole=self.matrix.dtype.kind != "f")

    def slopes(self, row: Array) -> Array:
        diagonal, bits = self.matrix.diagonal().astype(np.float64), row.astype(np.float64)
        slopes = diagonal * (1 - 2 * bits)
        for span in _spans(self.size):
            block = self.matrix[span].astype(np.float64)
            slopes[span] += np.einsum("ij,j", block, bits)
            slopes += np.einsum("ij,i", block, bits[span])
        return slopes

    def polished(self, state: Array) -> Array:
        row = self.row(state)
        slopes = self.slopes(row)
        for _ in range(_MAX_FLIPS):
            node = int((costs := (1 - 2 * row) * slopes).argmin())
            if costs[node] >= -self.resolution.move:
                break
            couplings = np.add(self.matrix[node], self.matrix[:, node], dtype=np.float64)
            couplings[node] = 0
            slopes += (1 - 2 * int(row[node])) * couplings
            row[node] ^= 1
        return row

    def judge(self, row: Array) -> Score:
        sums = np.zeros(self.size)
        for node in np.flatnonzero(row):
            sums += self.matrix[node]
        return Score(0.0, float(sums[row > 0].sum()))
