"""Constrained models in LP, MPS and QPLIB files."""

import math
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dimod
import numpy as np

from ..machine import require_memory
from .building import Term, add_range, add_variable
from .hints import Hints
from .instance import Instance, Objective
from .source import Source

_SENSE = re.compile(rb"(?im)^\s*(?:(min|max)(?:imize|imise|imum)?\b|(?=subject\s+to\b))")
_UNSUPPORTED = re.compile(rb"(?im)^\s*(sos|semi-continuous|semis?)\s*\n(?!\s*(end|sos|bin|gen))")
_MPS_UNSUPPORTED = re.compile(rb"(?m)^(QCMATRIX|SOS|INDICATORS|CSECTION)\b")
_MAXIMUM = Objective("maximum", -1.0)


def read_lp(source: Source, hints: Hints) -> Instance:
    """dimod negates the objective of a file that maximises, and writes none if it is empty."""
    text = re.sub(rb"\\.*", b"", source.data)
    if not (sense := _SENSE.search(text)) or not re.search(rb"(?im)^\s*end\s*$", text):
        raise source.error("an LP file must have a line Minimize or Maximize, and a last line End")
    if found := _UNSUPPORTED.search(text):
        raise source.error(f"the section {found[1].decode()} is not supported")
    spelled = b"maximize" if (sense[1] or b"").lower() == b"max" else b"minimize"
    with source.reading("LP file"):
        model = _with_bits(dimod.lp.loads(b"\n".join([spelled, text[sense.end() :], b""])))
    return Instance(model, _MAXIMUM if spelled == b"maximize" else Objective())


def _terms(expression: Any) -> list[Term]:
    return [*expression.iter_linear(), *expression.iter_quadratic(), (expression.offset,)]


def _with_bits(read: dimod.ConstrainedQuadraticModel) -> dimod.ConstrainedQuadraticModel:
    """The same model, with its integers from 0 to 1 as binary variables."""
    domains = [
        (v, read.vartype(v), read.lower_bound(v), read.upper_bound(v)) for v in read.variables
    ]
    if not any(domain[1:] == (dimod.INTEGER, 0, 1) for domain in domains):
        return read
    model = dimod.ConstrainedQuadraticModel()
    for label, vartype, lower, upper in domains:
        add_variable(model, label, vartype is not dimod.REAL, lower, upper)
    model.set_objective(_terms(read.objective))
    for label, each in read.constraints.items():
        model.add_constraint_from_iterable(_terms(each.lhs), each.sense, each.rhs, label)
    return model


def read_mps(source: Source, hints: Hints) -> Instance:
    import highspy
    from scipy import sparse

    if found := _MPS_UNSUPPORTED.search(source.data):
        raise source.error(
            f"the section {found[1].decode()} is not supported; save the model as LP"
        )
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    with source.reading("MPS file"), tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.mps")).write_bytes(source.data + b"\n")
        if (
            b"ENDATA" not in source.data
            or solver.readModel(str(path)) == highspy.HighsStatus.kError
        ):
            raise ValueError("HiGHS cannot read it, or it lacks its last line ENDATA")
        whole = solver.getModel()
        lp = whole.lp_
        hessian = whole.hessian_
        model = dimod.ConstrainedQuadraticModel()
        names, sign = lp.col_names_, -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
        kinds = [int(kind) for kind in lp.integrality_] or [0] * len(names)
        if max(kinds, default=0) > 1:
            raise ValueError("semi-continuous variables are not supported")
        for domain in zip(names, kinds, lp.col_lower_, lp.col_upper_, strict=True):
            add_variable(model, *domain)
        terms: list[Term] = [
            *zip(names, sign * np.array(lp.col_cost_), strict=True),
            (sign * lp.offset_,),
        ]
        columns = np.arange(hessian.dim_).repeat(np.diff(hessian.start_)[: hessian.dim_])
        for row, column, value in zip(hessian.index_, columns, hessian.value_, strict=False):
            terms.append((names[row], names[column], sign * value / (1 + (row == column))))
        model.set_objective(term for term in terms if term[-1])
        arrays = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        rows = sparse.csc_array(arrays, (lp.num_row_, lp.num_col_)).tolil()
        for label, members, values, low, high in zip(
            lp.row_names_, rows.rows, rows.data, lp.row_lower_, lp.row_upper_, strict=True
        ):
            add_range(
                model, label, zip((names[each] for each in members), values, strict=True), low, high
            )
    return Instance(model, _MAXIMUM if sign < 0 else Objective())


