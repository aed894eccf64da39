"""DIMACS graphs, which hold no problem until the user says which to pose on them."""

import re

import dimod
import numpy as np

from ..machine import require_memory
from .edge_lists import announced_entries
from .hints import Hints
from .instance import Instance, Objective, labelled_model
from .lines import Lines
from .source import Source

_EDGE = re.compile(rb"(?m)^[ \t]*e[ \t]+(\S+[ \t]+\S+)([ \t]+\S+)?[ \t]*$")
# Any penalty above a node's gain of 1 keeps neighbours apart.
_PENALTY = 2.0


def read_dimacs(source: Source, hints: Hints) -> Instance:
    if not hints.as_:
        raise source.error(
            "a graph holds no problem by itself; choose max-cut, independent-set or clique "
            "with --as (as_=)"
        )
    weighted = any(found[2] for found in _EDGE.finditer(source.data))
    text = _EDGE.sub(lambda found: found[1] + (found[2] or b" 1"), Lines.of(source).text)
    words, lines = Lines(source, text).header("p edge nodes edges")
    size, count = lines.counts(words[2:])
    # Some files list each edge both ways, and count it once or twice.
    listed, labels = sum(1 for _ in lines), range(1, size + 1)
    first, second, weights = announced_entries(
        lines, labels, listed if listed == 2 * count else count
    )
    edge = first != second
    keys, once = np.unique(
        (np.maximum(first, second) * size + np.minimum(first, second))[edge], return_index=True
    )
    if hints.as_ == "max-cut":
        weights = weights[edge][once]
        model = labelled_model(source, labels, keys // size, keys % size, weights, dimod.SPIN)
        return Instance(model, Objective("cut", -0.5, float(weights.sum()) / 2))
    if weighted:
        raise source.error(f"the edges have weights, which mean nothing to {hints.as_}")
    if hints.as_ == "clique":
        require_memory(100 * size**2, f"{source.path}: the complement of {size:,} nodes")
        high, low = np.tril_indices(size, -1)
        keys = np.setdiff1d(high * size + low, keys)
    nodes = np.arange(size)
    biases = np.r_[-np.ones(size), np.full(len(keys), _PENALTY)]
    model = labelled_model(
        source, labels, np.r_[nodes, keys // size], np.r_[nodes, keys % size], biases, dimod.BINARY
    )
    return Instance(model, Objective("size", -1.0))
