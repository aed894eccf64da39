"""An epoch: sixteen walkers descend, and in R-CluMP are recombined with the population."""

from dataclasses import dataclass, replace
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ...kernels.graph import energies, energy
from ...kernels.jit import Array
from ...kernels.lanes import WIDTH
from ...kernels.randomness import random_spins
from ..landscape import Landscape
from ..mutation import mutate
from ..tally import Tally
from .population import Member, as_table
from .repertoire import Candidate
from .run import Run


class Harvest(NamedTuple):
    """What an epoch found: a state for each lane, after its children in R-CluMP."""

    epoch: "Epoch"
    updates: int
    found: list[Member]
    score: float
    walk_seconds: float
    breed_seconds: float


@dataclass(frozen=True)
class Epoch:
    """A piece of work that shares nothing changeable with any other, so any thread can run it.

    Attributes:
        starts: States to go on from, each spin flipped with `mutation_rate`; if empty, random ones.
        mates: The members to recombine with, or None to keep the walkers apart.
        walk_deadline: When the walkers must stop, to leave time for recombination.
    """

    landscape: Landscape
    choice: int
    candidate: Candidate
    updates: int
    sweeps: float
    starts: list[Member]
    mutation_rate: float
    mates: list[Member] | None
    run: Run
    walk_deadline: float

    def __call__(self) -> Harvest:
        began, graph = perf_counter(), self.landscape.graph
        walk = replace(self.run, deadline=self.walk_deadline)
        states = self.candidate.move(
            self.landscape, self._first_states(), self.sweeps, bool(self.starts), walk
        )
        # The clock or an interrupt may have ended the walk early.
        done = self.run.tally.work.total() / (self.sweeps * self.landscape.sweep_work)
        updates = min(self.updates, round(self.updates * done))
        levels = energies(graph, states)
        score, walked = float(np.sort(levels)[: WIDTH // 4].mean()), perf_counter()
        found = [Member(level, state) for level, state in zip(levels, states.T.copy(), strict=True)]
        if self.mates is not None:
            child = self.breed(states)
            found = [child, *found]
            if self.mates:
                found.insert(0, self.merge(child, self.mates))
        return Harvest(self, updates, found, score, walked - began, perf_counter() - walked)

    def merge(self, child: Member, mates: list[Member]) -> Member:
        """Recombine a child with the best member, and with others at random while they fit."""
        pair = [child, mates[0]] if child.energy < mates[0].energy else [mates[0], child]
        others = [mates[1 + index] for index in self.run.generator.permutation(len(mates) - 1)]
        return self.breed(as_table([*pair, *others]), ranked=True)

    def breed(self, parents: Array, ranked: bool = False) -> Member:
        """Recombine. All moves made on the way count as recombination, and none is logged."""
        run = replace(self.run, tally=Tally(), record_moves=False)
        child = self.candidate.recombination.child(
            self.landscape, parents, self.sweeps, run, ranked
        )
        self.run.tally.operations += run.tally.operations
        self.run.tally.work["recombination"] += run.tally.work.total()
        return Member(energy(self.landscape.graph, child), child)

    def _first_states(self) -> Array:
        generator = self.run.generator
        if not self.starts:
            return random_spins(generator, self.landscape.graph.size)
        states = as_table(self.starts)
        mutate(states, self.mutation_rate, generator)
        return states
