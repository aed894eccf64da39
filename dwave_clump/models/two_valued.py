"""What all problems over bits or spins share."""

import numpy as np

from ..kernels.compiling import Array
from ..kernels.randomness import random_spins


def as_spins(state: Array) -> Array:
    """A state of bits or spins, as int8 spins."""
    return 2 * (state > 0).view(np.int8) - 1


class TwoValued:
    """States may hold bits or spins: any positive value is up. Rows are int8."""

    binary: bool

    @property
    def size(self) -> int:
        raise NotImplementedError

    def slopes(self, row: Array) -> Array:
        """The energy's derivative by each variable."""
        raise NotImplementedError

    def random_state(self, generator: np.random.Generator) -> Array:
        return random_spins(generator, 1, self.size)[0]

    def row(self, state: Array) -> Array:
        return (state > 0).view(np.int8) if self.binary else as_spins(state)

    def visible(self, row: Array) -> Array:
        return row

    def from_visible(self, values: Array) -> Array:
        return values

    def steps(self, row: Array) -> tuple[Array, Array]:
        flipped = int(self.binary) - row
        return (flipped - row) * self.slopes(row), flipped
