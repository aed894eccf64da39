"""What a move draws on while it runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from ..tally import Tally
from ..task import SECONDS_PER_VISIT


@dataclass(frozen=True)
class Run:
    """Random numbers, a clock, and a tally of its own."""

    generator: np.random.Generator
    stopped: Callable[[], bool]
    deadline: float
    record_moves: bool = False
    tally: Tally = field(default_factory=Tally)

    def running(self) -> bool:
        return not self.stopped() and perf_counter() < self.deadline

    def has_time_for(self, work: int) -> bool:
        return not self.stopped() and perf_counter() + work * SECONDS_PER_VISIT < self.deadline

    def stretches(self, total: int, chunk: int) -> Iterator[tuple[int, float, float]]:
        """Split a schedule into (count, begin, end), with progress from 0 to 1.

        Progress keeps up with the clock, so that a schedule which the deadline cuts ends cold.
        """
        done, end, start = 0, 0.0, perf_counter()
        while done < total and self.running():
            count = min(max(1, chunk), total - done)
            elapsed = (perf_counter() - start) / (self.deadline - start)
            begin, end = end, min(1.0, max(end, elapsed) + count / total)
            yield count, begin, end
            done = total if end == 1 else done + count
