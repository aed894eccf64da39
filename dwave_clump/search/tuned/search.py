"""The tuned search of one task: plan epochs, run them, keep what they find."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...kernels.graph import energy
from ...kernels.jit import Array
from ...kernels.randomness import random_spins, stream
from ...kernels.reduction import Reduction, expand
from ..landscape import Landscape
from ..tally import Tally
from ..task import Task
from .epoch import Epoch, Harvest
from .moves import Sweeps
from .pipeline import run_eagerly, run_in_order
from .population import Member, Population, as_table
from .portfolio import Portfolio
from .repertoire import Candidate
from .run import Run
from .schedule import Schedule

# A move starts from random states in its first turn, and then in one turn of this many.
_FRESH_EVERY = 5


@dataclass(frozen=True)
class TunedEngine:
    """The tuned method, fitted to a reduced graph.

    Attributes:
        offset: What to add to the reduced graph's energies to get the model's.
        updates: The effort per read, in cluster updates of the first choice of size.
        replicas: The size of the population, or 0 for CluMP, whose walkers stay apart.
        interval: The updates in an epoch, if the user fixed them.
    """

    parameters: dict[str, Any]
    reduction: Reduction
    landscape: Landscape
    offset: float
    candidates: list[Candidate]
    updates: float
    updates_per_sweep: float
    replicas: int
    interval: int | None
    mutation_rate: float
    record_moves: bool

    def run(self, task: Task) -> None:
        if task.running():
            _Search(self, task).run()


class _Search:
    def __init__(self, engine: TunedEngine, task: Task) -> None:
        self.engine, self.task = engine, task
        self.portfolio = Portfolio(engine.candidates)
        self.population = Population(engine.replicas, 1e-12 * engine.landscape.scale.strongest)
        self.schedule = Schedule(
            engine.landscape,
            engine.updates,
            engine.updates_per_sweep,
            engine.interval,
            bool(engine.replicas),
            task,
        )
        self.bests: list[Member | None] = [None] * len(task.reads)
        self.ties = stream(task.generator)
        self.planned = 0
        self.last: Epoch | None = None
        for index, read in enumerate(task.reads):
            if read.start is not None:
                state = read.start[engine.reduction.kept]
                self._keep(index, Member(energy(engine.landscape.graph, state), state))
        self.given_starts = any(self.bests)

    def run(self) -> None:
        task = self.task
        run_epochs = run_eagerly if task.control.timed else run_in_order
        run_epochs(self._plan, self._absorb, task.threads)
        if self.last and len(self.population.members) > 1 and task.running():
            self._merge_all(self.last)
        for read, best in zip(task.reads, self.bests, strict=True):
            if best:
                task.deliver(read, self._expanded(best))

    def _merge_all(self, last: Epoch) -> None:
        """Recombine what the last epochs found, which ran side by side and so never met."""
        closing = replace(last, run=replace(last.run, tally=Tally()))
        child = closing.breed(as_table(self.population.sample(self.task.generator)))
        self.task.tally.add(closing.run.tally)
        self._keep(0, child)

    def _plan(self) -> Epoch | None:
        engine, task = self.engine, self.task
        choice = self.portfolio.choose(
            min((best.energy for best in self.bests if best), default=math.inf)
        )
        goes_on = self._goes_on(choice)
        # Reheating a population pays more for being done often than for being done slowly.
        brief = goes_on and isinstance(engine.candidates[choice].move, Sweeps)
        if not task.running() or not (allowance := self.schedule.next(brief)):
            return None
        updates, walk_deadline, cut_short = allowance
        sweeps = updates / engine.updates_per_sweep
        self.portfolio.charge(choice, sweeps)
        mates = self.population.sample(task.generator) if engine.replicas else None
        starts = self._starts(mates) if goes_on or cut_short else []
        generator = np.random.default_rng(task.generator.integers(2**63))
        run = Run(generator, task.stopped, task.deadline, engine.record_moves)
        self.planned += 1
        mutation_rate = engine.mutation_rate if self.planned > 1 else 0.0
        return Epoch(
            engine.landscape,
            choice,
            engine.candidates[choice],
            updates,
            sweeps,
            starts,
            mutation_rate,
            mates,
            run,
            walk_deadline,
        )

    def _goes_on(self, choice: int) -> bool:
        """Whether an epoch starts from the best states, rather than exploring from random ones.

        CluMP's walkers do so only to polish initial states.
        """
        if not self.planned:
            return self.given_starts
        its_turn = self.portfolio.turns[choice] % _FRESH_EVERY != 0
        return its_turn and (self.given_starts or self.engine.replicas > 0)

    def _starts(self, mates: list[Member] | None) -> list[Member]:
        if mates is not None:
            return mates
        size, generator = self.engine.landscape.graph.size, self.task.generator
        return [
            best or Member(math.inf, random_spins(generator, 1, size)[0]) for best in self.bests
        ]

    def _absorb(self, harvest: Harvest) -> bool:
        epoch, task = harvest.epoch, self.task
        task.tally.add(epoch.run.tally)
        self.schedule.record(harvest.updates, harvest.walk_seconds, harvest.breed_seconds)
        if not epoch.starts:
            self.portfolio.score(epoch.choice, harvest.score)
        for lane, member in enumerate(harvest.found):
            self._keep(lane % len(self.bests), member)
        if self.engine.replicas:
            self.population.end_epoch()
        for read in task.reads:
            read.updates += harvest.updates
        task.report_effort(task.reads[0].updates / self.engine.updates)
        self.last = epoch
        return not task.stopped()

    def _keep(self, index: int, member: Member) -> None:
        if self.engine.replicas:
            self.population.add(member)
        best, task = self.bests[index], self.task
        if best is None or member.energy < best.energy - 1e-13 * abs(best.energy):
            self.bests[index] = member
            operations = task.tally.operations / len(task.reads)
            estimate = member.energy + self.engine.offset
            task.observe(task.reads[index], estimate, operations, partial(self._expanded, member))

    def _expanded(self, member: Member) -> Array:
        return expand(self.engine.reduction, member.state, self.ties)
