"""What the tuned search is made of: a landscape, and strategies for getting down it."""

from dataclasses import dataclass
from typing import Any, Protocol

from ...kernels.compiling import Array
from ...running.task import Task

# Nodes and arcs that a cluster sweep visits for each one in the graph, growth and BP together.
VISITS_PER_SWEEP = 26
# Smaller models get the effort of this size, or a search would spend most of its time in Python.
_SMALL = 2500


def sweep_work(size: int, arcs: int) -> int:
    """The visits that one sweep of effort pays for, whatever the move.

    On dense graphs most arcs belong to spins that stay put, and are never visited.
    """
    return VISITS_PER_SWEEP * max(_SMALL, size + min(arcs, 16 * size + arcs // 8))


class Landscape(Protocol):
    """A model over spins. A table of states has a column for each walker."""

    @property
    def size(self) -> int: ...

    @property
    def sweep_work(self) -> int: ...

    @property
    def first_sweeps(self) -> float:
        """The effort of the first epoch: about the least that gives a useful state."""

    def energies(self, states: Array) -> Array: ...

    def energy(self, state: Array) -> float: ...


class Move(Protocol):
    def __call__(
        self, landscape: Any, states: Array, sweeps: float, warm: bool, task: Task
    ) -> Array:
        """New states from a table of states, which are good already if `warm`, else random."""


class Recombination(Protocol):
    def __call__(
        self, landscape: Any, parents: Array, sweeps: float, task: Task, ranked: bool = False
    ) -> Array:
        """A state that is no worse than any column of the table of parents.

        Where they differ too much, the last are dropped: the highest, unless they come `ranked`
        in another order, with the lowest first.
        """


@dataclass(frozen=True)
class Strategy:
    """A move, and the recombination that suits it, if any does.

    Attributes:
        prior: Its share of the effort until it has been measured.
        reheats: Whether going on from good states pays more for being done often than slowly.
    """

    move: Move
    recombination: Recombination | None
    prior: float
    reheats: bool = False
