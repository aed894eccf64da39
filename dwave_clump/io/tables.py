"""Models in tables: columns for an edge's ends and its bias, or a square matrix."""

import re
from array import array
from collections.abc import Hashable
from itertools import islice

import dimod
import numpy as np

from ..kernels.compiling import Array
from .edge_lists import declared_vartype
from .hints import Hints
from .instance import Instance, labelled_model, matrix_model, numbered_model
from .lines import plain_triples
from .shape import Shape, edge_columns, find_layout, find_shape
from .sheet import INTEGER, Sheet, cell_number, is_number
from .source import Source

_ODD_INTEGER = re.compile(rb"[\n,] *(?:\+|-?0[0-9]|-0 *,)")
_WHOLE_FLOAT = re.compile(r"-?(0|[1-9]\d{0,14})(\.0*|\.\d+[eE][-+]?\d+)?")


def read_table(source: Source, hints: Hints) -> Instance:
    sheet = Sheet(source)
    shape = find_shape(sheet, hints)
    vartype = declared_vartype(source) or hints.vartype or dimod.BINARY
    layout = hints.layout or find_layout(sheet, shape)
    model = (_matrix if layout == "matrix" else _edges)(sheet, shape, vartype)
    doubtful = not shape.heading and shape.head[0].cells == ["0", "1", "2"] and hints.header is None
    note = "the first row, 0,1,2, is taken as data; give --header if it is a heading"
    return Instance(model, layout=layout, note=note if doubtful else None)


def _edges(sheet: Sheet, shape: Shape, vartype: dimod.Vartype) -> dimod.BinaryQuadraticModel:
    one, other, bias = columns = edge_columns(sheet, shape)
    if columns == (0, 1, 2) and len(shape.heading) <= 3 and (plain := _plain_edges(sheet, shape)):
        return numbered_model(sheet.source, *plain, vartype)
    needed, index = max(one, other, bias or 0) + 1, dict[str, int]()
    most, ends, biases = max(needed, len(shape.heading)), array("q"), array("d")
    for line, cells, _ in islice(sheet, shape.skipped, None):
        if not needed <= len(cells) <= most or not cells[one] or not cells[other]:
            wanted = "two cells (u, v)" if bias is None else "three cells (u, v, bias)"
            raise sheet.source.error(f"expected {wanted}, found {cells[:5]}", line)
        ends.append(index.setdefault(cells[one], len(index)))
        ends.append(index.setdefault(cells[other], len(index)))
        biases.append(1.0 if bias is None else sheet.value(cells[bias], line))
    for line, cells, _ in islice(sheet, shape.skipped):
        # What passed for a heading but names a variable is data with a bad bias.
        heading = cells == shape.heading and (shape.is_named_edges or is_number(cells[-1]))
        heading |= bias is None and len(shape.heading) == len(shape.head[0].cells) == len(cells)
        if len(cells) > 1 and index.keys() & cells[:2] and not heading:
            raise sheet.source.error(f"expected a bias at the end of {cells[:5]}", line)
    names = _labels(list(index))
    if not shape.heading and isinstance(names[0], str) and all(map(is_number, index)):
        raise sheet.source.error(
            "these numbers are not a square matrix; if two columns are labels, add a heading"
        )
    labels = dict.fromkeys(names)  # 1 and 1.0 are one variable.
    place = {name: position for position, name in enumerate(labels)}
    rows, others = np.array([place[name] for name in names])[np.array(ends)].reshape(-1, 2).T
    return labelled_model(sheet.source, list(labels), rows, others, np.array(biases), vartype)


def _plain_edges(sheet: Sheet, shape: Shape) -> tuple[Array, Array, Array] | None:
    """The quick way, for plain integer labels and plain numbers."""
    if sheet.delimiter not in ", \t":
        return None
    data = sheet.source.data.split(b"\n", shape.head[0].line - 1)[-1]
    if _ODD_INTEGER.search(b"\n" + data) or b"#" in data:
        return None
    return plain_triples(data, "," if sheet.delimiter == "," else None)


def _labels(names: list[str]) -> list[Hashable]:
    """Integers if all are whole numbers, as 3 or 3.0. Otherwise, 007 too, all are text."""
    if all(map(INTEGER.fullmatch, names)):
        return list(map(int, names))
    values = [cell_number(name) if _WHOLE_FLOAT.fullmatch(name) else None for name in names]
    whole = [int(value) for value in values if value is not None and value.is_integer()]
    return list(whole if len(whole) == len(names) else names)


def _matrix(sheet: Sheet, shape: Shape, vartype: dimod.Vartype) -> dimod.BinaryQuadraticModel:
    """The model of x'Qx. Blank cells are zeros, and rows may begin with a label or a number."""
    names, first = shape.heading, shape.head[0].cells[0]
    named_rows = bool(names) and (
        not names[0] or shape.indexed or (first in names[1:2] and not is_number(first))
    )
    names = names[1:] if named_rows else names
    widths = [row.width - named_rows for row in islice(sheet, shape.skipped, None)]
    size = len(names) or len(widths)
    if len(set(names)) < len(names) or not all(names):
        raise sheet.source.error("the columns need distinct labels")
    upper = size > 1 and widths == list(range(size, 0, -1))
    counted = int(first) if named_rows and first in ("0", "1") and first != names[0] else None
    rows, columns, biases, line = array("q"), array("q"), array("d"), 0
    for row, (line, cells, _) in enumerate(islice(sheet, shape.skipped, None)):
        if row >= size or len(cells) > size + named_rows:
            raise sheet.source.error(f"this row does not fit a square matrix of size {size}", line)
        if named_rows and cells[0] != (names[row] if counted is None else str(counted + row)):
            raise sheet.source.error(
                f"the row is labelled {cells[0]!r}, but its column {names[row]!r}", line
            )
        for column, cell in enumerate(cells[named_rows:], row * upper):
            if cell and cell != "0" and (bias := sheet.value(cell, line)):
                rows.append(row)
                columns.append(column)
                biases.append(bias)
    if len(widths) < size or (
        min(widths) < size and not upper and widths != list(range(1, size + 1))
    ):
        found = f"{len(widths)} rows of {min(widths)} to {max(widths)} cells"
        raise sheet.source.error(f"expected three columns or a square matrix, found {found}", line)
    labels = _labels(names) if names else range(size)
    if len(set(labels)) < size:
        raise sheet.source.error("the columns need distinct labels")
    return matrix_model(
        sheet.source, labels, np.array(rows, int), np.array(columns, int), np.array(biases), vartype
    )
