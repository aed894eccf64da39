"""What a reader gives: a model to minimise, and the file's own objective."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import dimod
import numpy as np

from ..kernels.compiling import Array
from ..machine import require_memory
from ..models.bqm import model_from_entries
from .source import Source

_BYTES_PER_VARIABLE, _BYTES_PER_ENTRY = 250, 120


@dataclass(frozen=True)
class Objective:
    """The quantity that a file asks about: `constant` + `factor` × energy."""

    name: str = "energy"
    factor: float = 1.0
    constant: float = 0.0

    def value(self, energy: float) -> float:
        return self.constant + self.factor * energy + 0.0

    def energy(self, value: float) -> float:
        return (value - self.constant) / self.factor


@dataclass(frozen=True)
class Instance:
    model: dimod.BinaryQuadraticModel
    objective: Objective = Objective()

    def maximized(self) -> "Instance":
        """The instance that asks for the maximum of this one's model, which is negated in place."""
        self.model.scale(-1)
        return Instance(self.model, Objective("maximum", -1.0))


def labelled_model(
    source: Source,
    labels: Sequence[Hashable],
    rows: Array,
    columns: Array,
    biases: Array,
    vartype: dimod.Vartype,
) -> dimod.BinaryQuadraticModel:
    """The model whose entries index the labels. Diagonal entries are linear, and repeats add up."""
    needed = _BYTES_PER_VARIABLE * len(labels) + _BYTES_PER_ENTRY * len(biases)
    require_memory(needed, f"{source.path}: a model of {len(labels):,} variables")
    with np.errstate(over="ignore"):
        if not np.isfinite(np.abs(biases).sum()):
            raise source.error("the weights are so large that their sum overflows")
    counted = labels == range(len(labels))
    return model_from_entries(
        len(labels), rows, columns, biases, vartype, None if counted else labels
    )


def numbered_model(
    source: Source, rows: Array, columns: Array, biases: Array, vartype: dimod.Vartype
) -> dimod.BinaryQuadraticModel:
    """The model whose variables are the integers that its entries name."""
    names, ends = np.unique(np.concatenate([rows, columns]), return_inverse=True)
    counted = len(names) and names[0] == 0 and names[-1] == len(names) - 1
    labels = range(len(names)) if counted else names.tolist()
    return labelled_model(source, labels, ends[: len(rows)], ends[len(rows) :], biases, vartype)
