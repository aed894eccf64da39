"""A user's model as arrays, and the way back from a spin state to a row of results."""

import math
from dataclasses import dataclass

import numpy as np

from ..kernels.binary import spin_form
from ..kernels.descent import descend
from ..kernels.graph import Graph, energy
from ..kernels.jit import Array


@dataclass(frozen=True)
class Problem:
    """The model in its own vartype. Every reported energy is computed on it, in float64."""

    graph: Graph
    offset: float
    binary: bool

    def ising(self, max_penalty: float = math.inf) -> tuple[Graph, float]:
        """The model over spins, and the constant to add to its energies; see `spin_form`."""
        if not self.binary:
            return self.graph, self.offset
        graph, constant = spin_form(self.graph, max_penalty)
        return graph, constant + self.offset

    def values(self, spins: Array) -> Array:
        """A copy of a spin state, in the model's vartype."""
        return (spins > 0).astype(np.int8) if self.binary else spins.copy()

    def polished(self, spins: Array, pairs: bool) -> Array:
        """The local minimum below a spin state, in the model's vartype.

        Binary models always get pair flips: behind a penalty, only a swap can reach a lower cost.
        """
        values = self.values(spins)
        descend(self.graph, values, self.binary, pairs or self.binary)
        return values

    def energy(self, values: Array) -> float:
        return energy(self.graph, values) + self.offset
