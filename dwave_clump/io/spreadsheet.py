"""Models in CSV: three columns (u, v, bias), or a square matrix."""

import re
from array import array
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import islice

import dimod
import numpy as np

from ..kernels.compiling import Array
from .edge_lists import declared_vartype
from .hints import Hints
from .instance import Instance, labelled_model, numbered_model
from .lines import plain_triples
from .sheet import HEAD, INTEGER, Row, Sheet, ends_in_number, is_number
from .source import Source

_BIAS_HEADINGS = ("bias", "weight", "value", "w", "q", "j", "coupling")
_ODD_INTEGER = re.compile(rb"[\n,] *(?:\+|-?0[0-9]|-0 *,)")


@dataclass(frozen=True)
class _Shape:
    """Where the data starts, after titles and a heading, and its first rows."""

    skipped: int
    heading: list[str]
    head: list[Row]

    @property
    def indexed(self) -> bool:
        """Whether three columns follow a nameless one of row numbers, as pandas writes them."""
        return len(self.heading) == 4 and not self.heading[0]


def _shape(sheet: Sheet) -> _Shape:
    heading: list[str] = []
    top = list(islice(sheet, 2 * HEAD))
    for skipped, (line, cells) in enumerate(top[:HEAD]):
        below = top[skipped + 1][1][0] if skipped + 1 < len(top) else None
        if _labels_columns(cells, below):
            return _Shape(skipped + 1, cells, top[skipped + 1 : skipped + 1 + HEAD])
        if ends_in_number(cells) or (len(cells) == 1 and is_number(cells[0])):
            return _Shape(skipped, heading, top[skipped : skipped + HEAD])
        if len(cells) > 1 and is_number(cells[0]) and is_number(cells[1]):
            raise sheet.source.error(f"expected a bias at the end of {cells[:5]}", line)
        heading = cells if len(cells) > 1 else heading
    raise sheet.source.error("found no row that ends in a number; give (u, v, bias) or a matrix")


def _labels_columns(cells: list[str], below: str | None) -> bool:
    """Whether a row holds a matrix's labels: after an empty corner, the first is repeated below."""
    return len(cells) > 1 and not cells[0] and bool(below) and cells[1] == below and all(cells[1:])


def _layout(sheet: Sheet, shape: _Shape) -> str:
    rows = [cells for _, cells in shape.head]
    if _labels_columns(shape.heading, rows[0][0]):
        return "matrix"
    if shape.indexed:
        return "edges"
    if len(rows[0]) != 3:
        return "matrix" if len(rows) <= len(rows[0]) else "edges"
    if len(rows) != 3 or not all(INTEGER.fullmatch(cell) for cells in rows for cell in cells[:2]):
        numeric = len(rows) == 3 and all(is_number(cell) for cells in rows for cell in cells)
        return "matrix" if numeric else "edges"
    if shape.heading and shape.heading[-1].lower() in _BIAS_HEADINGS:
        return "edges"
    if any(cell.startswith("-") for cells in rows for cell in cells[:2]):
        return "matrix"
    raise sheet.source.error(
        "three rows of three numbers can be edges or a matrix; say which with --layout (layout=)"
    )


def read_csv(source: Source, hints: Hints) -> Instance:
    sheet = Sheet(source)
    shape = _shape(sheet)
    vartype = declared_vartype(source) or hints.vartype or dimod.BINARY
    read = _matrix if (hints.layout or _layout(sheet, shape)) == "matrix" else _edges
    return Instance(read(sheet, shape, vartype))


def _edges(sheet: Sheet, shape: _Shape, vartype: dimod.Vartype) -> dimod.BinaryQuadraticModel:
    if plain := _plain_edges(sheet, shape):
        return numbered_model(sheet.source, *plain, vartype)
    index: dict[str, int] = {}
    ends, biases, indexed = array("q"), array("d"), shape.indexed
    for line, row in islice(sheet, shape.skipped, None):
        cells = row[1:] if indexed else row
        if len(cells) != 3 or not cells[0] or not cells[1]:
            raise sheet.source.error(f"expected three cells (u, v, bias), found {cells[:5]}", line)
        ends.append(index.setdefault(cells[0], len(index)))
        ends.append(index.setdefault(cells[1], len(index)))
        biases.append(sheet.value(cells[2], line))
    for line, cells in islice(sheet, shape.skipped):
        # What passed for a heading but names a variable is data with a bad bias.
        if len(cells) > 1 and index.keys() & cells[:2] and cells[-1].lower() not in _BIAS_HEADINGS:
            raise sheet.source.error(f"expected a bias at the end of {cells[:5]}", line)
    if not shape.heading and all(map(is_number, index)) and not all(map(INTEGER.fullmatch, index)):
        raise sheet.source.error(
            "these numbers are not a square matrix; if two columns are labels, add a heading"
        )
    rows, columns = np.array(ends).reshape(-1, 2).T
    return labelled_model(
        sheet.source, _labels(list(index)), rows, columns, np.array(biases), vartype
    )


def _plain_edges(sheet: Sheet, shape: _Shape) -> tuple[Array, Array, Array] | None:
    """The quick way, for commas between plain integer labels and plain numbers."""
    if sheet.delimiter != ",":
        return None
    data = sheet.source.data.split(b"\n", shape.head[0][0] - 1)[-1]
    if _ODD_INTEGER.search(b"\n" + data) or b"#" in data:
        return None
    return plain_triples(data, ",")


def _labels(names: list[str]) -> list[Hashable]:
    """Integers if all are plain ones, as in the other formats. Otherwise, 007 too, all are text."""
    return list(map(int, names)) if all(map(INTEGER.fullmatch, names)) else list(names)


def _matrix(sheet: Sheet, shape: _Shape, vartype: dimod.Vartype) -> dimod.BinaryQuadraticModel:
    """The model of x'Qx. Blank cells are zeros, and rows may begin with their column's label."""
    names, first = shape.heading, shape.head[0][1][0]
    named_rows = bool(names) and (not names[0] or (first == names[1] and not is_number(first)))
    names = names[1:] if named_rows else names
    size = len(names) or sum(1 for _ in islice(sheet, shape.skipped, None))
    if len(set(names)) < len(names) or not all(names):
        raise sheet.source.error("the columns need distinct labels")
    rows, columns, biases, row, widest = array("q"), array("q"), array("d"), 0, 0
    for row, (line, cells) in enumerate(islice(sheet, shape.skipped, None)):
        if row >= size or len(cells) > size + named_rows:
            raise sheet.source.error(f"this row does not fit a square matrix of size {size}", line)
        if named_rows and cells[0] != names[row]:
            raise sheet.source.error(
                f"the row is labelled {cells[0]!r}, but its column {names[row]!r}", line
            )
        widest = max(widest, len(cells))
        for column, cell in enumerate(cells[named_rows:]):
            if cell and cell != "0" and (bias := sheet.value(cell, line)):
                rows.append(row)
                columns.append(column)
                biases.append(bias)
    if row + 1 < size or (not names and widest < size):
        raise sheet.source.error(
            f"expected three columns or a square matrix, found {row + 1} rows of {widest} cells",
            line,
        )
    labels = _labels(names) if names else range(size)
    entries, weights = np.array([rows, columns]), np.array(biases)
    constant = (entries[0] == entries[1]) & (vartype is dimod.SPIN)  # A spin's square is 1.
    first_ends, second_ends = entries[:, ~constant]
    model = labelled_model(
        sheet.source, labels, first_ends, second_ends, weights[~constant], vartype
    )
    model.offset = weights[constant].sum()
    return model