class _Fields:
    """The lines of a QPLIB file, in which each section's length comes first."""

    def __init__(self, text: str) -> None:
        lines = (re.split("[#!]", line)[0].split() for line in text.splitlines() if line[:1] != "%")
        self._lines = filter(None, lines)

    def word(self) -> str:
        return self.words()[0]

    def words(self) -> list[str]:
        if (words := next(self._lines, None)) is None:
            raise ValueError("it ends too early")
        return words

    def entries(self, *sizes: int) -> Iterator[tuple[Any, ...]]:
        """Lines of indices below these sizes, counted from 0, and a value."""
        for _ in range(int(self.word())):
            words = self.words()
            indices = [int(word) - 1 for word in words[: len(sizes)]]
            if not all(0 <= index < size for index, size in zip(indices, sizes, strict=True)):
                raise ValueError(f"an index is out of range in {' '.join(words)!r:.60}")
            yield (*indices, words[len(sizes)])

    def vector(self, size: int) -> list[float]:
        values = [float(self.word())] * size
        for index, value in self.entries(size):
            values[index] = float(value)
        return values


def read_qplib(source: Source, hints: Hints) -> Instance:
    """Each quadratic entry stands for half its value times its two variables."""
    with source.reading("QPLIB file"):
        fields = _Fields(source.data.decode())
        _, (objective, variables, constraints) = fields.word(), list(fields.word().upper())
        sign = {"minimize": 1, "maximize": -1}[fields.word().lower()]
        size, count = int(fields.word()), 0 if constraints in "NB" else int(fields.word())
        require_memory(
            1000 * (size + count), f"{source.path}: {size:,} variables and {count:,} rows"
        )
        terms = (
            [(i, j, sign * float(v) / 2) for i, j, v in fields.entries(size, size)]
            if objective != "L"
            else []
        )
        linear, constant = fields.vector(size), float(fields.word())
        rows: dict[int, list[Term]] = defaultdict(list)
        for row, i, j, value in fields.entries(count, size, size) if constraints in "DCQ" else ():
            rows[row].append((i, j, float(value) / 2))
        for row, i, value in fields.entries(count, size) if constraints not in "NB" else ():
            rows[row].append((i, float(value)))
        infinity = float(fields.word())

        def bounds(length: int) -> list[float]:
            return [
                each if abs(each) < infinity else each * math.inf for each in fields.vector(length)
            ]

        lows, highs = (bounds(count), bounds(count)) if constraints not in "NB" else ([], [])
        lower, upper = (
            ([0.0] * size, [1.0] * size) if variables == "B" else (bounds(size), bounds(size))
        )
        kinds = fields.vector(size) if variables in "MG" else [variables != "C"] * size
        model = dimod.ConstrainedQuadraticModel()
        for index, kind in enumerate(kinds):
            add_variable(
                model,
                index + 1,
                bool(kind),
                *((0, 1) if kind == 2 else (lower[index], upper[index])),
            )
        own = [*terms, *((i, sign * bias) for i, bias in enumerate(linear)), (sign * constant,)]
        model.set_objective(_from_one(own))
        for row, (low, high) in enumerate(zip(lows, highs, strict=True)):
            add_range(model, f"c{row + 1}", _from_one(rows[row]), low, high)
    return Instance(model, _MAXIMUM if sign < 0 else Objective())


def _from_one(terms: list[Any]) -> Iterator[Term]:
    return ((*(index + 1 for index in term[:-1]), term[-1]) for term in terms if term[-1])
