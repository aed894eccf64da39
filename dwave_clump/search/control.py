"""When a call ends: its clock, its threshold, and the calling thread's watch over it."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from time import perf_counter
from typing import TypeVar

POLL_SECONDS = 0.02

Result = TypeVar("Result")


@dataclass
class Control:
    """What the threads of one call share. Times are readings of `perf_counter`.

    Attributes:
        cutoff: Tasks with a higher index are abandoned.
        interrupted: Whether the user or an error ended the call.
        abandoned: Whether nobody waits for the rows any more, as after Ctrl-C.
        lowest: The lowest energy seen, for showing progress.
        effort_done: For each task begun, the share of its effort that is spent.
    """

    started: float
    deadline: float = math.inf
    threshold: float = -math.inf
    cutoff: float = math.inf
    interrupted: bool = False
    abandoned: bool = False
    lowest: float = math.inf
    effort_done: dict[int, float] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def timed(self) -> bool:
        return self.deadline < math.inf

    def interrupt(self) -> None:
        with self._lock:
            self.interrupted, self.cutoff = True, -1

    def check(self) -> None:
        """Leave the work at once if the call is abandoned."""
        if self.abandoned:
            raise CancelledError

    def reach(self, index: int) -> None:
        """A task met the threshold.

        Without a time limit the tasks before it go on, as they would on one thread, so that the
        rows do not depend on which thread was first.
        """
        with self._lock:
            self.cutoff = -1 if self.timed else min(self.cutoff, index)

    def postpone(self, since: float) -> None:
        """Leave the time that has passed since a reading out of the call's time."""
        pause = perf_counter() - since
        self.started += pause
        self.deadline += pause


def supervise(work: Callable[[], Result], control: Control, poll: Callable[[], object]) -> Result:
    """Do the work on another thread while this one polls, and stays open to Ctrl-C.

    A true result of `poll` interrupts the work. So does an exception, which is raised once the
    work has stopped.
    """
    with ThreadPoolExecutor(1, "clump") as pool:
        try:
            if poll():
                control.interrupt()
            future = pool.submit(work)
            while not wait([future], POLL_SECONDS).done:
                if not control.interrupted and poll():
                    control.interrupt()
        except BaseException:
            control.abandoned = True
            control.interrupt()
            raise
        return future.result()
