"""What a method is asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import clock
from ..kernels.lanes import WIDTH
from ..running.job import Search
from ..running.stop import Stop
from ..running.task import SECONDS_PER_VISIT

# Up to this many reads of R-CluMP each get a population, so that they can run side by side.
_POPULATIONS = 8


@dataclass(frozen=True)
class Request:
    """A call's wishes.

    Attributes:
        keywords: The method's own.
        min_distance: If set, the call wants many different states from its one read.
        spread_out: Whether reads should stay apart, to fill the slots of an executor.
        parameters: The values that the method chose, for the result's `info`.
        notes: More entries for `info`, each computed from the lowest row.
    """

    keywords: Any
    stop: Stop
    generator: np.random.Generator
    reads: int = 1
    min_distance: int | None = None
    spread_out: bool = False
    parameters: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, Callable[[Any], Any]] = field(default_factory=dict)

    @property
    def time_left(self) -> float:
        return self.stop.deadline - clock.now()

    def budget(self, sweep_work: float) -> float:
        """The visits that the whole call may make on one thread, if a sweep takes `sweep_work`."""
        effort = self.keywords.num_sweeps or self.keywords.num_updates or math.inf
        visits = effort * sweep_work * max(1, self.reads / WIDTH)
        return min(visits, self.time_left / SECONDS_PER_VISIT)

    def sharing(self, breeds: bool) -> tuple[int, float]:
        """How many reads one search serves, and its share of the effort that a lone read gets.

        Sixteen walkers cost no more than one, so sixteen reads together get one read's effort.
        """
        if not breeds:
            return WIDTH, 1.0
        if self.keywords.num_updates is not None:
            return 1, 1.0
        together = 1 if self.spread_out else min(WIDTH, math.ceil(self.reads / _POPULATIONS))
        return together, max(1, self.reads / WIDTH) / math.ceil(self.reads / together)


Method = Callable[[Any, Request], Search]
