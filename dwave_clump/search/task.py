"""A task: the reads that are searched together, and all that a search needs to report on them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from ..kernels.jit import Array
from ..kernels.lanes import WIDTH
from ..kernels.randomness import random_spins
from .control import Control
from .problem import Problem
from .tally import Tally

# Nodes and arcs that a kernel visits before Python looks at the clock: a millisecond or two.
SLICE = 1_500_000
# What a visit is taken to cost where nothing has been timed yet.
SECONDS_PER_VISIT = 1.2e-9


@dataclass
class Read:
    """One row of the result. `trace` holds (nanoseconds, operations, energy) at each new best."""

    start: Array | None
    values: Array | None = None
    energy: float = math.inf
    estimate: float = math.inf
    updates: int = 0
    operations: int = 0
    nanoseconds: int = 0
    trace: list[tuple[int, int, float]] = field(default_factory=list)


@dataclass
class Task:
    """Reads that share the vector lanes. Lane i works for read i modulo their number."""

    index: int
    problem: Problem
    reads: list[Read]
    generator: np.random.Generator
    control: Control
    deadline: float
    threads: int
    record_trace: bool
    pairs: bool
    tally: Tally = field(default_factory=Tally)
    reached: bool = False

    def stopped(self) -> bool:
        self.control.check()
        return self.reached or self.index > self.control.cutoff

    def running(self) -> bool:
        return not self.stopped() and perf_counter() < self.deadline

    def slices(self, total: float, chunk: float) -> Iterator[int]:
        """Split an effort, which may be infinite, into counts, for as long as the task runs."""
        done = 0
        while done < total and self.running():
            count = int(min(max(1, chunk), total - done))
            yield count
            done += count
            self.report_effort(done / total)

    def report_effort(self, share: float) -> None:
        self.control.effort_done[self.index] = share

    def starting_states(self) -> Array:
        """A table with each lane's initial state: its read's if it has one, else a random one."""
        states = random_spins(self.generator, self.problem.graph.size)
        for lane in range(WIDTH):
            if (start := self.reads[lane % len(self.reads)].start) is not None:
                states[:, lane] = start
        return states

    def observe(
        self, read: Read, estimate: float, operations: float, spins: Callable[[], Array]
    ) -> None:
        """Note the energy of a read's best state so far, which `spins` fetches only if needed."""
        if estimate >= read.estimate:
            return
        self._note(read, estimate, operations)
        if estimate - 1e-6 * abs(estimate) <= self.control.threshold:
            self.deliver(read, spins())

    def deliver(self, read: Read, spins: Array) -> None:
        """Polish a state and make it the read's result, unless that is lower already."""
        self.keep(read, self.problem.polished(spins, self.pairs))

    def keep(self, read: Read, values: Array) -> None:
        energy = self.problem.energy(values)
        if energy >= read.energy:
            return
        read.values, read.energy = values, energy
        if energy + 1e-9 * abs(energy) < read.estimate:
            self._note(read, energy, read.operations)
        # The user's threshold may be this very energy, summed in another order.
        if energy - 1e-14 * abs(energy - self.problem.offset) <= self.control.threshold:
            self.reached = True
            self.control.reach(self.index)

    def _note(self, read: Read, energy: float, operations: float) -> None:
        read.estimate, read.operations = energy, int(operations)
        read.nanoseconds = int(1e9 * (perf_counter() - self.control.started))
        self.control.lowest = min(self.control.lowest, energy)
        if self.record_trace:
            read.trace.append((read.nanoseconds, read.operations, energy))
