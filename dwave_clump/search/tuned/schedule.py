"""How long each epoch is."""

import math
from time import perf_counter
from typing import NamedTuple

from ..landscape import Landscape
from ..task import SECONDS_PER_VISIT, Task

# The sweeps in the first epoch of a graph of up to a thousand nodes. Larger ones need more.
_FIRST_SWEEPS, _FIRST_NODES = 20, 1000


class Allowance(NamedTuple):
    """An epoch's effort, when its walkers must stop, and whether it is a mere remnant of time."""

    updates: int
    walk_deadline: float
    cut_short: bool


class Schedule:
    """Epochs start short, so that a target is met early, and grow for as long as the search lasts.

    Recombination builds on earlier epochs, so there they grow slowly, as a power of the effort
    spent. Without it only the longest epochs count, so every second one doubles.
    """

    def __init__(
        self,
        landscape: Landscape,
        updates: float,
        per_sweep: float,
        interval: int | None,
        breeds: bool,
        task: Task,
    ) -> None:
        self._total, self._interval, self._breeds, self._task = updates, interval, breeds, task
        self._per_sweep, self._planned, self._count = per_sweep, 0, 0
        sweeps = _FIRST_SWEEPS * math.sqrt(max(1, landscape.graph.size / _FIRST_NODES))
        self._first = per_sweep * sweeps
        self._seconds_per_update = SECONDS_PER_VISIT * landscape.sweep_work / per_sweep
        self._breed_seconds: float | None = None

    def next(self) -> Allowance | None:
        left = self._total - self._planned
        if left <= 0:
            return None
        wanted = self._interval or self._natural_length()
        time_left = self._task.deadline - perf_counter()
        walk_time = time_left - self._reserve(time_left) if time_left < math.inf else math.inf
        affordable = walk_time / self._seconds_per_update
        if not self._interval and min(left, affordable) < 1.5 * wanted:
            wanted = 1.3 * affordable  # The clock, not this estimate, then ends the epoch.
        elif self._count < 2 and not self._interval:
            wanted = min(wanted, left / 2)
        updates = max(1, math.ceil(min(wanted, left)))
        cut_short = self._count >= self._task.threads and affordable < self._first / 4
        self._planned, self._count = self._planned + updates, self._count + 1
        return Allowance(updates, perf_counter() + walk_time, cut_short)

    def record(self, updates: int, walk_seconds: float, breed_seconds: float) -> None:
        if updates >= self._first / 4:
            self._seconds_per_update = walk_seconds / updates
            self._breed_seconds = breed_seconds

    def _natural_length(self) -> float:
        if self._breeds:
            return self._first * (1 + self._planned / (3 * self._first)) ** 0.4
        return self._first * 2 ** max(0, (self._count - 2) // 2)

    def _reserve(self, time_left: float) -> float:
        """The time to leave for recombination."""
        if not self._breeds:
            return 0.0
        expected = 0.3 * time_left if self._breed_seconds is None else 1.3 * self._breed_seconds
        return min(expected, 0.6 * time_left)
