"""A call's reads, split into tasks."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..kernels.randomness import random_spins
from .control import Control
from .method import Engine, Method
from .problem import Problem
from .tally import Tally
from .task import Read, Task


class Outcome(NamedTuple):
    """What a task found, and whether it met the threshold or its deadline."""

    task: int
    reads: list[Read]
    tally: Tally
    reached: bool
    timed_out: bool


@dataclass(frozen=True)
class Job:
    """A call's work. Its split into tasks, and each task's seed, ignore the number of threads.

    Attributes:
        starts: Initial spin states, one per row, for the first reads.
        tile: Whether the later reads reuse them in turn.
    """

    problem: Problem
    method: Method
    engine: Engine
    num_reads: int
    seed: int
    starts: Array
    tile: bool
    record_trace: bool

    @property
    def tasks(self) -> range:
        return range(-(-self.num_reads // self.method.reads_per_task))

    def run(self, index: int, control: Control, deadline: float, threads: int) -> Outcome:
        """Run a task. With time to fill and threads to spare, run copies and keep the best."""
        if threads == 1 or self.method.shares_threads or not control.timed:
            return self._run_copy(index, 0, control, deadline, threads)
        with ThreadPoolExecutor(threads, "clump") as pool:
            copies = list(
                pool.map(
                    lambda copy: self._run_copy(index, copy, control, deadline, 1), range(threads)
                )
            )
        reads, tally = [], Tally()
        for rivals in zip(*(copy.reads for copy in copies), strict=True):
            reads.append(min(rivals, key=lambda read: read.energy))
            reads[-1].updates = sum(read.updates for read in rivals)
        for copy in copies:
            tally.add(copy.tally)
        return Outcome(
            index, reads, tally, any(copy.reached for copy in copies), copies[0].timed_out
        )

    def _run_copy(
        self, index: int, copy: int, control: Control, deadline: float, threads: int
    ) -> Outcome:
        count, problem = len(self.tasks), self.problem
        rows = range(index * self.num_reads // count, (index + 1) * self.num_reads // count)
        reads = [Read(self._start(row)) for row in rows]
        generator = np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(index, copy))
        )
        task = Task(
            index,
            problem,
            reads,
            generator,
            control,
            deadline,
            threads,
            self.record_trace,
            self.method.pairs,
        )
        for read in reads:
            if read.start is not None:
                task.keep(read, problem.values(read.start))
        self.engine.run(task)
        for read in reads:
            if read.values is None:  # The time was up before the search began.
                task.deliver(read, random_spins(generator, 1, problem.graph.size)[0])
            read.start = None
        task.report_effort(1)
        return Outcome(index, reads, task.tally, task.reached, perf_counter() >= deadline)

    def _start(self, row: int) -> Array | None:
        return self.starts[row % len(self.starts)] if self.tile or row < len(self.starts) else None
