"""How long each epoch is."""

import math
from time import perf_counter
from typing import NamedTuple

from ...kernels.graph import Graph
from ..landscape import Landscape
from ..task import SECONDS_PER_VISIT, Task

_WORK_IN_COMPANY = 40_000_000


def _first_sweeps(graph: Graph) -> float:
    """Large graphs take longer to settle. On dense ones a sweep is dear, and more moves compete."""
    degree = len(graph.neighbor) / graph.size
    return 20 * math.sqrt(max(1, graph.size / 1000) * min(1, 24 / degree))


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
        self._planned, self._count, self._pair = 0, 0, 0.0
        self._first = per_sweep * _first_sweeps(landscape.graph)
        self._updates_per_visit = per_sweep / landscape.sweep_work
        self._seconds_per_update = SECONDS_PER_VISIT / self._updates_per_visit
        self._breed_seconds: float | None = None

    def next(self, brief: bool) -> Allowance | None:
        """The next epoch's allowance, halved if it should be `brief`; None once all is planned."""
        left = self._total - self._planned
        if left <= 0:
            return None
        time_left = self._task.deadline - perf_counter()
        walk_time = time_left - self._reserve(time_left) if time_left < math.inf else math.inf
        affordable = walk_time / self._seconds_per_update
        wanted = self._interval or self._length(left, affordable, brief)
        updates = max(1, math.ceil(min(wanted, left)))
        cut_short = self._count >= self._task.threads and affordable < self._first / 4
        self._planned, self._count = self._planned + updates, self._count + 1
        return Allowance(updates, perf_counter() + walk_time, cut_short)

    def record(self, updates: int, walk_seconds: float, breed_seconds: float) -> None:
        if updates >= self._first / 4:
            self._seconds_per_update = walk_seconds / updates
            self._breed_seconds = breed_seconds

    def _length(self, left: float, affordable: float, brief: bool) -> float:
        """Epochs come in equal pairs, so that two threads finish together. No stub is left over."""
        if self._count % 2 == 0:
            if self._breeds:
                natural = self._first * (1 + self._planned / (3 * self._first)) ** 0.4
                natural = max(natural, self._shortest_in_company())
            else:
                natural = self._first * 2 ** max(0, self._count // 2 - 1)
            self._pair = natural if left > 3 * natural else left / 2
        length = self._pair / 2 if brief and self._pair >= self._first else self._pair
        # The last epoch asks for too much, so that the clock ends it rather than an estimate.
        return length if affordable > 1.5 * length else 1.3 * affordable

    def _shortest_in_company(self) -> float:
        """Threads queue for the GIL between short epochs, so after their first they get long ones.

        Only under a time limit: without one, the number of threads must not change the search.
        """
        task = self._task
        crowded = task.control.timed and 1 < task.threads <= self._count
        return _WORK_IN_COMPANY * self._updates_per_visit if crowded else 0.0

    def _reserve(self, time_left: float) -> float:
        """The time to leave for recombination."""
        if not self._breeds:
            return 0.0
        expected = 0.3 * time_left if self._breed_seconds is None else 1.3 * self._breed_seconds
        return min(expected, 0.6 * time_left)
